"""The last stage before the speakers."""

import numpy as np

from effects.core.audio import Audio, Doubles
from effects.core.kernel import kernel

_RELEASE_S = 0.15
_GAIN, _INPUT_PEAK, _OUTPUT_PEAK, _LIMITED = range(4)


class Safety:
    """Lets through no NaN and nothing over 0 dBFS, and leaves all else as it is. It meters, too."""

    def __init__(self, sample_rate: float, *, limits: bool = True) -> None:
        """A DAW has headroom, so there it does not limit."""
        self._ceiling = 1.0 if limits else float(np.finfo(np.float32).max)
        self._recovery = 1 / (_RELEASE_S * sample_rate)
        self._state = np.array([1.0, 0, 0, 0])

    def process(self, dry: Audio, output: Audio) -> Audio:
        safe = np.empty(output.shape, np.float32)
        _guard(dry, output, safe, self._ceiling, self._recovery, self._state)
        return safe

    def take_levels(self) -> tuple[float, float, bool]:
        """The peaks of input and output since the last call, and whether the output was held down."""
        _, input_peak, output_peak, limited = self._state.tolist()
        self._state[_INPUT_PEAK:] = 0
        return input_peak, output_peak, bool(limited)


@kernel
def _guard(dry: Audio, output: Audio, safe: Audio, ceiling: float, recovery: float, state: Doubles) -> None:
    gain = state[_GAIN]
    for n in range(output.shape[1]):
        peak = 0.0
        for channel in range(len(output)):
            safe[channel, n] = output[channel, n] if np.isfinite(output[channel, n]) else 0
            peak = max(peak, abs(safe[channel, n]))
        gain = min(1.0, gain + recovery)
        if peak * gain > ceiling:
            gain = ceiling / peak
            state[_LIMITED] = 1
        for channel in range(len(output)):
            safe[channel, n] = min(ceiling, max(-ceiling, safe[channel, n] * gain))
        state[_OUTPUT_PEAK] = max(state[_OUTPUT_PEAK], peak * gain)
        for channel in range(len(dry)):
            state[_INPUT_PEAK] = max(state[_INPUT_PEAK], abs(dry[channel, n]))
    state[_GAIN] = gain
