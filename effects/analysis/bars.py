"""Each beat's place in its bar. Harmony changes on the first, and kick and snare take turns."""

import numpy as np

from effects.analysis.chroma import Chroma, over_spans
from effects.analysis.onsets import HOP_S
from effects.analysis.series import TINY, best_path, moving_mean, novelty
from effects.core.audio import Audio, Doubles, Integers

_METRES = {
    # For each place: how much the harmony changes, and how much the kick outweighs the snare, in deviations.
    4: ((0.8, -0.4, -0.15, -0.25), (0.4, -0.4, 0.4, -0.4)),
    3: ((0.8, -0.4, -0.4), (0.4, -0.2, -0.2)),
    5: ((0.8, -0.3, -0.3, 0.1, -0.3), (0.4, -0.2, -0.2, 0.2, -0.2)),
    7: ((0.8, -0.3, -0.1, -0.3, 0.1, -0.1, -0.1), (0.4, -0.3, 0.2, -0.3, 0.2, -0.1, -0.1)),
}
_RARITY = {4: 0.0, 3: 0.04, 5: 0.08, 7: 0.08}
"""What each beat in that metre costs."""
_ODD_BAR_COST, _NEW_METRE_COST = 7.0, 10.0
_REACH_BEATS = 16


def places_in_bars(beats_s: Doubles, flux: Audio, chroma: Chroma, chord_changes: Doubles) -> Integers:
    """From 1. `chord_changes` is how far each beat's chord differs from the one before."""
    edges_s = np.append(beats_s, 2 * beats_s[-1] - beats_s[-2])
    notes = over_spans(chroma.notes, edges_s)
    cues = [novelty(notes, 1), novelty(notes, 2), novelty(over_spans(chroma.bass, edges_s), 1)]
    harmony = _standard(sum(map(_standard, cues)) + _CHORDS * _standard(chord_changes))
    frames = np.round(beats_s / HOP_S).astype(np.int64) + np.arange(-2, 4)[:, np.newaxis]
    hits = flux[np.clip(frames, 0, len(flux) - 1)].sum(axis=0)
    drums = _standard(_standard(hits[:, 0]) - _standard(hits[:, 2:].sum(axis=1)))

    states = [(metre, place) for metre in _METRES for place in range(metre)]
    means = np.array([[cue[place] for cue in _METRES[metre]] for metre, place in states])
    rarities = np.array([_RARITY[metre] for metre, _ in states])
    scores = np.stack((harmony, drums), axis=1) @ means.T - (means**2).sum(axis=1) / 2 - rarities
    costs = np.array([[_cost(before, after) for after in states] for before in states])
    return np.array([states[state][1] + 1 for state in best_path(scores, costs)])


_CHORDS = 2.0


def _standard(cue: Doubles) -> Doubles:
    """In deviations from the beats around. No one beat may decide."""
    centred = cue - moving_mean(cue, _REACH_BEATS)
    variances = (moving_mean(centred**2, _REACH_BEATS) + centred.var()) / 2
    return np.asarray(np.clip(centred / np.sqrt(variances + TINY), -2.5, 2.5))


def _cost(before: tuple[int, int], after: tuple[int, int]) -> float:
    (metre, place), (next_metre, next_place) = before, after
    if next_metre == metre and next_place == (place + 1) % metre:
        return 0.0
    if next_place != 0:
        return 1e9
    return _ODD_BAR_COST if next_metre == metre else _NEW_METRE_COST
