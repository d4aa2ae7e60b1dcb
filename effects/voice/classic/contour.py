"""A pitch contour that the caller already has."""

from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from effects.core.audio import Integers
from effects.core.errors import InputError
from effects.voice.classic.units import HOP, MAX_LAG, MIN_LAG, RATE_HZ

Pitch: TypeAlias = tuple[ArrayLike, ArrayLike]
"""(times_s, f0_hz), where 0 Hz or NaN is unvoiced."""


class GivenPitch:
    """Unvoiced from one step before its first point, and from one step after its last."""

    def __init__(self, pitch: Pitch) -> None:
        times_s, f0_hz = (np.array(each, np.float64) for each in pitch)
        if times_s.ndim != 1 or times_s.shape != f0_hz.shape or not len(times_s):
            raise InputError("pitch must be (times_s, f0_hz): two flat arrays of the same length, not empty.")
        steps_s = np.diff(times_s)
        if not np.isfinite(times_s).all() or (steps_s <= 0).any():
            raise InputError("the times of a pitch contour must be finite and rising.")
        step_s = steps_s.min() if len(steps_s) else HOP / RATE_HZ
        self._times_s = np.concatenate(([times_s[0] - step_s], times_s, [times_s[-1] + step_s]))
        self._f0_hz = np.pad(np.where(np.isfinite(f0_hz) & (f0_hz > 0), f0_hz, 0), 1)
        self._voiced = (self._f0_hz > 0).astype(np.float64)

    def periods(self, frames: Integers) -> Integers:
        """In samples, at those frames; 0 is none. A pitch too high gives a multiple of its period."""
        times_s = frames * HOP / RATE_HZ
        voiced = np.interp(times_s, self._times_s, self._voiced)
        # Dividing by the voiced share keeps the pitch from sliding towards an unvoiced neighbour's 0.
        f0_hz = np.interp(times_s, self._times_s, self._f0_hz) / np.maximum(voiced, 0.1)
        periods = RATE_HZ / np.maximum(f0_hz, 1)
        periods = np.round(periods * np.ceil((MIN_LAG - 0.5) / periods))
        return np.where((voiced > 0.499) & (periods <= MAX_LAG), periods, 0).astype(np.int64)
