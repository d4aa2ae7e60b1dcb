"""The chords that crema knows, in the order of its output."""

from typing import NamedTuple

STAY_PROBABILITY = 0.957
"""That a frame has the tag of the one before, in the songs that crema learnt from. For Viterbi decoding."""

_ROOTS = ("C", "C#", "D", "D#", "E", "F", "F#", "G", "G#", "A", "A#", "B")
# From crema's names, which are Harte's, to those of typed chords.
_SUFFIXES = {
    "maj": "",
    "min": "m",
    "dim": "dim",
    "aug": "aug",
    "maj6": "6",
    "min6": "m6",
    "7": "7",
    "maj7": "maj7",
    "min7": "m7",
    "minmaj7": "mMaj7",
    "dim7": "dim7",
    "hdim7": "m7b5",
    "sus2": "sus2",
    "sus4": "sus4",
}


class Tag(NamedTuple):
    label: str
    """crema's own name for it, such as A#:min7, which mir_eval reads too."""
    root: int | None = None
    """A pitch class, with C as 0. `None` for the two tags that name no chord."""
    suffix: str = ""
    """After any spelling of the root, it makes a symbol that `parse_chord` reads."""


_CHORDS = [
    Tag(f"{name}:{quality}", root, suffix)
    for root, name in enumerate(_ROOTS)
    for quality, suffix in _SUFFIXES.items()
]
TAGS = (*sorted(_CHORDS, key=lambda tag: tag.label), Tag("N"), Tag("X"))
NO_CHORD, OTHER_CHORD = len(_CHORDS), len(_CHORDS) + 1
"""The places in `TAGS` of no chord, and of a chord that has no tag of its own."""
