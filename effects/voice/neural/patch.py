"""The voice's mask for one patch of the spectrogram."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from effects.core.audio import Audio
from effects.separation.network import Network
from effects.separation.spleeter import vocal_mask


def patch_masks(network: Network, hops: Sequence[Audio], wanted: slice, size: int) -> Audio:
    """From magnitudes of (channels, BINS) for each hop, the masks of the `wanted` hops.

    The network sees at most `size` hops: those wanted and their context. It takes stereo, so the channels
    go through it in pairs, and an odd one out as both sides.
    """
    magnitudes = np.stack(hops, axis=1)
    masks = np.zeros_like(magnitudes)
    for first in range(0, len(magnitudes), 2):
        pair = slice(first, first + 2)
        sounding = magnitudes[pair].max(axis=(0, 2)) > 0
        if sounding[wanted].any():
            seen = _placed(sounding, wanted, size)
            masks[pair, seen] = vocal_mask(network, magnitudes[pair, seen])
    return np.ascontiguousarray(masks[:, wanted].swapaxes(0, 1))


def _placed(sounding: NDArray[np.bool_], wanted: slice, size: int) -> slice:
    """Silence, as around a file, is no context: the patch slides off it and takes in more sound instead."""
    first, last = np.flatnonzero(sounding)[[0, -1]]
    start = max(first, min(wanted.start, last + 1 - size))
    return slice(start, min(start + size, last + 1))
