"""Follows a singer through notes in free tempo, by their own pitch and not by the piano's.

A flat F is as near to E as to F, so no one note shows where the singer is. The follower keeps a cost for each
number of targets done and each offset that the singer may have, and believes the cheapest.
"""

from copy import copy

import numpy as np

from effects.core.audio import Doubles
from effects.trainer.contour import Contour
from effects.trainer.targets import Target

# Under `_HELD_S` a note has to fit to count. Under `_PLAIN_S` it may well be a crack, a fall or a cough.
_SHORTEST_S, _PLAIN_S, _HELD_S, _SETTLED_S = 0.12, 0.18, 0.25, 0.35
_BREATH_S, _LONGEST_CRACK_S = 0.04, 0.085
_SLIDE_SEMITONES = 1.2
_MOST_UNDECIDED = 2  # short notes: the one that may go on, and its crack
_MOST_RETRIES, _MOST_FALSE_STARTS, _MOST_RETURNS = 2, 4, 3
_OFFSETS = np.arange(-6, 6, 0.25)
"""In semitones, within an octave."""

_MISFIT_COST = 2.0  # for a semitone, and growing as the square
_KEY_COSTS, _DRIFT_COST = 0.6 * np.minimum(1, _OFFSETS**2), 0.15
# The next target, sung too soon, is a wrong note until the one after shows that a target was skipped.
_WRONG_NOTE_COST, _SKIP_COST = 1.4, 1.6
_RETRY_COST, _WAVERING_COST = 0.65, 0.1
# A retry mends something. Two that change nothing cost more than a wrong note and then the right one.
_REPEAT_COST, _UNCHANGED_SEMITONES = 0.8, 0.35
_TRUE_PITCH_COST = 0.1  # of a retry that drops the singer's offset
# One wrong first note is likelier a false start than another key. Two in the same key are not.
_FALSE_START_COST, _WRONG_START_COST, _RESTART_COST = 0.45, 0.55, 2.0
_FALSE_START_SEMITONES = 0.9
_UNHEARD_REPEAT_COST, _OCTAVE_COST, _OCTAVE_SEMITONES = 0.1, 0.8, 9
_PLAINLY_CHEAPER = 0.5
_PASSING_COSTS = (0.2, 0.55)  # of passing over a note of `_SHORTEST_S`, and one of `_HELD_S`
_CRACK_COST = 0.6  # of counting a brief sound that comes out of a held note


