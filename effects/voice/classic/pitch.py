"""The predominant pitch, from a hidden Markov model whose states hold no pitch, one or two."""

import numpy as np

from effects.core.audio import Audio, Doubles, Integers
from effects.core.kernel import kernel
from effects.dsp.history import History
from effects.voice.classic.units import CHUNK_FRAMES, LAGS, MAX_LAG, MIN_LAG

DELAY_FRAMES = CHUNK_FRAMES
"""At least this much of the future is heard before a frame is decided."""

_CANDIDATES = 8
# A state is a pair of slots, the predominant pitch first. Slot 0 is "no pitch"; the rest are candidates.
_SLOTS = range(_CANDIDATES + 1)
_STATES = np.array([(0, 0), *((a, b) for a in _SLOTS[1:] for b in _SLOTS if a != b)], np.int64)
_COUNTS = np.count_nonzero(_STATES, axis=1).astype(np.int64)

_CHANNELS_A_VOTE = 8.0
"""Neighbouring channels overlap, so their evidence is far from independent."""
_SECOND_WEIGHT = 0.3
# By the number of pitches: what a frame must earn, and the chances of each number in the next frame.
_COUNT_COSTS = np.array([0.0, 1.0, 2.0])
_COUNT_CHANGES = np.log([[0.95, 0.049, 0.001], [0.01, 0.94, 0.05], [0.001, 0.049, 0.95]])
# A move between frames is Laplacian, up to the fixed cost of a new note.
_GLIDE_OCTAVES = 0.025
_LEAP_COST = 8.0
_SECOND_GLIDE = 0.2


class PitchTracker:
    """Viterbi decoding with a fixed lag, over the best few periods of each frame."""

    def __init__(self) -> None:
        octaves = np.log2(np.maximum(np.arange(LAGS), 1))
        self._glides = -np.minimum(np.abs(octaves - octaves[:, np.newaxis]) / _GLIDE_OCTAVES, _LEAP_COST)
        self._glides[0] = self._glides[:, 0] = -_LEAP_COST / 2
        self._glides[0, 0] = 0
        self._scores = np.where(_COUNTS == 0, 0, -1e9)
        self._lags = History(DELAY_FRAMES, (len(_SLOTS),), np.int64)
        self._origins = History(DELAY_FRAMES, (len(_STATES),), np.int64)

    def process(self, evidence: Audio) -> Integers:
        """From (frames, channels, lags) to as many periods in samples, `DELAY_FRAMES` late; 0 is none."""
        frames = len(evidence)
        candidates = _candidates(evidence.sum(axis=1))
        observed = _observations(evidence, candidates)
        lags, origins = self._lags.extend(candidates), np.empty((frames, len(_STATES)), np.int64)
        recent = lags[DELAY_FRAMES - 1 :]
        _forward(observed, recent, self._glides, self._scores, np.empty(len(_STATES)), origins)
        periods = np.empty(len(lags), np.int64)
        _trace(self._origins.extend(origins), lags, int(self._scores.argmax()), periods)
        return periods[:frames]


def _candidates(summary: Audio) -> Integers:
    """(frames, slots): the lags of the highest peaks, or 0 where there are too few."""
    padded = np.pad(summary[:, MIN_LAG : MAX_LAG + 1], ((0, 0), (1, 1)), constant_values=-np.inf)
    inner = padded[:, 1:-1]
    heights = np.where((inner > padded[:, :-2]) & (inner >= padded[:, 2:]), inner, -np.inf)
    best = np.argsort(-heights, axis=1, kind="stable")[:, :_CANDIDATES]
    lags = np.where(np.isfinite(np.take_along_axis(heights, best, axis=1)), best + MIN_LAG, 0)
    return np.pad(lags, ((0, 0), (1, 0))).astype(np.int64)


def _observations(evidence: Audio, candidates: Integers) -> Doubles:
    """(frames, states): log likelihoods. A second pitch earns only from channels that the first leaves."""
    chosen = np.take_along_axis(evidence, candidates[:, np.newaxis], axis=2)
    first, second = _STATES.T
    left_over = (chosen < 0).astype(np.float32).transpose(0, 2, 1) @ np.maximum(chosen, 0)
    votes = chosen.sum(axis=1)[:, first] + _SECOND_WEIGHT * left_over[:, first, second]
    real = np.count_nonzero(candidates[:, _STATES], axis=2) == _COUNTS
    return np.ascontiguousarray(np.where(real, votes / _CHANNELS_A_VOTE - _COUNT_COSTS[_COUNTS], -1e9))


@kernel
def _forward(
    observed: Doubles, lags: Integers, glides: Doubles, scores: Doubles, previous: Doubles, origins: Integers
) -> None:
    """`lags` starts one frame before `observed`."""
    for m in range(len(observed)):
        top = -1e30
        for state in range(len(scores)):
            top = max(top, scores[state])
        for state in range(len(scores)):
            previous[state] = scores[state] - top
        for state in range(len(scores)):
            first, second = glides[lags[m + 1, _STATES[state, 0]]], glides[lags[m + 1, _STATES[state, 1]]]
            best = -1e30
            for origin in range(len(scores)):
                score = previous[origin] + _COUNT_CHANGES[_COUNTS[origin], _COUNTS[state]]
                score += (
                    first[lags[m, _STATES[origin, 0]]] + _SECOND_GLIDE * second[lags[m, _STATES[origin, 1]]]
                )
                if score > best:
                    best, origins[m, state] = score, origin
            scores[state] = best + observed[m, state]


@kernel
def _trace(origins: Integers, lags: Integers, state: int, periods: Integers) -> None:
    for m in range(len(periods) - 1, -1, -1):
        periods[m] = lags[m, _STATES[state, 0]]
        state = origins[m, state]
