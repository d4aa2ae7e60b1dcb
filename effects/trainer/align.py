"""Finds where in a take each target in free tempo was sung."""

from bisect import bisect_left
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from effects.core.audio import Doubles, Integers
from effects.core.kernel import kernel
from effects.trainer.contour import usual_length_s
from effects.trainer.targets import Target

_SKIP_COST = 1.0
_WRONG_NOTE_COST = 1.4
# Stopping early is likelier than leaving notes out, but must not hide a wrong last note.
_UNREACHED_COST = 0.5
_OTHER_KEY_COST = 0.9
# With both a free key and notes left out, a few stray notes would fit somewhere in any tune.
_OTHER_KEY_MISS_COST = 2.2
_BRIEF_COST = 1.0
_FULL_NOTE_S = 0.3
_SAME_NOTE_SEMITONES, _MENDED_SEMITONES, _FOUND_SEMITONES = 1.0, 0.5, 0.2
_OPENING_NOTES, _MOST_STARTS, _FALSE_START_COST = 3, 8, 0.15
_MISSED_REPEAT_COST, _SHORTEST_SHARE_S, _LAST_SHARE = 0.2, 0.2, 0.75
_FURTHEST_LEAN_SEMITONES, _SCATTER_SEMITONES = 0.85, 0.6
_MISSED, _ANSWERED, _EXTRA = range(3)


def match_in_order(sung: list[Target], wanted: list[float]) -> list[Target | None]:
    """For each wanted note, the sung one that answers it, or None. Extra sung notes are passed over."""
    if not sung or not wanted:
        return [None] * len(wanted)
    indices = _best_match(sung, wanted)[1]
    taken = set(indices)
    return [
        _whole_note(sung, index, taken, target) if index >= 0 else None
        for index, target in zip(indices, wanted, strict=True)
    ]


def _best_match(sung: list[Target], wanted: list[float]) -> tuple[float, list[int]]:
    """Its cost, and for each wanted note the index of its answer, or -1."""
    notes, starts_s, ends_s = np.array(sung).T
    # A brief note is cheap to pass over, being likely a scoop or a cough.
    usual_s = usual_length_s(sung)
    weights = np.minimum(1, (ends_s - starts_s) / max(usual_s / 2, min(_FULL_NOTE_S, usual_s)))
    best: tuple[float, list[int]] = (np.inf, [])
    # A byte for each pair of notes is all that grows faster than the take.
    costs, moves = np.empty((2, len(wanted) + 1)), np.empty((len(sung), len(wanted)), np.uint8)
    sung_classes, wanted_classes = notes % 12, np.array(wanted, float) % 12
    # How far the singer is from the targets' semitones, whichever of them each note is meant for.
    turn = np.sum(weights * np.exp(2j * np.pi * notes)) * np.sum(np.exp(-2j * np.pi * wanted_classes))
    between = float(np.angle(turn)) / (2 * np.pi)
    for key in (0.0, *sorted((step + between for step in range(-5, 7)), key=abs)):
        answers = np.full(len(wanted), -1)
        miss_cost = _SKIP_COST if abs(key) < _FURTHEST_LEAN_SEMITONES else _OTHER_KEY_MISS_COST
        cost = _align((sung_classes - key) % 12, weights, wanted_classes, miss_cost, costs, moves, answers)
        cost += _OTHER_KEY_COST * min(1, key**2)
        if cost < best[0] - 1e-9:  # of equals, the nearer key
            best = (cost, answers.tolist())
    return best


def match_as_followed(sung: list[Target], wanted: list[float], reached: int | None) -> list[Target | None]:
    """The answers to the first `reached` targets, unless that would leave out more than a note's repeats."""
    answers = match_in_order(sung, wanted)
    if reached is None:
        return answers
    followed = match_in_order(sung, wanted[:reached])

    for place, answer in enumerate(answers):
        if answer and not _is_among(answer, followed):
            is_further = place >= reached and abs(answer.note - wanted[place]) < _SCATTER_SEMITONES
            if is_further or not _is_repeated(answer, sung):
                return answers
    return answers if any(answers) and not any(followed) else followed


def _is_among(note: Target, answers: list[Target | None]) -> bool:
    middle_s = (note.start_s + note.end_s) / 2
    return any(answer.start_s <= middle_s < answer.end_s for answer in answers if answer)


def _is_repeated(note: Target, sung: list[Target]) -> bool:
    at = bisect_left(sung, note.start_s, key=lambda other: other.start_s)
    neighbours = sung[max(0, at - 1) : at] + sung[at + 1 : at + 2]
    return any(abs(other.note - note.note) < _SCATTER_SEMITONES for other in neighbours)


