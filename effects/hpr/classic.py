"""The masks of the structure tensor method as published (patent ES 2 788 682)."""

from collections.abc import Generator

import numpy as np

from effects.core.audio import Audio
from effects.core.kernel import kernel
from effects.dsp.stft import Framing
from effects.hpr.structure_tensor import StructureTensor

_FLOOR_DB = -200.0
_STEP_FROM_SILENCE_DB = 5.0


class ClassicMasks:
    """A bin on a clear line is harmonic if the line is flat and percussive if it is steep."""

    def __init__(
        self, framing: Framing, low_latency: bool, residual: bool, *,
        harmonic_max_hz_per_s: float, percussive_min_hz_per_s: float,
        min_anisotropy: float, min_energy: float,
    ) -> None:  # fmt: skip
        self.lookahead_hops = 2 if low_latency else 5
        self._tensor = StructureTensor(
            framing.bins, self.lookahead_hops, _FLOOR_DB + 0.01, _STEP_FROM_SILENCE_DB
        )
        unit_hz_per_s = framing.sample_rate**2 / (framing.hop * framing.size)
        rates = (harmonic_max_hz_per_s, max(harmonic_max_hz_per_s, percussive_min_hz_per_s))
        # A line's slope is compared as cos(2 * angle), which the tensor gives without an arctangent.
        flat, steep = (float(np.cos(2 * np.arctan(rate / unit_hz_per_s))) for rate in rates)
        self._limits = (flat, steep, min_anisotropy, min_energy) if residual else (flat, flat, -1.0, 0.0)

    def process(self, power: Audio) -> Generator[None, None, Audio]:
        tensor = self._tensor.process(10 * np.log10(power + np.float32(10 ** (_FLOOR_DB / 10))))
        yield
        masks = np.empty((len(power), 2, power.shape[1]), np.float32)
        _classify(tensor, *self._limits, masks)
        return masks


@kernel
def _classify(
    tensor: Audio, flat: float, steep: float, min_anisotropy: float, min_energy: float, masks: Audio
) -> None:
    for frame in range(len(tensor)):
        for k in range(tensor.shape[2]):
            tt, tf, ff = tensor[frame, 0, k], tensor[frame, 1, k], tensor[frame, 2, k]
            # The eigenvalues' sum is the trace, and their difference this root.
            total, difference = tt + ff, np.sqrt((ff - tt) ** 2 + 4 * tf * tf)
            clear = (total >= min_energy) & (difference**2 > min_anisotropy * total**2)
            masks[frame, 0, k] = clear & (ff - tt >= flat * difference)
            masks[frame, 1, k] = clear & (ff - tt < steep * difference)
