"""Tells mains hum, which has a clear pitch, from a singer."""

import math
from collections import deque

from effects.core.audio import Doubles

# No tempered note lies within 20 cents of these.
_HARMONICS_HZ = (50, 60, 100, 120, 150, 180, 200, 240, 250, 300, 360)
_LASTING_FRAMES, _STEADY_CENTS, _STEADY_DB = 12, 8, 3.0
_OVER_FLOOR_DB, _UNDER_SINGER_DB = 6.0, 8.0
# Until a singer has been heard, only what is fainter than this can be hum.
_LOUDEST_HUM_DB = -35.0
_SILENCE_DB, _FLOOR_RISE_DB = -100.0, 0.005


class HumGate:
    """Hum stays on a harmonic of the mains as no voice can, well under the singer; and nothing is quieter.

    Once it has been heard, whatever is no louder than it is hum.
    """

    def __init__(self) -> None:
        self._recent_db: deque[float] = deque(maxlen=_LASTING_FRAMES)
        self._floor_db = 0.0
        self._singer_db = _LOUDEST_HUM_DB + _UNDER_SINGER_DB
        self._hum_db = -math.inf
        self._mains_frames = 0

    @property
    def ceiling_db(self) -> float:
        return self._hum_db + _STEADY_DB

    def process(self, f0_hz: Doubles, levels_db: Doubles) -> Doubles:
        """Return the pitches, with 0 for hum."""
        kept = f0_hz.copy()
        for index, (pitch_hz, level_db) in enumerate(zip(f0_hz.tolist(), levels_db.tolist(), strict=True)):
            if level_db > _SILENCE_DB:
                self._learn(pitch_hz, level_db)
            if level_db < self.ceiling_db:
                kept[index] = 0
        return kept

    def _learn(self, pitch_hz: float, level_db: float) -> None:
        self._recent_db.append(level_db)
        self._mains_frames = self._mains_frames + 1 if pitch_hz and _is_mains(pitch_hz) else 0
        if len(self._recent_db) < _LASTING_FRAMES:  # a fade, or a click, is neither floor nor singer
            return
        lowest_db, highest_db = min(self._recent_db), max(self._recent_db)
        self._floor_db = min(self._floor_db + _FLOOR_RISE_DB, highest_db)
        self._singer_db = max(self._singer_db, lowest_db)
        is_faint = highest_db < min(self._floor_db + _OVER_FLOOR_DB, self._singer_db - _UNDER_SINGER_DB)
        if self._mains_frames >= _LASTING_FRAMES and highest_db - lowest_db < _STEADY_DB and is_faint:
            self._hum_db = highest_db
        elif highest_db < self._hum_db - 2 * _STEADY_DB:  # it was switched off
            self._hum_db = -math.inf


def _is_mains(pitch_hz: float) -> bool:
    return any(abs(1200 * math.log2(pitch_hz / each)) < _STEADY_CENTS for each in _HARMONICS_HZ)
