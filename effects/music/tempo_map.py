"""Where beats and bars fall in time. Beats are counted in quarter notes, whatever the metre."""

import math
import re
from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from typing import Any, NamedTuple

from effects.core.errors import InputError

DEFAULT_BPM = 120.0
SLOWEST_BPM, FASTEST_BPM = 10, 1000
COMMON_TIME = (4, 4)
ROUGHLY = 0.08
"""Tempos that differ by less than this share count the same beat."""
_HAIR_S = _HAIR_BEATS = 1e-6


class _Unstated(float):
    pass


UNSTATED_BPM: float = _Unstated(DEFAULT_BPM)
"""The default of arguments that were released with 120, which must give way to a song's own tempo."""


class Tempo(NamedTuple):
    start_s: float
    bpm: float
    """Quarter notes a minute."""


class Metre(NamedTuple):
    start_s: float
    numerator: int
    denominator: int


class TempoMap:
    """The first tempo and metre hold from the start. Of several at one time, the last counts.

    Beat 0 is the first bar line, at `first_bar_s`, so a pickup has negative beats. A metre begins a bar.
    """

    def __init__(
        self, tempos: Iterable[Tempo], metres: Iterable[Metre] = (), first_bar_s: float = 0.0
    ) -> None:
        self.first_bar_s = first_bar_s
        self.tempos = [Tempo(*each) for each in _changes(tempos)]
        self.metres = [Metre(*each) for each in _changes(metres)] or [Metre(0.0, *COMMON_TIME)]
        self._starts_s = [each.start_s for each in self.tempos]
        self._start_beats = [0.0]
        for (start_s, bpm), end_s in zip(self.tempos, self._starts_s[1:], strict=False):
            self._start_beats.append(self._start_beats[-1] + (end_s - start_s) * bpm / 60)
        lead_beats = self.beats(first_bar_s)
        self._start_beats = [beat - lead_beats for beat in self._start_beats]
        self._bar_lines_s = [first_bar_s]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, TempoMap) and self._facts() == other._facts()

    def __repr__(self) -> str:
        return f"TempoMap{self._facts()!r}"

    @classmethod
    def steady(cls, bpm: float, metre: tuple[int, int] = COMMON_TIME) -> "TempoMap":
        return cls([Tempo(0.0, bpm)], [Metre(0.0, *metre)])

    def beats(self, seconds: float) -> float:
        """Quarter notes from the first bar line."""
        index = self._index_at(seconds)
        return self._start_beats[index] + (seconds - self._starts_s[index]) * self.tempos[index].bpm / 60

    def seconds(self, beats: float) -> float:
        index = max(0, bisect_right(self._start_beats, beats) - 1)
        return self._starts_s[index] + (beats - self._start_beats[index]) * 60 / self.tempos[index].bpm

    def metre_at(self, seconds: float) -> Metre:
        return self.metres[self._metre_index_at(seconds)]

    def bpm_at(self, seconds: float) -> float:
        return self.tempos[self._index_at(seconds)].bpm

    def tempo_changes_s(self, after_s: float, before_s: float) -> list[float]:
        return self._starts_s[bisect_right(self._starts_s, after_s) : bisect_left(self._starts_s, before_s)]

    def next_change_s(self, after_s: float) -> float:
        """Of tempo or metre; infinity if there is none."""
        tempo, metre = self._index_at(after_s) + 1, self._metre_index_at(after_s) + 1
        tempo_s = self.tempos[tempo].start_s if tempo < len(self.tempos) else math.inf
        return min(tempo_s, self.metres[metre].start_s if metre < len(self.metres) else math.inf)

    def moved_s(self, at_s: float, count: float, *, in_bars: bool) -> float:
        """That many bars or beats later, or earlier if it is negative, in the metre that they begin in."""
        _, numerator, denominator = self.metre_at(at_s + (_HAIR_S if count > 0 else -_HAIR_S))
        quarters = count * (numerator if in_bars else 1) * 4 / denominator
        return self.seconds(self.beats(at_s) + quarters)

    def bar_line_s(self, bars: int) -> float:
        """After that many bars. Each is counted only once, however many times are asked for."""
        while len(self._bar_lines_s) <= bars:
            self._bar_lines_s.append(self.moved_s(self._bar_lines_s[-1], 1, in_bars=True))
        return self._bar_lines_s[bars]

    def metre_start_beat(self, metre: Metre) -> float:
        """The bar line from which that one of `metres` counts its bars."""
        return self.beats(metre.start_s) if metre.start_s else 0.0

    def counted_beats(self, from_s: float, to_s: float) -> list[tuple[float, int]]:
        """The metre's own beats, such as eighths in 6/8: each one's time, and its place in the bar."""
        counted = []
        ends_s = [metre.start_s - 2 * _HAIR_S for metre in self.metres[1:]]
        for metre, end_s in zip(self.metres, [*ends_s, to_s], strict=True):
            origin, step = self.metre_start_beat(metre), 4 / metre.denominator
            first = math.ceil((self.beats(max(from_s, metre.start_s)) - origin - _HAIR_BEATS) / step)
            last = math.floor((self.beats(min(to_s, end_s) + _HAIR_S) - origin) / step)
            counted += [
                (max(0.0, self.seconds(origin + count * step)), count % metre.numerator + 1)
                for count in range(first, last + 1)
            ]
        return counted

    def _facts(self) -> tuple[object, ...]:
        return self.tempos, self.metres, self.first_bar_s

    def _metre_index_at(self, seconds: float) -> int:
        return max(0, bisect_right(self.metres, seconds, key=lambda metre: metre.start_s) - 1)

    def _index_at(self, seconds: float) -> int:
        return max(0, bisect_right(self._starts_s, seconds) - 1)


def bar_beats(metre: tuple[int, int]) -> float:
    return 4 * metre[0] / metre[1]


def stated_bpm(bpm: float | None) -> float | None:
    return None if isinstance(bpm, _Unstated) else bpm


def check_bpm(bpm: float) -> float:
    if not SLOWEST_BPM <= bpm <= FASTEST_BPM:
        raise InputError(f"bpm must be from {SLOWEST_BPM} to {FASTEST_BPM}, not {bpm:g}.")
    return bpm


def parse_metre(value: object) -> tuple[int, int]:
    if not (
        isinstance(value, str) and (found := re.fullmatch(r"([1-9]\d?) ?/ ?(1|2|4|8|16|32)", value.strip()))
    ):
        raise InputError(f'metre must be one such as "3/4" or "6/8", in quotes, not {value!r}.')
    return int(found[1]), int(found[2])


def _changes(points: Iterable[tuple[Any, ...]]) -> list[tuple[Any, ...]]:
    changes: list[tuple[Any, ...]] = []
    for start_s, values in sorted({each[0]: each[1:] for each in points}.items()):
        if not changes or values != changes[-1][1:]:
            changes.append((start_s if changes else 0.0, *values))
    return changes
