"""Note names and frequencies. Middle C is C4, MIDI note 60."""

import re

PITCH_CLASS_NAMES = ("C", "C#", "D", "Eb", "E", "F", "F#", "G", "Ab", "A", "Bb", "B")
PITCH_CLASS_PATTERN = r"[A-Ga-g][#b]?"

_NATURALS = {"c": 0, "d": 2, "e": 4, "f": 5, "g": 7, "a": 9, "b": 11}


def plain_accidentals(text: str) -> str:
    return text.replace("♯", "#").replace("♭", "b")


def pitch_class(name: str) -> int:
    """Semitones above C of a name that matches `PITCH_CLASS_PATTERN`."""
    return (_NATURALS[name[0].lower()] + name[1:].count("#") - name[1:].count("b")) % 12


def is_pitch_class(name: str) -> bool:
    return re.fullmatch(PITCH_CLASS_PATTERN, name) is not None


def note_name(note: int) -> str:
    return f"{PITCH_CLASS_NAMES[note % 12]}{note // 12 - 1}"


def note_hz(note: float, a4_hz: float = 440.0) -> float:
    return float(a4_hz * 2 ** ((note - 69) / 12))
