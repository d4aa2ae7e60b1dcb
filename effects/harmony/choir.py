"""Gives the notes that should sound to the shifter's voices."""

from collections.abc import Hashable, Mapping
from itertools import permutations
from typing import NamedTuple

from effects.core.audio import Records
from effects.harmony.state import INTERVAL, NEAR_NOTE

MOST_VOICES = 6
SLOTS = 2 * MOST_VOICES
"""As many again may be fading."""


class Line(NamedTuple):
    """What one voice should sing."""

    rule: int
    note: float
    offset_semitones: float
    gain: float


class Choir:
    def __init__(self, voices: Records) -> None:
        self._voices = voices
        self.slots: dict[Hashable, int] = {}

    def sing(self, lines: Mapping[Hashable, Line], *, glides: bool) -> None:
        """Exactly these, six at most. A voice that is freed takes the nearest new note."""
        voices, wanted = self._voices, lines
        for key in [key for key in self.slots if key not in wanted]:
            voices[self.slots.pop(key)]["wanted_gain"] = 0
        new = [key for key in wanted if key not in self.slots]
        free = [index for index in range(SLOTS) if index not in self.slots.values()]
        fading = sorted(
            (each for each in free if voices[each]["gain"]), key=lambda each: -voices[each]["gain"]
        )
        for key, index in self._nearest_pairs(new, fading[:MOST_VOICES], wanted):
            voice, line = voices[index], wanted[key]
            note = voice["note"] + _way(voice["note"], line)
            if not glides and note != voice["note"]:
                index = self._quietest(fading)
            self._begin(key, index, line._replace(note=note), is_placed=bool(voice["is_placed"]))
        for key in (each for each in new if each not in self.slots):
            self._begin(key, self._quietest(fading), wanted[key], is_placed=False)
        total = max(1, len(wanted)) ** 0.5
        for key, line in wanted.items():
            voice = voices[self.slots[key]]
            voice["offset"], voice["wanted_gain"] = line.offset_semitones, line.gain / total

    def _nearest_pairs(
        self, keys: list[Hashable], fading: list[int], lines: Mapping[Hashable, Line]
    ) -> list[tuple[Hashable, int]]:
        """Those that move least in all."""
        if not keys:
            return []
        fading = [each for each in fading if self._voices[each]["rule"] == lines[keys[0]].rule != INTERVAL]
        costs = {
            (key, each): _way(self._voices[each]["note"], lines[key]) ** 2 for key in keys for each in fading
        }
        if len(fading) >= len(keys):
            pairings = ([*zip(keys, each, strict=True)] for each in permutations(fading, len(keys)))
        else:
            pairings = ([*zip(each, fading, strict=True)] for each in permutations(keys, len(fading)))
        return min(pairings, key=lambda pairs: sum(map(costs.__getitem__, pairs)))

    def _quietest(self, fading: list[int]) -> int:
        free = (index for index in range(SLOTS) if index not in self.slots.values())
        index = min(free, key=lambda each: each in fading and self._voices[each]["gain"])
        self._voices[index]["is_singing"] = False
        return index

    def _begin(self, key: Hashable, index: int, line: Line, *, is_placed: bool) -> None:
        voice, self.slots[key] = self._voices[index], index
        voice["rule"], voice["note"], voice["is_placed"] = line.rule, line.note, is_placed


def _way(note: float, line: Line) -> float:
    """In semitones, to the line's note, in the nearest octave if that is free."""
    return float((line.note - note + 6) % 12 - 6 if line.rule == NEAR_NOTE else line.note - note)
