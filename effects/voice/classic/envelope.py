"""The beating in a hair cell's output: what is left of it in the range of pitch."""

import numpy as np

from effects.core.audio import Audio, Doubles
from effects.core.kernel import kernel
from effects.voice.classic.units import RATE_HZ

_BAND_HZ = (50, 550)
_NO_DENORMALS = 1e-12


class Envelopes:
    def __init__(self, channels: int) -> None:
        from scipy.signal import butter  # slow to import

        self._sections = np.ascontiguousarray(butter(4, _BAND_HZ, "bandpass", fs=RATE_HZ, output="sos"))
        self._state = np.zeros((len(self._sections), 2, channels))

    def process(self, firing_hz: Audio) -> Audio:
        """(samples, channels), in and out."""
        envelopes = firing_hz.astype(np.float64, order="C")
        _filter(envelopes, self._sections, self._state)
        return envelopes.astype(np.float32)


@kernel
def _filter(signals: Doubles, sections: Doubles, state: Doubles) -> None:
    for n in range(len(signals)):
        row = signals[n]
        for s in range(len(sections)):
            b0, b1, b2, a1, a2 = (
                sections[s, 0],
                sections[s, 1],
                sections[s, 2],
                sections[s, 4],
                sections[s, 5],
            )
            first, second = state[s, 0], state[s, 1]
            for c in range(len(row)):
                x = row[c]
                y = b0 * x + first[c] + _NO_DENORMALS
                first[c] = b1 * x - a1 * y + second[c]
                second[c] = b2 * x - a2 * y
                row[c] = y
