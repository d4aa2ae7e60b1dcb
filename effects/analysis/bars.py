"""Each beat's place in its bar. Harmony changes on the first, and kick and snare take turns."""

from typing import NamedTuple

import numpy as np

from effects.analysis.chords import Harmony
from effects.analysis.onsets import Onsets
from effects.analysis.series import TINY, best_path, standardised
from effects.core.audio import Doubles, Integers

_METRES = {
    # For each place: how new the harmony is, and how far the kick outweighs the snare, in deviations.
    4: ((0.9, -0.45, -0.15, -0.3), (0.3, -0.3, 0.3, -0.3)),
    3: ((0.9, -0.45, -0.45), (0.3, -0.15, -0.15)),
    5: ((0.9, -0.35, -0.35, 0.1, -0.3), (0.3, -0.15, -0.15, 0.15, -0.15)),
}
_RARITIES = {4: 0.0, 3: 0.04, 5: 0.12}
"""What each beat in that metre costs."""
_ODD_BAR_COST, _NEW_METRE_COST, _NEVER = 8.0, 11.0, 1e9
_CLEAR_LEAD = 2.0
_ONE_SOUND, _ACCENTED = 0.02, 0.08
_STATES = [(metre, place) for metre in _METRES for place in range(metre)]


class Bars(NamedTuple):
    places: Integers
    """From 1."""
    are_clear: bool
    """Whether bar lines on any other beats would fit clearly worse."""


def find_bars(beats_s: Doubles, onsets: Onsets, harmony: Harmony, *, has_harmony: bool = True) -> Bars:
    kick, snare = np.sqrt(onsets.drums_at(beats_s), dtype=np.float64).T
    if has_harmony or (kick / (kick + snare + TINY)).std() > _ONE_SOUND:
        change = harmony.change(np.append(beats_s, 2 * beats_s[-1] - beats_s[-2]))
        cues = np.stack((change, standardised(standardised(kick) - standardised(snare))), axis=1)
    else:
        cues = _cues_of_clicks(kick + snare)
    cues[0] = 0  # it has nothing before it to differ from
    means = np.array([[pattern[place] for pattern in _METRES[metre]] for metre, place in _STATES])
    rarities = np.array([_RARITIES[metre] for metre, _ in _STATES])
    # The log-likelihood of normal cues, less what all states share.
    scores = cues @ means.T - (means**2).sum(axis=1) / 2 - rarities
    # With nothing else to go by, a song begins with a bar.
    scores[0] += [1.0 if place == 0 else 0.0 for _, place in _STATES]
    costs = np.array([[_cost(before, after) for after in _STATES] for before in _STATES])
    path = best_path(scores, costs)
    metres, places = np.array(_STATES)[path].T
    beats = np.arange(len(path))
    shifted = max(scores[beats, path - places + (places + shift) % metres].sum() for shift in (1, 2, -1))
    return Bars(places + 1, bool(scores[beats, path].sum() - shifted > _CLEAR_LEAD))


def _cues_of_clicks(loudness: Doubles) -> Doubles:
    """The first of a bar is the odd one out. In deviations, mere flutter would count as much."""
    if loudness.std() < _ACCENTED * loudness.mean():
        return np.zeros((len(loudness), 2))
    return np.stack((standardised(np.abs(loudness - np.median(loudness))),) * 2, axis=1)


def _cost(before: tuple[int, int], after: tuple[int, int]) -> float:
    (metre, place), (next_metre, next_place) = before, after
    if next_metre == metre and next_place == (place + 1) % metre:
        return 0.0
    if next_place != 0:
        return _NEVER
    return _ODD_BAR_COST if next_metre == metre else _NEW_METRE_COST
