"""How a take lies in time against its targets: how late and how slow it is, and how far it gets."""

from typing import NamedTuple

import numpy as np

from effects.trainer.align import match_in_order
from effects.trainer.contour import Contour, usual_length_s
from effects.trainer.targets import Target

MAX_OFFSET_S = 2.0
MAX_LAG_S = 0.5
"""The most that a singer may be late or early throughout, and be judged as if on time."""
_STEP_S = 0.01
_CLEARLY_BETTER = 1.1
_BINS_A_SEMITONE = 4
_PITCH_WIDTH_SEMITONES = 0.7
# Singing the tune in another key is a little less likely than singing it right.
_OTHER_KEY = 0.95
# A short take fits the tune in several places. Most likely it is the beginning.
_LEFT_OUT = 0.3
_ONSET_REACH_S = 0.15
_FEWEST_FOR_A_PACE = 4
# Of a note that the end cuts short, less than this would be mostly its scoop.
_SETTLED_S, _SETTLED_SHARE = 0.35, 0.6


class _Fit(NamedTuple):
    merit: float
    offset_s: float


def estimate_offset(contour: Contour, sung: list[Target], targets: list[Target]) -> float:
    """How much later than its targets the take is: the shift at which singing and tune agree best.

    A take starts about with the targets' file, or else about with their first note, leaving out an intro.
    """
    if not len(contour.notes):
        return 0.0
    first_s = (sung[0].start_s if sung else float(contour.times_s[0])) - targets[0].start_s
    return _better(
        _best_fit(contour, sung, targets, 0.0, MAX_OFFSET_S),
        _best_fit(contour, sung, targets, round(first_s, 2), MAX_OFFSET_S),
    )


def estimate_lag(contour: Contour, sung: list[Target], targets: list[Target], offset_s: float) -> float:
    """How much later than `offset_s` the singer is: within `MAX_LAG_S`, unless more fits clearly better."""
    if not sung:
        return 0.0
    near = _best_fit(contour, sung, targets, offset_s, MAX_LAG_S)
    far = _best_fit(contour, sung, targets, offset_s, MAX_OFFSET_S)
    is_at_the_limit = abs(near.offset_s - offset_s) > MAX_LAG_S - 2 * _STEP_S
    return round((far.offset_s if is_at_the_limit else _better(near, far)) - offset_s, 3) + 0.0


class OwnPace(NamedTuple):
    length_ratio: float
    """Above 1 for a singer who drags."""
    places: list[Target]
    """The targets, each where that steady pace puts it in the take."""


def estimate_pace(sung: list[Target], targets: list[Target]) -> OwnPace | None:
    """The steady pace at which the sung notes, taken in order, begin. None if there are too few."""
    answers = match_in_order(sung, [target.note for target in targets])
    onsets_s = [
        (target.start_s, answer.start_s) for target, answer in zip(targets, answers, strict=True) if answer
    ]
    if len(onsets_s) < _FEWEST_FOR_A_PACE:
        return None
    due_s, sung_s = np.array(onsets_s).T
    half = len(onsets_s) // 2
    ratio = float(
        np.median((sung_s[half:] - sung_s[:-half]) / np.maximum(_STEP_S, due_s[half:] - due_s[:-half]))
    )
    later_s = float(np.median(sung_s - ratio * due_s))
    places = [
        Target(note, ratio * start_s + later_s, ratio * end_s + later_s) for note, start_s, end_s in targets
    ]
    return OwnPace(ratio, places)


def reached_in_time(contour: Contour, sung: list[Target], places: list[Target]) -> int:
    """How many of the targets, each at its time in the take, came before the singer stopped."""
    end_s = contour.duration_s
    if sung and sung[-1].end_s > places[0].start_s:
        end_s = sung[-1].end_s
    count = sum(place.end_s <= end_s for place in places)
    if count == len(places):
        return count
    _, start_s, stop_s = places[count]
    is_over = stop_s <= contour.duration_s
    if is_over and sung and (sung[-1].start_s + sung[-1].end_s) / 2 >= start_s:
        return count + 1  # sung short, and not cut short
    sung_s = len(contour.between(start_s, stop_s)[0]) * contour.hop_s
    return count + 1 if sung_s >= min(_SETTLED_S, _SETTLED_SHARE * (stop_s - start_s)) else count


def without_cut_note(contour: Contour, sung: list[Target]) -> list[Target]:
    """Less what had only just begun as the take ended."""
    if not sung or sung[-1].end_s < contour.duration_s - 3 * contour.hop_s:
        return sung
    latest_s = contour.duration_s - min(_SETTLED_S, _SETTLED_SHARE * usual_length_s(sung))
    return [note for note in sung if note.start_s <= latest_s]


def _better(likely: _Fit, other: _Fit) -> float:
    return other.offset_s if other.merit > _CLEARLY_BETTER * max(0.0, likely.merit) else likely.offset_s


def _best_fit(
    contour: Contour, sung: list[Target], targets: list[Target], around_s: float, reach_s: float
) -> _Fit:
    notes, starts_s, ends_s = np.array(targets).T
    offsets_s = around_s + np.arange(-reach_s, reach_s + _STEP_S / 2, _STEP_S)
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
    left_out_s = np.clip(contour.times_s[0] - offsets_s - starts_s[0] - _ONSET_REACH_S, 0, MAX_OFFSET_S)
    merit = np.array(scores) - _LEFT_OUT * left_out_s / contour.hop_s - 0.01 * np.abs(offsets_s - around_s)
    first = last = best = int(np.argmax(merit))
    good = merit >= merit[best] - max(0.5, 0.004 * merit[best])
    while first and good[first - 1]:
        first -= 1
    while last + 1 < len(good) and good[last + 1]:
        last += 1
    # Where notes are sung short, a range of shifts fits equally. Their beginnings choose among those.
    earliest_s, latest_s = float(offsets_s[first]), float(offsets_s[last])
    onsets_s = np.array([note.start_s for note in sung])
    low = np.searchsorted(onsets_s, starts_s + earliest_s - _ONSET_REACH_S)
    high = np.searchsorted(onsets_s, starts_s + latest_s + _ONSET_REACH_S)
    delays_s = (onsets_s[low[low < high]] - starts_s[low < high]).tolist() or [around_s]
    offset_s = min(latest_s, max(earliest_s, float(np.median(delays_s))))
    return _Fit(float(merit[best]), round(offset_s, 3) + 0.0)
