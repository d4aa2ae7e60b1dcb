"""Times as a remix writes them: in seconds, on a clock, or in bars and beats."""

import math
import re
from typing import Any, NamedTuple

from effects.core.errors import InputError
from effects.core.parameters import Number
from effects.music.tempo_map import TempoMap, bar_beats

LONGEST_S = 86400
_NUMBER = r"(\d{1,6}(?:\.\d+)?)"
_SECONDS = re.compile(rf"{_NUMBER} ?s")
_CLOCK = re.compile(r"(\d{1,4}):([0-5]\d(?:\.\d+)?)")
_PLACE = re.compile(rf"bar (-?\d{{1,6}})(?:,? beat {_NUMBER})?")
_LENGTH = re.compile(rf"(?=.)(?:{_NUMBER} bars?)?,? ?(?:{_NUMBER} beats?)?")
_HAIR_BEATS = 1e-6
_BEAT_DECIMALS = 6


class Span(NamedTuple):
    """A length. A place is the length that lies before it. A beat is the metre's: an eighth in 6/8."""

    seconds: float = 0.0
    bars: float = 0.0
    beats: float = 0.0
    is_musical: bool = False

    def place_s(self, tempo_map: TempoMap) -> float:
        """Bars count from the map's first bar line, which a pickup may come before."""
        if not self.is_musical:
            return _within_a_day(self.seconds)
        if self.bars >= 0:
            return self.end_s(tempo_map, tempo_map.first_bar_s)
        bar_line_s = tempo_map.seconds(self.bars * bar_beats(tempo_map.metres[0][1:]))
        return tempo_map.moved_s(bar_line_s, self.beats, in_bars=False)

    def end_s(self, tempo_map: TempoMap, start_s: float, direction: int = 1) -> float:
        """Where it ends if it begins at `start_s`, or with a `direction` of -1 the other way round."""
        at_s, bars = start_s + direction * self.seconds, self.bars
        if at_s == tempo_map.first_bar_s and direction == 1:
            at_s, bars = tempo_map.bar_line_s(int(bars)), bars % 1
        while bars > 0 and abs(at_s) <= LONGEST_S:  # one by one, as the metre may change
            at_s, bars = tempo_map.moved_s(at_s, direction * min(1, bars), in_bars=True), bars - 1
        if self.beats:
            at_s = tempo_map.moved_s(at_s, direction * self.beats, in_bars=False)
        return _within_a_day(at_s)


def span_of(value: object, name: str, *, is_place: bool, may_be_pickup: bool = False) -> Span:
    """A plain number is seconds. A pickup lies in bar 0 or before."""
    if not isinstance(value, str):
        return Span(Number(0, 0, LONGEST_S, "").named(name).check(value))
    text = " ".join(value.lower().split())
    if found := _SECONDS.fullmatch(text):
        return Span(float(found[1]))
    if found := _CLOCK.fullmatch(text):
        return Span(60 * int(found[1]) + float(found[2]))
    if is_place and (found := _PLACE.fullmatch(text)):
        bar, beat = int(found[1]), float(found[2] or 1)
        if beat >= 1 and (bar >= 1 or may_be_pickup):
            return Span(0, bar - 1, beat - 1, is_musical=True)
    if not is_place and (found := _LENGTH.fullmatch(text)) and any(found.groups()):
        return Span(0, float(found[1] or 0), float(found[2] or 0), is_musical=True)
    musical = '"bar 9" or "bar 9 beat 3", counted from 1' if is_place else '"4 bars" or "2 beats"'
    raise InputError(f'{name} must be a time such as "12.5 s", "1:23.5", {musical}, not {value!r}.')


def span_in(table: dict[str, Any], name: str, *, is_place: bool, may_be_pickup: bool = False) -> Span | None:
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
    return span_of(table[key], key, is_place=is_place, may_be_pickup=may_be_pickup) if key in table else None


def bar_at(tempo_map: TempoMap, at_s: float) -> int:
    """How many bar lines after the first have come by then. Negative in a pickup."""
    beats = tempo_map.beats(at_s) + _HAIR_BEATS
    if beats < 0:
        return math.floor(beats / bar_beats(tempo_map.metres[0][1:]))
    low, high = 0, 1
    while tempo_map.beats(tempo_map.bar_line_s(high)) <= beats:
        low, high = high, 2 * high
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (
            (middle, high) if tempo_map.beats(tempo_map.bar_line_s(middle)) <= beats else (low, middle)
        )
    return low


def bar_line_s(tempo_map: TempoMap, bars: int) -> float:
    return Span(bars=bars, is_musical=True).place_s(tempo_map)


def next_bar_line_s(tempo_map: TempoMap, at_s: float) -> float:
    """At that time or after it."""
    bars = bar_at(tempo_map, at_s)
    is_on_it = tempo_map.beats(at_s) - tempo_map.beats(bar_line_s(tempo_map, bars)) < _HAIR_BEATS
    return bar_line_s(tempo_map, bars if is_on_it else bars + 1)


def written_place(tempo_map: TempoMap, at_s: float) -> str:
    """Such as "bar 9 beat 3.5"."""
    bars = bar_at(tempo_map, at_s)
    line_s = bar_line_s(tempo_map, bars)
    quarters = tempo_map.beats(at_s) - tempo_map.beats(line_s)
    beats = round(quarters * tempo_map.metre_at(line_s + 1e-6).denominator / 4, _BEAT_DECIMALS)
    beat = f"{beats + 1:.{_BEAT_DECIMALS}f}".rstrip("0").rstrip(".")
    return f"bar {bars + 1} beat {beat}" if beats > 2 * _HAIR_BEATS else f"bar {bars + 1}"


def _within_a_day(at_s: float) -> float:
    if at_s > LONGEST_S:
        raise InputError("a time lies more than a day into the remix. Correct it.")
    return at_s
