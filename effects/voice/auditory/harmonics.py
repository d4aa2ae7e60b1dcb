"""The mask of the sung vowels: a soft comb on the melody's partials."""

import numpy as np

from effects.core.audio import Audio, Doubles
from effects.dsp.kernel import kernel

_TOOTH_BINS = 1.9
_JITTER = 0.006
# Breath and reverberation lie between the partials; without this floor the voice sounds hollow.
_BETWEEN = 0.08


@kernel
def comb(f0_hz: Doubles, bin_hz: float, masks: Audio) -> None:
    """Fill (frames, bins). `f0_hz` has a frame more at each end, as a gliding pitch needs wider teeth."""
    for frame in range(len(masks)):
        pitch, glide = f0_hz[frame + 1], abs(f0_hz[frame + 2] - f0_hz[frame])
        spread = _JITTER * pitch + (0.3 * glide if glide < 0.15 * pitch else 0.0)
        for k in range(masks.shape[1]):
            tooth = 0.0
            if pitch:
                number = max(1.0, np.rint(k * bin_hz / pitch))
                distance = (k * bin_hz - number * pitch) ** 2 / (
                    (_TOOTH_BINS * bin_hz) ** 2 + (number * spread) ** 2
                )
                tooth = 1 / (1 + distance * distance)
            masks[frame, k] = _BETWEEN + (1 - _BETWEEN) * tooth
