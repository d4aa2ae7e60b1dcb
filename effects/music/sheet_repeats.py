"""Writes out repeats, with their first and second endings."""

from collections.abc import Sized
from dataclasses import dataclass
from typing import Generic, TypeVar

from effects.core.errors import InputError

MOST_PLAYED = 50_000
TOO_LONG = (
    f"with its repeats the sheet has over {MOST_PLAYED:,} chords. Repeat less; a sheet loops by itself."
)

Bar = TypeVar("Bar", bound=Sized)


@dataclass
class _Endings:
    body: slice
    """What is played before each of them."""
    line: int
    passes: int = 0
    """Those that have an ending so far."""
    start: int = 0
    count: int = 0
    """Of the latest ending: where it starts, and how many passes take it. 0 once its :| is passed."""


class Repeats(Generic[Bar]):
    """Takes bars and signs as they are written. A bar's length is its number of chords."""

    def __init__(self) -> None:
        self.played: list[Bar] = []
        self._chords = 0
        self._open: list[tuple[int, int]] = []
        """The start and the line of each |: that has no :| yet."""
        self._usual_start = 0
        self._endings: _Endings | None = None

    def add(self, bars: list[Bar], times: int = 1) -> None:
        self._chords += times * sum(map(len, bars))
        if self._chords > MOST_PLAYED:
            raise InputError(TOO_LONG)
        self.played += bars * times

    def again(self, start: int, times: int) -> None:
        """So that the bars from `start` on are played that many times in all."""
        if times > 1:
            self.add(self.played[start:], times - 1)

    def begin_section(self) -> None:
        """A :| with no |: goes back to here."""
        self._usual_start = len(self.played)
        if self._endings and self._endings.count and self._endings.passes > self._endings.count:
            self._endings = None

    def open(self, line: int) -> None:
        self._leave_endings()
        self._open.append((len(self.played), line))

    def close(self, times: int | None) -> None:
        if endings := self._endings:
            if not endings.count:
                raise InputError(f"ending {endings.passes + 1} is missing. Mark it as in :|2. G |.")
            count = times - 1 if times and endings.passes == 1 else endings.count
            self.add(self.played[endings.body] + self.played[endings.start :], max(0, count - 1))
            self.add(self.played[endings.body])
            endings.count = 0
            return
        start = self._open.pop()[0] if self._open else self._usual_start
        if start == len(self.played):
            raise InputError("this repeat has no chords. Write it as in |: C | G :|.")
        self.again(start, times or 2)
        self._usual_start = len(self.played)

    def ending(self, passes: list[int], line: int) -> None:
        if passes[0] == 1:
            self._leave_endings()
            start = self._open.pop()[0] if self._open else self._usual_start
            self._endings = _Endings(slice(start, len(self.played)), line)
        endings = self._endings
        if not endings or endings.count or passes != [endings.passes + 1 + n for n in range(len(passes))]:
            raise InputError("the endings are out of order. Write them as in |: C |1. F :|2. G |.")
        endings.passes += len(passes)
        endings.start, endings.count = len(self.played), len(passes)

    def finished(self) -> list[Bar]:
        if self._open:
            raise InputError(f"line {self._open[-1][1]}: this repeat never ends. Close it with :|.")
        if self._is_in_first_ending() and self._endings:
            raise InputError(f"line {self._endings.line}: the first ending never ends. Close it with :|.")
        return self.played

    def _is_in_first_ending(self) -> bool:
        return self._endings is not None and self._endings.count == self._endings.passes

    def _leave_endings(self) -> None:
        if self._is_in_first_ending():
            raise InputError("the first ending before this never ends. Close it with :|.")
        self._endings = None