def without_false_starts(sung: list[Target], wanted: list[float]) -> list[Target]:
    """From where the tune begins, or begins again. What came before would otherwise pass for wrong notes."""

    def openings(notes: list[float]) -> list[int]:
        found = []
        for start in range(len(notes) - _OPENING_NOTES + 1):
            errors = np.subtract(notes[start : start + _OPENING_NOTES], wanted[:_OPENING_NOTES])
            lean = (errors.mean() + 6) % 12 - 6
            if abs(lean) < _FURTHEST_LEAN_SEMITONES and np.ptp(errors) < _SCATTER_SEMITONES:
                found.append(start)
        return found

    if openings(wanted) != [0]:  # too short a tune, or one that repeats its opening
        return sung
    starts = sorted({0, *openings([note.note for note in sung])[:_MOST_STARTS]})
    if len(starts) == 1:
        return sung
    return sung[min(starts, key=lambda at: at * _FALSE_START_COST + _best_match(sung[at:], wanted)[0]) :]


def with_repeats_shared(answers: list[Target | None], wanted: list[float]) -> list[Target | None]:
    """One long note answers a run of equal targets, as "la la" has no break in its pitch."""
    shared = list(answers)
    answered = [place for place, answer in enumerate(answers) if answer]
    for place, following in pairwise([*answered, len(wanted)]):
        answer, count = answers[place], 1
        while place + count < following and wanted[place + count] == wanted[place]:
            count += 1
        shortest_s = _SHORTEST_SHARE_S
        if place == answered[-1]:  # the singer may have stopped before the repeats
            usual_s = float(np.median([each.end_s - each.start_s for each in shared if each]))
            shortest_s = max(shortest_s, _LAST_SHARE * usual_s)
        if answer and count > 1 and answer.end_s - answer.start_s >= count * shortest_s:
            edges_s = np.linspace(answer.start_s, answer.end_s, count + 1).tolist()
            shared[place : place + count] = [Target(answer.note, *span_s) for span_s in pairwise(edges_s)]
    return shared


def _whole_note(sung: list[Target], index: int, taken: set[int], target: float) -> Target:
    """A note that drifts is cut into several. Join those that answer no other target, but no mended try."""
    note, start_s, end_s = sung[index]
    is_found = end_s - start_s >= _FULL_NOTE_S and abs((note - target + 6) % 12 - 6) < _FOUND_SEMITONES
    for step in (-1, 1):
        at = index + step
        within_semitones = _MENDED_SEMITONES if step < 0 and is_found else _SAME_NOTE_SEMITONES
        while 0 <= at < len(sung) and at not in taken and abs(sung[at].note - note) < within_semitones:
            if sung[at].end_s < start_s - 1e-3 or sung[at].start_s > end_s + 1e-3:
                break
            start_s, end_s, at = min(start_s, sung[at].start_s), max(end_s, sung[at].end_s), at + step
    return Target(note, start_s, end_s)


@kernel
def _align(
    sung: Doubles,
    weights: Doubles,
    wanted: Doubles,
    miss_cost: float,
    costs: Doubles,
    moves: NDArray[np.uint8],
    answers: Integers,
) -> float:
    """An edit distance between pitch classes. Of equal answers, the earlier target wins."""
    before, now = costs[0], costs[1]
    for column in range(len(wanted) + 1):
        now[column] = column * miss_cost
    for row in range(len(sung)):
        before, now, extra_cost = now, before, _SKIP_COST * weights[row]
        now[0] = before[0] + extra_cost
        for column in range(len(wanted)):
            apart = 6 - abs(abs(sung[row] - wanted[column]) - 6)
            answered = before[column] + min(_WRONG_NOTE_COST, apart**2) + _BRIEF_COST * (1 - weights[row])
            is_repeat = column > 0 and wanted[column] == wanted[column - 1]
            missed = now[column] + (_MISSED_REPEAT_COST if is_repeat else miss_cost)
            now[column + 1] = least = min(missed, answered, before[column + 1] + extra_cost)
            move = _ANSWERED if least >= answered - 1e-9 else _EXTRA
            moves[row, column] = _MISSED if least >= missed - 1e-9 else move
    reached, total = 0, np.inf
    for count in range(len(wanted) + 1):
        cost = now[count] + _UNREACHED_COST * (len(wanted) - count)
        if cost <= total:
            reached, total = count, cost
    row, column = len(sung) - 1, reached - 1
    while row >= 0 and column >= 0:
        move = moves[row, column]
        if move == _ANSWERED:
            answers[column] = row
        row, column = row - (move != _MISSED), column - (move != _EXTRA)
    return float(total)
