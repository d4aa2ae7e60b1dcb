"""The likeliest line through a salience map, with gaps where nobody sings, decided a fixed time later."""

import numpy as np

from effects.core.audio import Audio, Doubles, Integers
from effects.core.kernel import kernel

# In units of salience: for each step of the grid, for a leap of any size, and for starting or stopping.
_STEP_COST, _LEAP_COST, _SWITCH_COST = 0.025, 2.5, 3.0
_SUNG = 0.33


class SaliencePath:
    """A Viterbi search over a grid of pitches and one more state, for no singing."""

    def __init__(self, pitches: int, lag_frames: int) -> None:
        self._kept = np.zeros((lag_frames + 1, pitches), np.float32)
        self._back = np.full((lag_frames + 1, pitches + 1), pitches)
        self._totals = np.zeros(pitches + 1)
        self._count = 0

    def process(self, salience: Audio) -> Doubles:
        """Return (frames, 2): the fractional place on the grid or else -1, and the salience there."""
        chosen = np.empty((len(salience), 2))
        _search(salience, self._count, self._kept, self._back, self._totals, chosen)
        self._count += len(salience)
        return chosen


@kernel
def _search(
    salience: Audio, count: int, kept: Audio, back: Integers, totals: Doubles, chosen: Doubles
) -> None:
    rows, silent = kept.shape
    for frame in range(len(salience)):
        row, best = (count + frame) % rows, 0
        came = back[row]
        for j in range(silent):
            best = j if totals[j] > totals[best] else best
            kept[row, j], came[j] = salience[frame, j], j
        leap, start, stop = (
            totals[best] - _LEAP_COST,
            totals[silent] - _SWITCH_COST,
            totals[best] - _SWITCH_COST,
        )
        came[silent] = best if stop > totals[silent] else silent
        totals[silent] = max(stop, totals[silent]) + _SUNG
        # A cost that grows in a straight line needs only a sweep each way.
        for j in range(1, silent):
            if totals[j - 1] - _STEP_COST > totals[j]:
                totals[j], came[j] = totals[j - 1] - _STEP_COST, came[j - 1]
        for j in range(silent - 2, -1, -1):
            if totals[j + 1] - _STEP_COST > totals[j]:
                totals[j], came[j] = totals[j + 1] - _STEP_COST, came[j + 1]
        state = silent
        for j in range(silent):
            if max(leap, start) > totals[j]:
                totals[j], came[j] = max(leap, start), best if leap > start else silent
            totals[j] += salience[frame, j]
            state = j if totals[j] > totals[state] else state
        highest = totals[state]
        for j in range(silent + 1):
            totals[j] -= highest

        for _ in range(rows - 1):
            state, row = back[row, state], (row - 1) % rows
        chosen[frame, 0], chosen[frame, 1] = -1.0, 0.0
        if state < silent:
            below, at, above = (
                kept[row, max(0, state - 1)],
                kept[row, state],
                kept[row, min(silent - 1, state + 1)],
            )
            shift = 0.5 * (below - above) / min(-1e-6, below - 2 * at + above)
            chosen[frame, 0], chosen[frame, 1] = max(0.0, state + min(1.0, max(-1.0, shift))), at
