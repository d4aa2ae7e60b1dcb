"""Which pulse a musician would count. The tracker likes loud beats, so it may take only every other one."""

import numpy as np

from effects.analysis.bars import find_bars
from effects.analysis.chords import Harmony
from effects.analysis.onsets import Onsets
from effects.analysis.series import TINY
from effects.core.audio import Doubles, Integers

_FASTEST_BPM = 205
_MODERATE_BPM = (85, 145)
_KICK_LEAD, _SNARE_LEAD = 1.7, 1.3
"""How many times harder each is hit on its own beats."""
_CHANGE_LEAD = 0.7
"""In deviations."""


def doubled(beats_s: Doubles) -> Doubles:
    return np.interp(np.arange(2 * len(beats_s) - 1) / 2, np.arange(len(beats_s)), beats_s)


def is_half_time(beats_s: Doubles, onsets: Onsets, harmony: Harmony) -> bool:
    if 2 * _bpm(beats_s) > _FASTEST_BPM:
        return False
    halves_s = doubled(beats_s)
    return _has_backbeat(halves_s, onsets) or _is_quick_waltz(
        halves_s, find_bars(beats_s, onsets, harmony).places, harmony
    )


def is_plain(beats_s: Doubles, onsets: Onsets) -> bool:
    """Nobody counts a backbeat at a moderate tempo in another way."""
    return _MODERATE_BPM[0] < _bpm(beats_s) < _MODERATE_BPM[1] and _has_backbeat(beats_s, onsets)


def _bpm(beats_s: Doubles) -> float:
    return float(60 / np.median(np.diff(beats_s)))


def _has_backbeat(beats_s: Doubles, onsets: Onsets) -> bool:
    """Whether a kick and a snare take turns on these. Then they are beats, not halves of one."""
    hits = onsets.drums_at(beats_s)
    kick, snare = (hits[::2].mean(axis=0) + TINY) / (hits[1::2].mean(axis=0) + TINY)
    if kick < 1:
        kick, snare = 1 / kick, 1 / snare
    return bool(kick > _KICK_LEAD and 1 / snare > _SNARE_LEAD)


def _is_quick_waltz(halves_s: Doubles, places: Integers, harmony: Harmony) -> bool:
    """Three beats whose harmony changes halfway through the second are two bars."""
    starts = 2 * np.flatnonzero((places[:-3] == 1) & (places[3:] == 1))
    if 6 * len(starts) < len(halves_s) / 2:
        return False
    changes = harmony.change(halves_s)[starts[:, np.newaxis] + np.arange(6)].mean(axis=0)
    return bool(changes[3] > max(changes[2], changes[4]) + _CHANGE_LEAD)
