"""Note names and frequencies. Middle C is C4, MIDI note 60."""

import re

from effects.core.errors import InputError

PITCH_CLASS_NAMES = ("C", "C#", "D", "Eb", "E", "F", "F#", "G", "Ab", "A", "Bb", "B")
PITCH_CLASS_PATTERN = r"[A-Ga-g][#b]?"

SYLLABLES = {
    "do": "c",
    "re": "d",
    "ré": "d",
    "mi": "e",
    "fa": "f",
    "sol": "g",
    "so": "g",
    "la": "a",
    "si": "b",
    "ti": "b",
}
_NATURALS = {"c": 0, "d": 2, "e": 4, "f": 5, "g": 7, "a": 9, "b": 11}


def plain_accidentals(text: str) -> str:
    return text.replace("♯", "#").replace("♭", "b")


def pitch_class(name: str) -> int:
    """Semitones above C of a name that matches `PITCH_CLASS_PATTERN`."""
    return (_NATURALS[name[0].lower()] + name[1:].count("#") - name[1:].count("b")) % 12


def is_pitch_class(name: str) -> bool:
    return re.fullmatch(PITCH_CLASS_PATTERN, name) is not None


def parse_note(text: str, default_octave: int | None = None) -> int:
    """The MIDI note of a name such as C4, F#3, Bb2, Do4 or Sib3."""
    match = re.fullmatch(
        rf"({'|'.join(SYLLABLES)}|[a-g])(#{{0,2}}|b{{0,2}})(-1|[0-9])?",
        plain_accidentals(text).strip().lower(),
    )
    octave = int(match[3]) if match and match[3] else default_octave
    if not match or octave is None:
        raise InputError(f"{text!r} is not a note. Write a name and an octave, as in C4, F#3, Bb2 or Sol3.")
    natural = _NATURALS[SYLLABLES.get(match[1], match[1])]
    return 12 * (octave + 1) + natural + match[2].count("#") - match[2].count("b")


def note_name(note: int) -> str:
    return f"{PITCH_CLASS_NAMES[note % 12]}{note // 12 - 1}"


def note_hz(note: float, a4_hz: float = 440.0) -> float:
    return float(a4_hz * 2 ** ((note - 69) / 12))
