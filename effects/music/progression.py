"""Chord progressions as typed: "C Am7 F/A:2 G:2"."""

import itertools
import math
import re
from collections.abc import Iterator
from typing import NamedTuple

from effects.core.errors import InputError
from effects.core.events import NOTE_OFF, NOTE_ON, USUAL_VELOCITY
from effects.music.chord_symbols import doubts, parse_chord
from effects.music.tempo_map import DEFAULT_BPM, check_bpm

_BEATS_RANGE = (1 / 16, 1024)
_DEFAULT_BEATS = 4.0
RESTS = ("-", "nc", "n.c.", "rest", "r")
# Spaces, commas and bar lines part the chords, but not the changes in C7(b9, #11).
_WORD = re.compile(r"(?:\([^()|;]*\)|[^\s,;|])+")


class Step(NamedTuple):
    notes: tuple[int, ...]
    beats: float


class Progression:
    """Chords with lengths in beats, repeating without end."""

    def __init__(self, text: str, bpm: float = DEFAULT_BPM) -> None:
        self.bpm = check_bpm(bpm)
        words = _WORD.findall(text)
        self.steps = [_parse_step(word) for word in words]
        self.warnings = doubts(word.partition(":")[0] for word in words)
        if not self.steps:
            raise InputError('the progression has no chords. Write them as in "C Am7 F/A:2 G:2".')

    def messages(self) -> Iterator[tuple[bytes, float]]:
        """Yield (MIDI bytes, seconds) while anything changes. Notes shared by two chords are held."""
        held: tuple[int, ...] = ()
        beat = 0.0
        changes = len({frozenset(step.notes) for step in self.steps}) > 1
        for notes, beats in itertools.cycle(self.steps) if changes else self.steps:
            seconds = beat * 60 / self.bpm
            yield from ((bytes((NOTE_OFF, note, 0)), seconds) for note in held if note not in notes)
            yield from (
                (bytes((NOTE_ON, note, USUAL_VELOCITY)), seconds) for note in notes if note not in held
            )
            held = notes
            beat += beats


def split_length(word: str, beats: float) -> tuple[str, float]:
    """Part "Am:3/2" into its name and its beats, which are `beats` if it gives none."""
    symbol, colon, length = word.partition(":")
    if colon:
        numerator, slash, denominator = length.partition("/")
        try:
            beats = float(numerator) / (float(denominator) if slash else 1)
        except (ValueError, ZeroDivisionError):
            beats = math.nan
    if not _BEATS_RANGE[0] <= beats <= _BEATS_RANGE[1]:
        raise InputError(f"the length in {word!r} must be from 1/16 to 1024 beats, as in Am:2 or G:1.5.")
    return symbol, beats


def _parse_step(word: str) -> Step:
    symbol, beats = split_length(word, _DEFAULT_BEATS)
    return Step(() if symbol.lower() in RESTS else parse_chord(symbol), beats)
