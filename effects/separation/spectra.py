"""A whole chunk's spectra and back, as PyTorch computes them for the models: centred, under a Hann window."""

from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from effects.core.audio import Audio
from effects.dsp.stft import Spectra

HOP_FRAMES = 1024


def spectra_of(audio: Audio, size: int, edges: Literal["reflect", "constant"] = "reflect") -> Spectra:
    """(channels, hops, bins), not normalised."""
    from scipy import fft

    padded = np.pad(audio, ((0, 0), (size // 2, size // 2)), edges)
    spectra: Spectra = fft.rfft(sliding_window_view(padded, size, axis=1)[:, ::HOP_FRAMES] * _hann(size))
    return spectra


def audio_of(spectra: Spectra, size: int) -> Audio:
    """Bins that are left out at the top count as 0."""
    from scipy import fft

    pieces, window = fft.irfft(spectra, size) * _hann(size), _hann(size) ** 2
    channels, hops, _ = pieces.shape
    frames = (hops - 1) * HOP_FRAMES
    audio, weights = np.zeros((channels, frames + size), np.float32), np.zeros(frames + size, np.float32)
    for hop in range(hops):
        place = slice(hop * HOP_FRAMES, hop * HOP_FRAMES + size)
        audio[:, place] += pieces[:, hop]
        weights[place] += window
    kept = slice(size // 2, size // 2 + frames)
    audio[:, kept] /= weights[kept]
    return audio[:, kept]


def as_planes(spectra: Spectra) -> Audio:
    """(1, 4, bins, hops): the left's real and imaginary parts, then the right's."""
    planes = np.stack((spectra.real, spectra.imag), axis=1).swapaxes(2, 3)
    return np.ascontiguousarray(planes).reshape(1, 4, *planes.shape[2:])


def from_planes(planes: Audio) -> Spectra:
    spectra: Spectra = (planes[0::2] + np.complex64(1j) * planes[1::2]).swapaxes(1, 2)
    return spectra


def _hann(size: int) -> Audio:
    return np.hanning(size + 1)[:-1].astype(np.float32)