class Follower:
    """A note that was held and left answers the target, unless it is another try at the one before.

    A short note answers it only if it fits.
    """

    def __init__(self, target_count: int) -> None:
        self.position = 0
        """How many targets are done. It goes back only if the notes fit plainly better so."""
        self.heard_until_s = 0.0
        self._last: Target | None = None
        self._retries = self._returns = 0
        self._costs = np.full((target_count + 1, len(_OFFSETS)), np.inf)
        self._costs[0] = _KEY_COSTS

    @property
    def reached(self) -> int | None:
        """`position`, or None after a retry, which may as well have been a wrong note for the next target."""
        return None if self._retries else self.position

    def listen(self, contour: Contour, wanted: list[float], *, has_ended: bool = False) -> None:
        """`contour` is the singing since `heard_until_s`, and `wanted` are all of the targets' notes."""
        sounding = None
        short: list[Target] = []
        for note in contour.held_notes():
            is_sounding = note.end_s >= contour.duration_s - _BREATH_S
            if is_sounding and not (has_ended and _length_s(note) >= _SETTLED_S):
                sounding = note
            elif _length_s(note) >= _HELD_S:
                self._take_all([*short, note], wanted)
                short = []
            elif _length_s(note) >= _SHORTEST_S:
                short.append(note)
        # A short note may be the scoop of the next, or go on after a crack, so what follows has to tell.
        if short and not (
            has_ended or _has_paused(contour, short[-1].end_s) or self._is_run(short, sounding, wanted)
        ):
            short = short[:-_MOST_UNDECIDED]
        self._take_all(short, wanted)
        if has_ended or not (sounding and self._may_be_sliding(sounding, wanted)):
            self._move()

    def _move(self) -> None:
        if self._returns == _MOST_RETURNS:  # otherwise a lesson might never end
            self._costs[: self.position] = np.inf
        likeliest = _likeliest(self._costs)
        if likeliest >= self.position:
            self.position = likeliest
        elif self._costs.min() + _PLAINLY_CHEAPER < self._costs[self.position :].min():
            self.position, self._retries, self._returns = likeliest, 0, self._returns + 1

    def _is_run(self, short: list[Target], sounding: Target | None, wanted: list[float]) -> bool:
        """Whether those notes answer targets, and the sounding one the next."""
        if sounding is None:
            return False
        (trial := copy(self))._take_all(short, wanted)
        further = _likeliest(trial._costs_after(sounding, wanted))
        return _likeliest(self._costs) < _likeliest(trial._costs) < further

    def _take_all(self, notes: list[Target], wanted: list[float]) -> None:
        if self.position < len(wanted):
            for note in notes:
                self._take(note, wanted)

    def _take(self, note: Target, wanted: list[float]) -> None:
        before, costs = max(self.position, _likeliest(self._costs)), self._costs_after(note, wanted)
        self.heard_until_s = note.end_s
        if _likeliest(costs) > before:
            self._retries = 0
        elif _likeliest(costs) > _likeliest(self._costs):
            pass  # they may have begun again, and be on their way
        elif _length_s(note) < _PLAIN_S:
            if self._last and self._is_legato(note):
                self._last = self._last._replace(end_s=note.end_s)
            self._costs = costs
            return
        elif not self._goes_on(note) or self._has_leapt(note) or not (before or self._is_unchanged(note)):
            self._retries += 1
        # Otherwise one who cannot find the note would stay for good.
        if self._retries > (_MOST_RETRIES if before else _MOST_FALSE_STARTS) and before < len(wanted):
            costs[: before + 1], self._retries = np.inf, 0
        self._costs, self._last = costs, note

    def _may_be_sliding(self, sounding: Target, wanted: list[float]) -> bool:
        """Onto the target, as one does who watches the needle. Then the target has to stay."""
        if not (self._last and _length_s(self._last) >= _HELD_S and self._is_legato(sounding)):
            return False
        if self._has_leapt(sounding):
            return False
        if _length_s(sounding) < _SETTLED_S:
            return True
        return _likeliest(self._costs_after(sounding, wanted)) <= _likeliest(self._costs)

    def _is_legato(self, note: Target) -> bool:
        return self._last is not None and note.start_s - self._last.end_s < _BREATH_S

    def _is_unchanged(self, note: Target) -> bool:
        return self._last is not None and abs(note.note - self._last.note) < _UNCHANGED_SEMITONES

    def _has_leapt(self, note: Target) -> bool:
        return self._last is not None and abs(note.note - self._last.note) > _SLIDE_SEMITONES

    def _goes_on(self, note: Target) -> bool:
        """With no new try: legato, or on the same pitch after a crack in the voice or a dropout."""
        is_soon = self._last is not None and note.start_s - self._last.end_s < _LONGEST_CRACK_S
        return self._is_legato(note) or (is_soon and self._is_unchanged(note))

    def _retry_cost(self, note: Target) -> float:
        if self._goes_on(note):
            return _WAVERING_COST
        return _REPEAT_COST if self._is_unchanged(note) else _RETRY_COST

    def _costs_after(self, note: Target, wanted: list[float]) -> Doubles:
        drifted = np.minimum(np.roll(self._costs, 1, axis=1), np.roll(self._costs, -1, axis=1)) + _DRIFT_COST
        before = np.minimum(self._costs, drifted)
        steps = np.diff(wanted, prepend=np.nan)[:, np.newaxis]
        leap = note.note - self._last.note if self._last else 0.0
        ready = before[:-1].copy()
        for place in np.flatnonzero(steps[:-1] == 0):  # "la la" on one pitch is heard as one note
            ready[place + 1] = np.minimum(ready[place + 1], ready[place] + _UNHEARD_REPEAT_COST)
        errors = note.note - np.array(wanted)[:, np.newaxis]
        misfit = _misfit(errors - _OFFSETS)
        costs = np.full(self._costs.shape, np.inf)
        costs[1:] = np.minimum(
            ready + np.minimum(misfit + _octave_cost(leap - steps), _WRONG_NOTE_COST),
            before[1:]
            + (self._retry_cost(note) + _octave_cost(np.array(leap)))
            + np.minimum(misfit, _misfit(errors) + _TRUE_PITCH_COST),
        )
        costs[2:] = np.minimum(costs[2:], before[:-2] + _SKIP_COST + misfit[1:])
        if _misfit(errors[0]) >= _MISFIT_COST * _FALSE_START_SEMITONES**2:
            # The next note shows whether the singer tries again or carries on.
            is_same = self._goes_on(note) and self._is_unchanged(note)
            costs[0] = self._costs[0] + (_WAVERING_COST if is_same else _FALSE_START_COST)
            costs[1] = np.minimum(costs[1], self._costs[0] + _WRONG_START_COST)
        if not self._goes_on(note):
            costs[1] = np.minimum(costs[1], before.min() + _RESTART_COST + _KEY_COSTS + misfit[0])
        if (length_s := _length_s(note)) >= _HELD_S:
            return costs
        if length_s < _PLAIN_S and self._last and _length_s(self._last) >= _HELD_S and self._goes_on(note):
            costs += _CRACK_COST
        passed = self._costs + np.interp(length_s, (_SHORTEST_S, _HELD_S), _PASSING_COSTS)
        return np.asarray(np.minimum(costs, passed))


def _has_paused(contour: Contour, since_s: float) -> bool:
    voiced_s = [since_s, *contour.between(since_s, contour.duration_s)[0], contour.duration_s]
    return bool(np.diff(voiced_s).max() > _LONGEST_CRACK_S)


def _misfit(errors_semitones: Doubles) -> Doubles:
    return np.asarray(_MISFIT_COST * ((errors_semitones + 6) % 12 - 6) ** 2)


def _octave_cost(leap_errors_semitones: Doubles) -> Doubles:
    """Any octave will do, but a singer seldom changes it between two notes."""
    return np.asarray(_OCTAVE_COST * (np.abs(leap_errors_semitones) > _OCTAVE_SEMITONES))


def _likeliest(costs: Doubles) -> int:
    return int(np.argmin(costs.min(axis=1)))


def _length_s(note: Target) -> float:
    return note.end_s - note.start_s
