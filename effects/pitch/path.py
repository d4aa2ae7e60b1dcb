"""The likeliest path through each frame's pitch candidates, decided a fixed time later."""

from typing import NamedTuple

import numpy as np

from effects.core.audio import Doubles, Integers
from effects.core.kernel import kernel


class _Trellis(NamedTuple):
    jump_cost: float
    max_jump_cost: float
    switch_cost: float
    kept: Doubles
    """A ring of the frames' candidates."""
    back: Integers
    """For each of those, the best candidate of the frame before."""
    totals: Doubles
    """The merit of each path before this frame and after it, and its last pitch in octaves."""


class PitchPath:
    """A Viterbi search. Candidate 0 of each frame is "no pitch"."""

    def __init__(
        self, candidates: int, lag_frames: int, *, jump_cost: float, max_jump_cost: float, switch_cost: float
    ) -> None:
        """`jump_cost` is for an octave, and `switch_cost` for starting or ending a pitch."""
        kept, back = (
            np.zeros((lag_frames + 2, 3, candidates)),
            np.zeros((lag_frames + 2, candidates), np.int64),
        )
        self._trellis = _Trellis(jump_cost, max_jump_cost, switch_cost, kept, back, np.zeros((3, candidates)))
        self._count = 0

    def process(self, candidates: Doubles) -> Doubles:
        """Take (frames, 3, candidates): Hz, merit, confidence. Return (frames, 2): Hz and confidence."""
        chosen = np.empty((len(candidates), 2))
        _search(self._trellis, candidates, self._count, chosen)
        self._count += len(candidates)
        return chosen


@kernel
def _search(trellis: _Trellis, candidates: Doubles, count: int, chosen: Doubles) -> None:
    jump_cost, max_jump_cost, switch_cost, kept, back, totals = trellis
    rows, width = back.shape
    before, now, octaves = totals[0], totals[1], totals[2]
    for frame in range(len(candidates)):
        row, best = (count + frame) % rows, 0
        for j in range(width):
            for part in range(3):
                kept[row, part, j] = candidates[frame, part, j]
            octave = np.log2(max(1.0, candidates[frame, 0, j]))
            now[j] = -np.inf
            for i in range(width):
                cost = (
                    min(max_jump_cost, jump_cost * abs(octave - octaves[i]))
                    if i and j
                    else switch_cost * (i != j)
                )
                if before[i] - cost > now[j]:
                    now[j], back[row, j] = before[i] - cost, i
            now[j] += candidates[frame, 1, j]
            best = j if now[j] > now[best] else best
        for j in range(width):
            before[j], octaves[j] = now[j] - now[best], np.log2(max(1.0, candidates[frame, 0, j]))
        for _ in range(rows - 2):
            best, row = back[row, best], (row - 1) % rows
        chosen[frame, 0], chosen[frame, 1] = kept[row, 0, best], kept[row, 2, best]
