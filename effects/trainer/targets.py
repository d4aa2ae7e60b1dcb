"""What is to be sung."""

import itertools
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from effects.core.errors import InputError, match_name
from effects.core.events import NOTE_OFF, NOTE_ON, Event
from effects.core.keyboard import Keyboard
from effects.music.chords import QUALITIES
from effects.music.notes import parse_note
from effects.music.progression import RESTS, check_bpm, split_length
from effects.music.scales import SCALES

DEFAULT_BPM = 60.0
_SHORTEST_S = 0.04
_INTERVALS = (
    "minor-second", "major-second", "minor-third", "major-third", "fourth", "tritone", "fifth",
    "minor-sixth", "major-sixth", "minor-seventh", "major-seventh", "octave",
)  # fmt: skip


def _up_and_down(steps: Sequence[int]) -> tuple[int, ...]:
    return (*steps, *steps[-2::-1])


EXERCISES = {
    **{f"{name}-scale": _up_and_down((*steps, 12)) for name, steps in SCALES.items()},
    "five-notes": _up_and_down(SCALES["major"][:5]),
    **{
        f"{name}-arpeggio": _up_and_down((*QUALITIES[name].semitones, 12))
        for name in ("major", "minor", "7", "maj7", "m7", "dim")
    },
    **{name: (0, semitones, 0) for semitones, name in enumerate(_INTERVALS, 1)},
    "intervals": (*itertools.chain(*((0, step) for step in (*SCALES["major"][1:], 12))), 0),
}
"""Semitones above the first note."""


class Target(NamedTuple):
    note: float
    """A MIDI note number, which need not be whole."""
    start_s: float
    end_s: float


class Melody(NamedTuple):
    targets: list[Target]
    timed: bool = True
    """If not, only the order counts, and the times are for playing it."""

    def transposed(self, semitones: float) -> "Melody":
        return self._replace(targets=[each._replace(note=each.note + semitones) for each in self.targets])


def parse_melody(text: str, bpm: float | None = None) -> Melody:
    """Read "C4 F#3:2 - Bb2" or "Do4 Re4". A length or a tempo makes it timed; a plain note is a beat."""
    beat_s, now_s, targets = 60 / check_bpm(DEFAULT_BPM if bpm is None else bpm), 0.0, []
    for word in filter(None, re.split(r"[\s,;|]+", text)):
        name, beats = split_length(word, 1.0)
        if name.lower() not in RESTS:
            targets.append(Target(parse_note(name), now_s, now_s + beats * beat_s))
        now_s += beats * beat_s
    if not targets:
        raise InputError('there are no notes. Write them as in "C4 D4 E4", or with beats as in "C4:1 D4:2".')
    return Melody(targets, ":" in text or bpm is not None)


def exercise(name: str, key: str = "C4", bpm: float | None = None) -> Melody:
    """An exercise from the note `key`. With a tempo it is timed, a note to the beat."""
    first, beat_s = parse_note(key, default_octave=4), 60 / check_bpm(DEFAULT_BPM if bpm is None else bpm)
    steps = EXERCISES[match_name(name, EXERCISES, "exercise")]
    return Melody(
        [Target(first + step, n * beat_s, (n + 1) * beat_s) for n, step in enumerate(steps)], bpm is not None
    )


def typed_melody(text: str, key: str = "C4", bpm: float | None = None) -> Melody:
    """An exercise's name, or notes. A single word that starts no note is taken for an exercise."""
    word = text.strip()
    is_name = re.fullmatch(r"\w+(-[a-z]+)+|[a-z]{5,}", word, re.IGNORECASE)
    return exercise(word, key, bpm) if is_name else parse_melody(text, bpm)


def top_line(messages: Iterable[tuple[float, bytes]], end_s: float) -> Melody:
    """The highest held note at each moment of (seconds, MIDI bytes). Unended notes end at `end_s`."""
    keyboard, targets = Keyboard(), []
    note: int | None = None
    start_s = 0.0
    notes = (each for each in messages if each[1][0] & 0xF0 in (NOTE_ON, NOTE_OFF))
    for now_s, group in itertools.groupby(notes, lambda each: each[0]):
        struck = set()
        for _, data in group:
            keyboard.handle(Event(0, *data))
            struck.add(data[1] if data[0] & 0xF0 == NOTE_ON and data[2] else None)
        top = max((key[1] for key in keyboard.notes), default=None)
        if top != note or top in struck:
            if note is not None:
                targets.append(Target(note, start_s, now_s))
            note, start_s = top, now_s
    if note is not None:
        targets.append(Target(note, start_s, max(end_s, start_s + 1)))
    # The notes of a chord are seldom struck or let go at one instant.
    return Melody([each for each in targets if each.end_s - each.start_s >= _SHORTEST_S])
