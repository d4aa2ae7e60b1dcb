"""Sound from a mask: zero-phase gammatone channels, weighted by raised cosines and summed."""

from functools import cache

import numpy as np

from effects.core.audio import Audio
from effects.voice.classic.gammatone import power_responses
from effects.voice.classic.units import CHUNK, CHUNK_FRAMES, HOP, RATE_HZ, Mask

_SIZE = 6144
MARGIN = (_SIZE - CHUNK) // 2
"""The lowest channel has rung out by this many samples, before and after."""

_RISE = (np.sin(np.pi / 2 * np.arange(HOP) / HOP) ** 2).astype(np.float32)


def resynthesise_chunk(audio: Audio, mask: Mask) -> Audio:
    """`audio` is a chunk with a margin at each end. `mask` has the frames from its start to its end, both."""
    from scipy import fft  # slow to import

    result = np.zeros((len(audio), CHUNK), np.float32)
    used = mask.any(axis=0)
    responses, weights = _responses()[used], mask[:, used].astype(np.float32)
    for samples, output in zip(audio, result, strict=True):
        bands = fft.irfft(fft.rfft(samples) * responses)[:, MARGIN:-MARGIN].reshape(-1, CHUNK_FRAMES, HOP)
        leaving, coming = (np.einsum("cmn,mc->mn", bands, each) for each in (weights[:-1], weights[1:]))
        output[:] = (leaving + _RISE * (coming - leaving)).ravel()
    return result


def resynthesise(samples: Audio, mask: Mask) -> Audio:
    """A whole mono signal at 16 kHz, through a mask shaped like its cochleagram."""
    padded = np.pad(samples.astype(np.float32), (MARGIN, CHUNK + MARGIN))[np.newaxis]
    mask = np.pad(mask, ((0, CHUNK_FRAMES + 1), (0, 0)))
    chunks = [
        resynthesise_chunk(padded[:, n : n + _SIZE], mask[n // HOP :][: CHUNK_FRAMES + 1])[0]
        for n in range(0, len(samples) + 1, CHUNK)
    ]
    return np.concatenate(chunks)[: len(samples)]


@cache
def _responses() -> Audio:
    """Scaled so that a mask of ones leaves the middle of the band as it is."""
    power = power_responses(_SIZE)
    return np.asarray(power / power[:, 1000 * _SIZE // RATE_HZ].sum() + 1e-15, np.float32)
