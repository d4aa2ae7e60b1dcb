"""Whether there is a beat at all, and where. A tracker finds beats in anything, so it cannot say."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from effects.analysis.onsets import BLOCK_S, HOP_S, Onsets, recurrence
from effects.analysis.series import best_path, blurred, moving_mean, runs
from effects.core.audio import Doubles

_PERIODS = np.geomspace(0.14, 1.2, 110) / HOP_S
"""Any regular pulse will do, from sixteenth notes up."""
_REACH_S = 2.5
_DRIFT_COST = 0.03
_CHANCE = 0.13
"""The strength that the best ridge has in speech and noise, which have no pulse."""
_SCATTER = 0.33
"""What chance can add to that in one second. It shrinks with the root of the length."""
_LONGEST_PROOF_S = 30.0
_SHORTEST_S = 2.0
_NEEDED_WITH_NOTES, _NEEDED_WITHOUT = 0.16, 0.3
"""A passage has the beat if it is stronger than this. Drums alone easily are."""
_NEEDED_SHARE = 0.35
"""And than this share of the song's stronger passages."""
_EDGE_COST = 1.0
"""Of a start or a stop of the pulse, or a leap to another tempo."""
_SURE = 0.3


class Pulse(NamedTuple):
    start_s: float
    end_s: float
    is_faint: bool
    lapses_s: list[tuple[float, float]]
    """Passages between those that have no pulse."""


def find_pulse(onsets: Onsets, has_notes: Doubles) -> Pulse | None:
    """`has_notes` is the share of each block in which notes sound."""
    strengths = _strengths(onsets)
    needed = np.interp(has_notes, (0, 1), (_NEEDED_WITHOUT, _NEEDED_WITH_NOTES))
    excess = strengths - np.maximum(needed, _NEEDED_SHARE * np.percentile(strengths, 75))
    beating = best_path(np.stack((np.zeros_like(excess), excess), axis=1), np.array(_EDGE_COST))
    passages = [
        (start * BLOCK_S, end * BLOCK_S)
        for start, end in runs(beating)
        if beating[start] and _beats_chance(strengths[start:end], len(strengths))
    ]
    if not passages:
        return None
    lapses_s = [(before[1], after[0]) for before, after in pairwise(passages)]
    return Pulse(passages[0][0], passages[-1][1], bool(strengths[beating == 1].mean() < _SURE), lapses_s)


def _strengths(onsets: Onsets) -> Doubles:
    """For each block, the autocorrelation at a pulse and its multiples, along a ridge that may drift."""
    curve = np.sqrt(blurred(onsets.accents, 2))
    lags = np.arange(round(3 * _PERIODS[-1]) + 2)
    comb = sum(np.maximum(1 - np.abs(lags[:, np.newaxis] - count * _PERIODS), 0) for count in (1, 2, 3)) / 3
    saliences = recurrence(curve[:, np.newaxis], len(lags), _REACH_S) @ comb
    places = np.arange(len(_PERIODS), dtype=np.float64)
    ridge = best_path(saliences, np.minimum(_DRIFT_COST * np.abs(places[:, np.newaxis] - places), _EDGE_COST))
    moves = np.minimum(_DRIFT_COST * np.abs(np.diff(ridge, prepend=ridge[0])), _EDGE_COST)
    return np.asarray(saliences[np.arange(len(ridge)), ridge] - moving_mean(moves, 5))


def _beats_chance(strengths: Doubles, song_blocks: int) -> bool:
    length_s = len(strengths) * BLOCK_S
    # The best of many passages is stronger by chance than one alone.
    tries = song_blocks / len(strengths)
    margin = _SCATTER * np.sqrt((1 + np.log(tries)) / min(length_s, _LONGEST_PROOF_S))
    return bool(length_s >= _SHORTEST_S and strengths.mean() > _CHANCE + margin)
