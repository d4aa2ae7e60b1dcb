"""Scales and keys."""

from effects.music.notes import pitch_class

SCALES = {
    "chromatic": tuple(range(12)),
    "major": (0, 2, 4, 5, 7, 9, 11),
    "minor": (0, 2, 3, 5, 7, 8, 10),
    "harmonic-minor": (0, 2, 3, 5, 7, 8, 11),
    "melodic-minor": (0, 2, 3, 5, 7, 9, 11),
    "dorian": (0, 2, 3, 5, 7, 9, 10),
    "mixolydian": (0, 2, 4, 5, 7, 9, 10),
    "major-pentatonic": (0, 2, 4, 7, 9),
    "minor-pentatonic": (0, 3, 5, 7, 10),
    "blues": (0, 3, 5, 6, 7, 10),
}
# A pitch must come this much nearer to another note, in semitones, before it is taken for that one.
_HYSTERESIS = 0.4


def nearest_in_scale(note: float, scale: str, tonic: str, before: float | None = None) -> int:
    """The scale's nearest MIDI note. The one chosen `before` is kept while it is nearly as near."""
    first, middle = pitch_class(tonic), round(note)
    notes = [each for each in range(middle - 3, middle + 4) if (each - first) % 12 in SCALES[scale]]
    return min(notes, key=lambda each: abs(each - note) - _HYSTERESIS * (each == before))
