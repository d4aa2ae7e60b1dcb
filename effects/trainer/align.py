"""Finds where in a take each target was sung."""

import numpy as np
from numpy.typing import NDArray

from effects.core.audio import Doubles, Integers
from effects.core.kernel import kernel
from effects.trainer.contour import Contour
from effects.trainer.targets import Target

MAX_OFFSET_S = 2.0
_OFFSET_STEP_S = 0.01
_CLEARLY_BETTER = 1.1
_BINS_A_SEMITONE = 4
_PITCH_WIDTH_SEMITONES = 0.7
# Singing the tune in another key is a little less likely than singing it right.
_OTHER_KEY = 0.95
_SKIP_COST = 1.0
_WRONG_NOTE_COST = 1.4
_FULL_NOTE_S = 0.3
_SAME_NOTE_SEMITONES = 1.0
_MISSED, _ANSWERED, _EXTRA = range(3)


def estimate_offset(contour: Contour, targets: list[Target]) -> float:
    """How much later than its targets the take is: the shift at which singing and tune agree best.

    A take starts about with the targets' file, or else about with their first note, leaving out an intro.
    """
    if not len(contour.notes):
        return 0.0
    first_s = next(iter(contour.sung_notes()), Target(0, contour.times_s[0], 0)).start_s - targets[0].start_s
    (merit, offset_s), (other_merit, other_s) = (
        _best_offset(contour, targets, around_s) for around_s in (0.0, round(float(first_s), 2))
    )
    return other_s if other_merit > _CLEARLY_BETTER * max(0.0, merit) else offset_s


def _best_offset(contour: Contour, targets: list[Target], around_s: float) -> tuple[float, float]:
    """Its merit, and the offset."""
    notes, starts_s, ends_s = np.array(targets).T
    offsets_s = around_s + np.arange(-MAX_OFFSET_S, MAX_OFFSET_S + _OFFSET_STEP_S / 2, _OFFSET_STEP_S)
    bins = 12 * _BINS_A_SEMITONE
    apart = (np.arange(bins) - np.arange(bins)[:, np.newaxis] + bins // 2) % bins - bins // 2
    likeness = np.exp(-0.5 * (apart / (_BINS_A_SEMITONE * _PITCH_WIDTH_SEMITONES)) ** 2)
    likeness[1:] *= _OTHER_KEY
    scores = []
    for offset_s in offsets_s:
        at_s = contour.times_s - offset_s
        which = np.searchsorted(starts_s, at_s + 1e-9) - 1
        inside = (which >= 0) & (at_s + 1e-9 < ends_s[which])
        errors = np.rint((contour.notes - notes[which])[inside] * _BINS_A_SEMITONE).astype(int) % bins
        scores.append((likeness @ np.bincount(errors, minlength=bins)).max() + 0.5 * inside.sum())
    # Where notes are sung short, a range of shifts fits equally: take its middle.
    merit = np.array(scores) - 0.01 * np.abs(offsets_s - around_s)
    first = last = best = int(np.argmax(merit))
    good = merit >= merit[best] - max(0.5, 0.004 * merit[best])
    while first and good[first - 1]:
        first -= 1
    while last + 1 < len(good) and good[last + 1]:
        last += 1
    return float(merit[best]), round(float(offsets_s[first] + offsets_s[last]) / 2, 3) + 0.0


def match_in_order(sung: list[Target], wanted: list[float]) -> list[Target | None]:
    """For each wanted note, the sung one that answers it, or None. Extra sung notes are passed over."""
    if not sung:
        return [None] * len(wanted)
    notes, starts_s, ends_s = np.array(sung).T
    # A brief note is cheap to pass over, being likely a scoop or a cough.
    weights = np.minimum(1, (ends_s - starts_s) / min(_FULL_NOTE_S, np.percentile(ends_s - starts_s, 75)))
    best: tuple[float, list[int]] = (np.inf, [])
    # A byte for each pair of notes is all that grows faster than the take.
    costs, moves = np.empty((2, len(wanted) + 1)), np.empty((len(sung), len(wanted)), np.uint8)
    sung_classes, wanted_classes = notes % 12, np.array(wanted, float) % 12
    for key in sorted(range(-5, 7), key=abs):
        answers = np.full(len(wanted), -1)
        cost = _align((sung_classes - key) % 12, weights, wanted_classes, costs, moves, answers)
        if (cost := cost + 0.9 * _SKIP_COST * (key != 0)) < best[0] - 1e-9:  # of equals, the nearer key
            best = (cost, answers.tolist())
    return [_whole_note(sung, index, set(best[1])) if index >= 0 else None for index in best[1]]


def _whole_note(sung: list[Target], index: int, taken: set[int]) -> Target:
    """A note that drifts is cut into several. Join those that answer no other target."""
    note, start_s, end_s = sung[index]
    for step in (-1, 1):
        at = index + step
        while 0 <= at < len(sung) and at not in taken and abs(sung[at].note - note) < _SAME_NOTE_SEMITONES:
            if sung[at].end_s < start_s - 1e-3 or sung[at].start_s > end_s + 1e-3:
                break
            start_s, end_s, at = min(start_s, sung[at].start_s), max(end_s, sung[at].end_s), at + step
    return Target(note, start_s, end_s)


@kernel
def _align(
    sung: Doubles,
    weights: Doubles,
    wanted: Doubles,
    costs: Doubles,
    moves: NDArray[np.uint8],
    answers: Integers,
) -> float:
    """An edit distance between pitch classes. Of equal answers, the earlier target wins."""
    before, now = costs[0], costs[1]
    for column in range(len(wanted) + 1):
        now[column] = column * _SKIP_COST
    for row in range(len(sung)):
        before, now, extra_cost = now, before, _SKIP_COST * weights[row]
        now[0] = before[0] + extra_cost
        for column in range(len(wanted)):
            apart = 6 - abs(abs(sung[row] - wanted[column]) - 6)
            answered = before[column] + min(_WRONG_NOTE_COST, apart**2) + 0.5 * (1 - weights[row])
            missed = now[column] + _SKIP_COST
            now[column + 1] = least = min(missed, answered, before[column + 1] + extra_cost)
            move = _ANSWERED if least >= answered - 1e-9 else _EXTRA
            moves[row, column] = _MISSED if least >= missed - 1e-9 else move
    row, column = len(sung) - 1, len(wanted) - 1
    while row >= 0 and column >= 0:
        move = moves[row, column]
        if move == _ANSWERED:
            answers[column] = row
        row, column = row - (move != _MISSED), column - (move != _EXTRA)
    return float(now[len(wanted)])
