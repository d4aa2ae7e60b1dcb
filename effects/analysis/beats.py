"""Follows the beat: the best path through (time of a beat, its length), after Krebs, Böck and Widmer."""

from typing import Any, NamedTuple

import numpy as np

from effects.analysis.onsets import BLOCK_FRAMES, HOP_S, recurrence
from effects.core.audio import Audio, Doubles, Integers
from effects.core.kernel import kernel

_SLOWEST_BPM, _FASTEST_BPM, _USUAL_BPM = 52, 240, 120
_PREFERENCE = 0.5
"""What a tempo an octave from the usual one loses, of a score near 1."""
_RECURRENCE, _RECURRENCE_REACH_S = 0.7, 5.0
"""What a tempo gains if the rhythm repeats exactly at it."""
_STIFFNESS = 25.0
"""The cost of a change of tempo, for each unit of its ratio."""
_LEAP_COST, _STEPS = 8.0, 10
"""No change costs more than a leap, and one of more frames than that is a leap."""
_GIVEN_RANGE, _GIVEN_PREFERENCE = 2**0.5, 4.0
"""Around a tempo that the user gives. The range leaves out its half and its double."""
_NEAR_RANGE = 1.04
_SAME_LEVEL_OCTAVES = 0.12
_CLOSE = 0.3
"""A score within this of the best is nearly as likely."""


class Tracked(NamedTuple):
    beats_s: Doubles
    other_ratio: float | None
    """0.5 or 2, if that multiple of the tempo is nearly as likely."""


class _Path(NamedTuple):
    frames: Integers
    score: float

    @property
    def beats_s(self) -> Doubles:
        return np.asarray(self.frames * HOP_S, np.float64)

    @property
    def period(self) -> float:
        return float(np.median(np.diff(self.frames)))


def track_beats(flux: Audio, evidence: Doubles, bpm: float | None) -> Tracked:
    """Beats from start to end, whether or not there is a pulse. `bpm` settles the metrical level."""
    if bpm:
        periods = _periods(bpm / _GIVEN_RANGE, bpm * _GIVEN_RANGE)
        merits = _recurring(flux, periods) - _GIVEN_PREFERENCE * _octaves_from(bpm, periods) ** 2
        return Tracked(_best_path(evidence, merits, periods).beats_s, None)
    periods = _periods(_SLOWEST_BPM, _FASTEST_BPM)
    merits = _recurring(flux, periods) - _PREFERENCE * _octaves_from(_USUAL_BPM, periods) ** 2
    best = _best_path(evidence, merits, periods)
    if len(best.frames) < 2:
        return Tracked(best.beats_s, None)
    levels = {
        ratio: np.abs(np.log2(ratio * periods / best.period)) < _SAME_LEVEL_OCTAVES for ratio in (0.5, 2)
    }
    rivals = {
        ratio: _best_path(evidence, merits[:, level], periods[level]).score
        for ratio, level in levels.items()
        if level.any()
    }
    # A chorus in double time is not a change of tempo: one level holds for the song.
    is_rival = levels[0.5] | levels[2]
    if np.isin(np.diff(best.frames), periods[is_rival]).any():
        best = _best_path(evidence, np.where(is_rival, -1.0, merits), periods)
    close = [ratio for ratio, score in rivals.items() if score > best.score - _CLOSE]
    return Tracked(best.beats_s, max(close, key=rivals.__getitem__, default=None))


def track_near(evidence: Doubles, bpm: float) -> Doubles:
    """Beats whose tempo is known to within a few per cent."""
    periods = _periods(bpm / _NEAR_RANGE, bpm * _NEAR_RANGE)
    merits = np.zeros((len(evidence) // BLOCK_FRAMES + 1, len(periods)))
    return _best_path(evidence, merits, periods).beats_s


def _periods(slowest_bpm: float, fastest_bpm: float) -> Integers:
    """The lengths of a beat, in frames."""
    return np.arange(round(60 / HOP_S / fastest_bpm), round(60 / HOP_S / slowest_bpm) + 1)


def _octaves_from(bpm: float, periods: Integers) -> Doubles:
    return np.log2(60 / HOP_S / periods / bpm)


def _recurring(flux: Audio, periods: Integers) -> Doubles:
    """How well the rhythm repeats after one beat and after two, (blocks, periods)."""
    recurs = recurrence(flux, 2 * periods[-1] + 2, _RECURRENCE_REACH_S)
    twice = np.max([recurs[:, 2 * periods + step] for step in (-1, 0, 1)], axis=0)
    return np.asarray(_RECURRENCE * (recurs[:, periods] + twice) / 2, np.float64)


def _best_path(evidence: Doubles, merits: Doubles, periods: Integers) -> _Path:
    # A steady tempo between two periods takes them in turn, so half a frame is free.
    steps = np.maximum(np.abs(periods[:, np.newaxis] - periods) - 0.5, 0)
    costs = _STIFFNESS * steps / np.sqrt(periods[:, np.newaxis] * periods)
    totals = np.zeros((periods[-1] + 1, len(periods)))
    sources = np.zeros((len(evidence), len(periods)), np.uint8)
    leaders = np.zeros(len(totals), np.int64)
    merits = np.ascontiguousarray(merits, np.float64)
    _forward(evidence, merits, periods, costs, totals, leaders, sources)
    # The last beat is one whose successor would fall past the end. It counts for the time that is left.
    lasts = np.arange(max(0, len(evidence) - periods[-1]), len(evidence))[:, np.newaxis]
    left = len(evidence) - lasts
    gains = (evidence[lasts] + merits[-1]) / BLOCK_FRAMES
    ends = totals[lasts[:, 0] % len(totals)] + gains * (left - periods / 2)
    ends[left > periods] = -np.inf
    row, state = np.unravel_index(ends.argmax(), ends.shape)
    frames = [int(lasts[row, 0])]
    while (before := frames[-1] - int(periods[state])) >= 0:
        state = sources[frames[-1], state]
        frames.append(before)
    return _Path(np.array(frames[::-1]), float(ends.max() * BLOCK_FRAMES / len(evidence)))


@kernel
def _forward(
    evidence: Doubles, merits: Doubles, periods: Integers, costs: Doubles,
    totals: Doubles, leaders: Integers, sources: Any,
) -> None:  # fmt: skip
    """`totals` and `leaders` are rings, of the scores of the last frames and the best state of each."""
    for frame in range(len(evidence)):
        now = frame % len(totals)
        leaders[now] = 0
        for state in range(len(periods)):
            period = periods[state]
            # A beat counts by its length, so that a faster tempo gains nothing by having more of them.
            gain = (evidence[frame] + merits[frame // BLOCK_FRAMES, state]) / BLOCK_FRAMES
            if frame < period:
                totals[now, state] = gain * (frame + period / 2)
            else:
                then = (frame - period) % len(totals)
                source = leaders[then]
                best = totals[then, source] - _LEAP_COST
                for near in range(max(0, state - _STEPS), min(len(periods), state + _STEPS + 1)):
                    if totals[then, near] - costs[state, near] > best:
                        best, source = totals[then, near] - costs[state, near], near
                totals[now, state], sources[frame, state] = best + gain * period, source
            if totals[now, state] > totals[now, leaders[now]]:
                leaders[now] = state
