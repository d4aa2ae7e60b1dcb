"""The mask of the sung vowels: a soft comb on the melody's partials."""

import numpy as np

from effects.core.audio import Audio
from effects.core.kernel import kernel

_TOOTH_BINS = np.float32(1.9)
_JITTER = 0.006
# Breath and reverberation lie between the partials; without this floor the voice sounds hollow.
_BETWEEN = np.float32(0.08)


@kernel
def comb(pitch_bins: float, glide_bins: float, mask: Audio) -> None:
    """Fill a frame's mask. `glide_bins` is how far the pitch moves in two hops, which widens the teeth."""
    if not pitch_bins:
        mask[:] = _BETWEEN
        return
    pitch, one = np.float32(pitch_bins), np.float32(1)
    spread = np.float32(_JITTER * pitch_bins + (0.3 * glide_bins if glide_bins < 0.15 * pitch_bins else 0.0))
    for k in range(len(mask)):
        place = np.float32(
            np.int32(k)
        )  # processors turn only the short kind of integer into vectors of floats
        number = max(one, np.rint(place / pitch))
        off, width = place - number * pitch, number * spread
        distance = off * off / (_TOOTH_BINS * _TOOTH_BINS + width * width)
        mask[k] = _BETWEEN + (one - _BETWEEN) / (one + distance * distance)
