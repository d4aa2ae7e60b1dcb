"""Chord symbols: reading them, voicing them, and naming what is held."""

import re
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from effects.core.errors import InputError, suggest
from effects.core.notes import (
    PITCH_CLASS_NAMES,
    PITCH_CLASS_PATTERN,
    is_pitch_class,
    note_name,
    pitch_class,
    plain_accidentals,
)


class Quality(NamedTuple):
    semitones: tuple[int, ...]
    suffixes: tuple[str, ...]
    """The ways it is written after the root; the first is used for display."""


QUALITIES = {
    "major": Quality((0, 4, 7), ("", "M", "maj", "major")),
    "minor": Quality((0, 3, 7), ("m", "min", "mi", "minor", "-")),
    "7": Quality((0, 4, 7, 10), ("7", "dom7")),
    "maj7": Quality((0, 4, 7, 11), ("maj7", "M7", "ma7", "Δ", "Δ7")),
    "m7": Quality((0, 3, 7, 10), ("m7", "min7", "mi7", "-7")),
    "sus2": Quality((0, 2, 7), ("sus2",)),
    "sus4": Quality((0, 5, 7), ("sus4", "sus")),
    "dim": Quality((0, 3, 6), ("dim", "°", "o")),
    "aug": Quality((0, 4, 8), ("aug", "+")),
    "6": Quality((0, 4, 7, 9), ("6", "maj6")),
    "add9": Quality((0, 4, 7, 14), ("add9", "add2", "2", "majadd9")),
    "power": Quality((0, 7), ("5",)),
    "m6": Quality((0, 3, 7, 9), ("m6", "min6", "-6")),
    "dim7": Quality((0, 3, 6, 9), ("dim7", "°7", "o7")),
    "m7b5": Quality((0, 3, 6, 10), ("m7b5", "min7b5", "-7b5", "ø", "ø7")),
    "mmaj7": Quality((0, 3, 7, 11), ("mMaj7", "mM7", "minmaj7")),
    "7sus4": Quality((0, 5, 7, 10), ("7sus4", "7sus")),
    "7#5": Quality((0, 4, 8, 10), ("7#5", "aug7", "+7")),
    "7b5": Quality((0, 4, 6, 10), ("7b5",)),
    "madd9": Quality((0, 3, 7, 14), ("madd9",)),
    "69": Quality((0, 4, 7, 9, 14), ("6/9", "69")),
    "9": Quality((0, 4, 7, 10, 14), ("9",)),
    "maj9": Quality((0, 4, 7, 11, 14), ("maj9", "M9")),
    "m9": Quality((0, 3, 7, 10, 14), ("m9", "min9", "-9")),
    "7b9": Quality((0, 4, 7, 10, 13), ("7b9",)),
    "7#9": Quality((0, 4, 7, 10, 15), ("7#9",)),
    "11": Quality((0, 7, 10, 14, 17), ("11", "9sus4")),
    "m11": Quality((0, 3, 7, 10, 14, 17), ("m11", "min11")),
    "13": Quality((0, 4, 10, 14, 21), ("13",)),
}
KEY_SWITCH_QUALITIES = tuple(QUALITIES)[:12]
"""In the order of the key switches, from C upward."""

_LOWEST_ROOT = 48
_BY_SUFFIX = {suffix: quality for quality in QUALITIES.values() for suffix in quality.suffixes}
# M and m differ, so a suffix is matched in its own case first.
_BY_LOWER_SUFFIX = {suffix.lower(): q for suffix, q in _BY_SUFFIX.items() if not suffix.startswith("M")}
_BY_PITCH_CLASSES = {frozenset(step % 12 for step in q.semitones): q for q in QUALITIES.values()}


def build_chord(root: int, quality: str, inversion: int = 0) -> tuple[int, ...]:
    """The MIDI notes of a chord. Each inversion raises its lowest note by an octave."""
    notes = [root + step for step in QUALITIES[quality].semitones]
    for _ in range(inversion):
        notes = sorted([*notes[1:], notes[0] + 12])
    return tuple(notes)


def parse_chord(symbol: str) -> tuple[int, ...]:
    """The MIDI notes of a symbol such as Am7 or F/A: the root from C3 to B3, a slash bass below it."""
    text = "".join(plain_accidentals(symbol).split())
    body, _, bass = text.rpartition("/")
    if not (body and is_pitch_class(bass)):
        body, bass = text, ""
    match = re.fullmatch(f"({PITCH_CLASS_PATTERN})(.*)", body)
    if not match:
        raise InputError(f"{symbol!r} is not a chord. Start with a root from A to G, as in C, F#m or Bb7.")
    root_name, suffix = match.groups()
    suffix = re.sub(r"[()]", "", suffix)
    any_case = (
        suffix.lower() if not re.match(r"M(?!aj|AJ|a7|A7|[iI])", suffix) else f"maj{suffix[1:].lower()}"
    )
    quality = _BY_SUFFIX.get(suffix) or _BY_LOWER_SUFFIX.get(any_case)
    if quality is None:
        known = [root_name + each.suffixes[0] for each in QUALITIES.values()]
        raise InputError(f"{symbol!r} is not a known chord. {suggest(body, known)}")
    root = _LOWEST_ROOT + pitch_class(root_name)
    notes = tuple(root + step for step in quality.semitones)
    if bass:
        return (root - ((root - pitch_class(bass)) % 12 or 12), *notes)
    return notes


def name_chord(notes: Iterable[int]) -> str:
    """The symbol for those MIDI notes, such as Am7 or F/A; their names if they make no known chord."""
    return _name(tuple(sorted(set(notes))))


@lru_cache(maxsize=256)
def _name(notes: tuple[int, ...]) -> str:
    if not notes:
        return ""
    bass = notes[0] % 12
    # The last reading covers a bass note foreign to the chord, as in C/F#.
    for voicing, adds_fifth in ((notes, False), (notes, True), (notes[1:], False)):
        classes = list(dict.fromkeys(note % 12 for note in voicing))
        if voicing != notes and len(classes) < 3:
            continue
        for root in classes:
            steps = {(each - root) % 12 for each in classes}
            if adds_fifth and len(steps) > 2:
                steps.add(7)
            if quality := _BY_PITCH_CLASSES.get(frozenset(steps)):
                slash = "" if root == bass else f"/{PITCH_CLASS_NAMES[bass]}"
                return f"{PITCH_CLASS_NAMES[root]}{quality.suffixes[0]}{slash}"
    return " ".join(note_name(note) for note in notes)
