"""What crema hears: two constant-Q spectra of six octaves, from C1 and from C2.

They share five octaves, so they are cut from one spectrum of seven. Its octaves share one set of filters:
each is taken at half the rate of the one above.
"""

import math

import numpy as np
import soxr
from numpy.lib.stride_tricks import sliding_window_view

from effects.core.audio import Audio

SAMPLE_RATE = 11_025
HOP_SAMPLES = 1024
HOP_S = HOP_SAMPLES / SAMPLE_RATE
REACH_HOPS = 12
"""A frame depends on no audio further off than this. The lowest filter reaches 9, and resampling the rest."""

_OCTAVES, _BINS_PER_OCTAVE = 7, 36
BINS = _OCTAVES * _BINS_PER_OCTAVE
_TOP_OCTAVE_HZ = 440 * 2 ** (27 / 12)  # C7
_Q = 1 / (2 ** (1 / _BINS_PER_OCTAVE) - 1)
_FLOOR = 1e-4  # -80 dB
_LEAST_PEAK = 1e-9  # so that silence lies on the floor


def constant_q(audio: Audio, tuning_cents: float) -> Audio:
    """Magnitudes, (frames, BINS), of mono audio at `SAMPLE_RATE`. Frame n is centred on hop n's start."""
    filters = _top_octave_filters(tuning_cents)
    frames = math.ceil(len(audio) / HOP_SAMPLES)
    octaves = []
    for halvings in range(_OCTAVES):
        if halvings:
            audio = soxr.resample(audio, 2, 1)
        padded = np.pad(audio, (len(filters) // 2, len(filters)))
        windows = sliding_window_view(padded, len(filters))[:: HOP_SAMPLES >> halvings][:frames]
        spectrum = (np.ascontiguousarray(windows) @ filters).view(np.complex64)
        octaves.append(np.abs(spectrum) * math.sqrt(2**halvings))  # the root of its filters' true length
    return np.hstack(octaves[::-1])


def features_db(magnitudes: Audio, peaks: Audio) -> Audio:
    """(2, frames, 216). Each spectrum is under its own highest of `peaks`, the whole song's for each bin."""
    spectra = (slice(None, -_BINS_PER_OCTAVE), slice(_BINS_PER_OCTAVE, None))
    shares = np.stack([magnitudes[:, bins] / peaks[bins].max(initial=_LEAST_PEAK) for bins in spectra])
    return np.asarray(20 * np.log10(np.maximum(shares, _FLOOR)), np.float32)


def _top_octave_filters(tuning_cents: float) -> Audio:
    """Hann-windowed sinusoids as (taps, 72), with each bin's real part beside its imaginary."""
    hz = _TOP_OCTAVE_HZ * 2 ** (np.arange(_BINS_PER_OCTAVE) / _BINS_PER_OCTAVE + tuning_cents / 1200)
    lengths = _Q * SAMPLE_RATE / hz
    reach = math.ceil(lengths[0] / 2)
    taps = np.arange(-reach, reach + 1)[:, np.newaxis]
    windows = np.where(np.abs(taps) < lengths / 2, np.cos(np.pi * taps / lengths) ** 2, 0)
    filters = windows * np.sqrt(lengths) / windows.sum(axis=0) * np.exp(2j * np.pi * taps * hz / SAMPLE_RATE)
    return np.asarray(filters, np.complex64).view(np.float32)
