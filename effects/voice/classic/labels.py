"""Which single units repeat at the pitch period (equations 8 and 9)."""

import numpy as np

from effects.core.audio import Audio, Integers
from effects.voice.classic.features import Features
from effects.voice.classic.segmentation import RESOLVED, Marks
from effects.voice.classic.units import LOW_CHANNELS, MAX_LAG, MIN_LAG, Mask

_AGREEMENT = 0.688


def agreement(features: Features, marks: Marks) -> Mask:
    """(frames, channels, lags): whether the unit would be the voice's, were that the period."""
    agrees = _near_the_top(features.response)
    by_envelope = marks[:, LOW_CHANNELS:] != RESOLVED
    agrees[:, LOW_CHANNELS:][by_envelope] = _near_the_top(features.envelope[by_envelope])
    return agrees


def label(agrees: Mask, periods: Integers) -> Mask:
    """The units in which the voice dominates. A frame without a pitch has none."""
    voiced: Mask = agrees[np.arange(len(periods)), :, periods] & (periods > 0)[:, np.newaxis]
    return voiced


def _near_the_top(correlogram: Audio) -> Mask:
    near: Mask = correlogram > _AGREEMENT * correlogram[..., MIN_LAG : MAX_LAG + 1].max(-1, keepdims=True)
    return near
