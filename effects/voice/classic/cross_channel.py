"""How alike the periodicities of neighbouring channels are (equation 3)."""

import numpy as np

from effects.core.audio import Audio


def cross_channel_correlation(correlogram: Audio) -> Audio:
    """(frames, channels - 1): each channel against the next, from -1 to 1; 0 where either is flat."""
    centred = correlogram - correlogram.mean(axis=2, keepdims=True)
    norms = np.sqrt(np.vecdot(centred, centred) + 1e-8)
    correlation: Audio = np.vecdot(centred[:, :-1], centred[:, 1:]) / (norms[:, :-1] * norms[:, 1:])
    return correlation
