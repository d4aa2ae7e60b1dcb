"""The paper's measures, against the ideal binary mask. Signals are mono at 16 kHz."""

import numpy as np

from effects.core.audio import Audio
from effects.voice.classic.cochleagram import cochleagram_of
from effects.voice.classic.resynthesis import resynthesise
from effects.voice.classic.units import Mask


def ideal_binary_mask(voice: Audio, accompaniment: Audio) -> Mask:
    """The units in which the voice has at least the accompaniment's energy."""
    return cochleagram_of(voice) >= cochleagram_of(accompaniment)


def snr_db(reference: Audio, estimate: Audio) -> float:
    """Equation 10."""
    signal, error = (np.square(each, dtype=float).sum() + 1e-30 for each in (reference, reference - estimate))
    return float(10 * np.log10(signal / error))


def snr_gain_db(mixture: Audio, ideal: Mask, vocals: Audio) -> float:
    """How much nearer `vocals` is to what the ideal mask gives than a mask of ones would be."""
    reference = resynthesise(mixture, ideal)
    return snr_db(reference, vocals) - snr_db(reference, resynthesise(mixture, np.ones_like(ideal)))


def mask_error_percent(ideal: Mask, mask: Mask) -> float:
    """Equation 11: the share of units on which the two differ."""
    return 100 * float(np.mean(ideal != mask))
