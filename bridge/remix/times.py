"""Times as a remix writes them: in seconds, on a clock, or in bars and beats."""

import re
from typing import Any, NamedTuple

from effects.core.errors import InputError
from effects.core.parameters import Number
from effects.music.tempo_map import TempoMap

LONGEST_S = 86400
_NUMBER = r"(\d{1,6}(?:\.\d+)?)"
_SECONDS = re.compile(rf"{_NUMBER} ?s")
_CLOCK = re.compile(r"(\d{1,4}):([0-5]\d(?:\.\d+)?)")
_PLACE = re.compile(rf"bar (\d{{1,6}})(?:,? beat {_NUMBER})?")
_LENGTH = re.compile(rf"(?=.)(?:{_NUMBER} bars?)?,? ?(?:{_NUMBER} beats?)?")


class Span(NamedTuple):
    """A length. A place is the length that lies before it. A beat is the metre's: an eighth in 6/8."""

    seconds: float = 0.0
    bars: float = 0.0
    beats: float = 0.0

    def end_s(self, tempo_map: TempoMap, start_s: float = 0.0, direction: int = 1) -> float:
        """Where it ends if it begins at `start_s`, or with a `direction` of -1 the other way round."""
        at_s, bars = start_s + direction * self.seconds, self.bars
        if at_s == 0 and direction == 1:
            at_s, bars = tempo_map.bar_line_s(int(bars)), bars % 1
        while bars > 0 and abs(at_s) <= LONGEST_S:  # one by one, as the metre may change
            at_s, bars = tempo_map.moved_s(at_s, direction * min(1, bars), in_bars=True), bars - 1
        if self.beats:
            at_s = tempo_map.moved_s(at_s, direction * self.beats, in_bars=False)
        if at_s > LONGEST_S:
            raise InputError("a time lies more than a day into the remix. Correct it.")
        return at_s


def span_of(value: object, name: str, *, is_place: bool) -> Span:
    """A plain number is seconds."""
    if not isinstance(value, str):
        return Span(Number(0, 0, LONGEST_S, "").named(name).check(value))
    text = " ".join(value.lower().split())
    if found := _SECONDS.fullmatch(text):
        return Span(float(found[1]))
    if found := _CLOCK.fullmatch(text):
        return Span(60 * int(found[1]) + float(found[2]))
    if found := (_PLACE if is_place else _LENGTH).fullmatch(text):
        bars, beats = (float(each or is_place) - is_place for each in found.groups())
        if min(bars, beats) >= 0 and any(found.groups()):
            return Span(0, bars, beats)
    musical = '"bar 9" or "bar 9 beat 3", counted from 1' if is_place else '"4 bars" or "2 beats"'
    raise InputError(f'{name} must be a time such as "12.5 s", "1:23.5", {musical}, not {value!r}.')


def span_in(table: dict[str, Any], name: str, *, is_place: bool) -> Span | None:
    """From `name`, as text, or from `name_s`, as a number."""
    in_seconds = f"{name}_s"
    if name in table and in_seconds in table:
        raise InputError(f"it has both {name} and {in_seconds}. Keep one.")
    if name in table and not isinstance(table[name], str):
        example = "bar 9" if is_place else "4 bars"
        raise InputError(f'{name} needs a unit, as in {name} = "{example}". For seconds, write {in_seconds}.')
    if isinstance(table.get(in_seconds), str):
        raise InputError(f"{in_seconds} must be a number of seconds. For a time in quotes, write {name}.")
    key = name if name in table else in_seconds
    return span_of(table[key], key, is_place=is_place) if key in table else None
