"""A song's key."""

import re
from typing import Literal, NamedTuple

from effects.core.errors import InputError
from effects.music.notes import PITCH_CLASS_NAMES, PITCH_CLASS_PATTERN, pitch_class, plain_accidentals

Mode = Literal["major", "minor"]

_SHARP_NAMES = ("C", "C#", "D", "D#", "E", "F", "F#", "G", "G#", "A", "A#", "B")
_FLAT_NAMES = ("C", "Db", "D", "Eb", "E", "F", "Gb", "G", "Ab", "A", "Bb", "B")
_WRITTEN = re.compile(rf"({PITCH_CLASS_PATTERN})[ -]?(?:(?P<minor>m|(?i:min|minor))|M|(?i:maj|major))?")


class Key(NamedTuple):
    tonic: int
    """Semitones above C."""
    mode: Mode

    def __str__(self) -> str:
        return f"{self.spelt(self.tonic)} {self.mode}"

    @property
    def sharps(self) -> int:
        """In its signature. Flats count as negative."""
        is_minor = self.mode == "minor"
        fifths = 7 * (self.tonic + (3 if is_minor else 0)) % 12
        # Of the two keys with six, F# major and Eb minor are the usual spellings.
        return fifths - 12 if fifths > (5 if is_minor else 6) else fifths

    def spelt(self, note: int) -> str:
        """The name that a chord's root has in this key: G# in E major, and Ab in Eb major."""
        names = _SHARP_NAMES if self.sharps > 2 else _FLAT_NAMES if self.sharps < -1 else PITCH_CLASS_NAMES
        return names[note % 12]


def parse_key(text: str) -> Key:
    """From such as "Bb major", "F#m" or "G"."""
    if not (found := _WRITTEN.fullmatch(" ".join(plain_accidentals(text).split()))):
        raise InputError(f'{text!r} is not a key. Write one such as G, F#m or "Bb major".')
    return Key(pitch_class(found[1]), "minor" if found["minor"] else "major")
