"""Brings any recording to one listening level, since hair cells respond differently to loud and soft."""

import numpy as np

from effects.core.audio import Audio, Doubles
from effects.core.kernel import kernel
from effects.voice.classic.units import RATE_HZ

_SMOOTHING = 1 / (0.05 * RATE_HZ)
_RELEASE = 1 - 1 / (3 * RATE_HZ)
_FLOOR_POWER = 1e-16


class Leveller:
    """The loudest recent passage comes out at an RMS of 1."""

    def __init__(self) -> None:
        self._powers = np.zeros(2)

    def process(self, samples: Audio) -> Audio:
        levelled = np.empty_like(samples)
        _level(samples, self._powers, levelled)
        return levelled


@kernel
def _level(samples: Audio, powers: Doubles, levelled: Audio) -> None:
    power, held = powers[0], powers[1]
    for n in range(len(samples)):
        power += _SMOOTHING * (np.float64(samples[n]) ** 2 + _FLOOR_POWER - power)
        held = max(power, held * _RELEASE)
        levelled[n] = samples[n] / np.sqrt(held)
    powers[0], powers[1] = power, held
