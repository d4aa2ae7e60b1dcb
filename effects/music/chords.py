"""The common chords: voicing them, and naming what is held."""

from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from effects.music.notes import PITCH_CLASS_NAMES, note_name


class Quality(NamedTuple):
    semitones: tuple[int, ...]
    suffix: str
    """What follows the root in its name."""


QUALITIES = {
    "major": Quality((0, 4, 7), ""),
    "minor": Quality((0, 3, 7), "m"),
    "7": Quality((0, 4, 7, 10), "7"),
    "maj7": Quality((0, 4, 7, 11), "maj7"),
    "m7": Quality((0, 3, 7, 10), "m7"),
    "sus2": Quality((0, 2, 7), "sus2"),
    "sus4": Quality((0, 5, 7), "sus4"),
    "dim": Quality((0, 3, 6), "dim"),
    "aug": Quality((0, 4, 8), "aug"),
    "6": Quality((0, 4, 7, 9), "6"),
    "add9": Quality((0, 4, 7, 14), "add9"),
    "power": Quality((0, 7), "5"),
    "m6": Quality((0, 3, 7, 9), "m6"),
    "dim7": Quality((0, 3, 6, 9), "dim7"),
    "m7b5": Quality((0, 3, 6, 10), "m7b5"),
    "mmaj7": Quality((0, 3, 7, 11), "mMaj7"),
    "7sus4": Quality((0, 5, 7, 10), "7sus4"),
    "7#5": Quality((0, 4, 8, 10), "7#5"),
    "7b5": Quality((0, 4, 6, 10), "7b5"),
    "madd9": Quality((0, 3, 7, 14), "madd9"),
    "69": Quality((0, 4, 7, 9, 14), "6/9"),
    "9": Quality((0, 4, 7, 10, 14), "9"),
    "maj9": Quality((0, 4, 7, 11, 14), "maj9"),
    "m9": Quality((0, 3, 7, 10, 14), "m9"),
    "7b9": Quality((0, 4, 7, 10, 13), "7b9"),
    "7#9": Quality((0, 4, 7, 10, 15), "7#9"),
    "11": Quality((0, 7, 10, 14, 17), "11"),
    "m11": Quality((0, 3, 7, 10, 14, 17), "m11"),
    "13": Quality((0, 4, 10, 14, 21), "13"),
}
KEY_SWITCH_QUALITIES = tuple(QUALITIES)[:12]
"""In the order of the key switches, from C upward."""

_BY_PITCH_CLASSES = {frozenset(step % 12 for step in q.semitones): q for q in QUALITIES.values()}


def build_chord(root: int, quality: str, inversion: int = 0) -> tuple[int, ...]:
    """The MIDI notes of a chord. Each inversion raises its lowest note by an octave."""
    notes = [root + step for step in QUALITIES[quality].semitones]
    for _ in range(inversion):
        notes = sorted([*notes[1:], notes[0] + 12])
    return tuple(notes)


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
                return f"{PITCH_CLASS_NAMES[root]}{quality.suffix}{slash}"
    return " ".join(note_name(note) for note in notes)
