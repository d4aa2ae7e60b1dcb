"""The voice's mask for one patch of the spectrogram."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from effects.core.audio import Audio
from effects.voice.neural.network import BINS, HOPS_MULTIPLE, Network

# The network's answer depends on the level, so every patch is brought to that of a mastered song.
_RMS_MAGNITUDE = 8.0


def patch_masks(network: Network, hops: Sequence[Audio], wanted: slice, size: int, shifted: bool) -> Audio:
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
            masks[pair, seen] = _masks(network, magnitudes[pair, seen], shifted)
    return np.ascontiguousarray(masks[:, wanted].swapaxes(0, 1))


def _placed(sounding: NDArray[np.bool_], wanted: slice, size: int) -> slice:
    """Silence, as around a file, is no context: the patch slides off it and takes in more sound instead."""
    first, last = np.flatnonzero(sounding)[[0, -1]]
    start = max(first, min(wanted.start, last + 1 - size))
    return slice(start, min(start + size, last + 1))


def _masks(network: Network, magnitudes: Audio, shifted: bool) -> Audio:
    """A `shifted` patch lies a bin higher and is padded at the other end, so it meets the strides anew."""
    length = magnitudes.shape[1]
    padding = -length % HOPS_MULTIPLE
    hops, low = (slice(padding, None), 1) if shifted else (slice(length), 0)
    power = np.square(magnitudes, dtype=float).mean(axis=(0, 2))
    level = np.sqrt(np.average(power, weights=power))  # weighted, so that pauses do not count
    stereo = np.zeros((2, length + padding, BINS), np.float32)
    stereo[:, hops, low:] = magnitudes[..., : BINS - low] * (_RMS_MAGNITUDE / level)
    masks = np.pad(network.vocal_mask(stereo)[:, hops, low:], ((0, 0), (0, 0), (0, low)), "edge")
    return masks if len(magnitudes) == 2 else masks.mean(axis=0, keepdims=True)
