"""The voice's mask for one patch of the spectrogram."""

from collections.abc import Sequence

import numpy as np

from effects.core.audio import Audio
from effects.voice.neural.network import HOPS_MULTIPLE, Network

# The network's answer depends on the level, so every patch is brought to that of a mastered song.
_RMS_MAGNITUDE = 8.0


def patch_masks(network: Network, hops: Sequence[Audio], wanted: slice, shift_bins: int) -> Audio:
    """From magnitudes of (channels, BINS) for each hop, the masks of the `wanted` hops.

    The network takes stereo, so the channels go through it in pairs, and an odd one out as both sides.
    It sees the spectrum `shift_bins` higher than it is.
    """
    patch = np.stack(hops, axis=1)
    masks = np.zeros_like(patch)
    for first in range(0, len(patch), 2):
        _fill(network, patch[first : first + 2], masks[first : first + 2], shift_bins)
    return np.ascontiguousarray(masks[:, wanted].swapaxes(0, 1))


def _fill(network: Network, magnitudes: Audio, masks: Audio, shift_bins: int) -> None:
    power = np.square(magnitudes, dtype=float).mean(axis=(0, 2))
    sounding = np.flatnonzero(power)
    if not len(sounding):
        return
    # Silence at either end, as around a file, would only cost time.
    start, stop = sounding[0], sounding[-1] + 1
    level = np.sqrt(np.average(power, weights=power))  # weighted, so that pauses do not count
    stereo = np.zeros((2, stop - start + (start - stop) % HOPS_MULTIPLE, magnitudes.shape[2]), np.float32)
    kept = magnitudes.shape[2] - shift_bins
    stereo[:, : stop - start, shift_bins:] = magnitudes[:, start:stop, :kept] * (_RMS_MAGNITUDE / level)
    found = network.vocal_mask(stereo)[:, : stop - start, shift_bins:]
    masks[:, start:stop, :kept] = found if len(masks) == 2 else found.mean(axis=0)
    masks[:, start:stop, kept:] = masks[:, start:stop, kept - 1 : kept]
