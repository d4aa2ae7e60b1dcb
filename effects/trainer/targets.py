"""What is to be sung."""

import itertools
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from effects.core.errors import InputError, match_name
from effects.core.events import NOTE_OFF, NOTE_ON, Event
from effects.core.keyboard import Keyboard
from effects.core.parameters import Number, Parameterised
from effects.music.chords import QUALITIES
from effects.music.notes import note_name, parse_note
from effects.music.scales import SCALES
from effects.music.sheet import RESTS, split_length
from effects.music.tempo_map import check_bpm

DEFAULT_BPM, SLOWEST_BPM, FASTEST_BPM = 60.0, 10, 300
_NAMED_WITHIN_CENTS = 5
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
    bpm: float | None = None
    """The tempo that typed notes or an exercise were given."""
    speed_percent: float | None = None
    """None until `at_speed` has set it."""
    transpose_semitones: float = 0
    """How far the targets have been moved from how they are written."""
    is_practice: bool = False
    """A few notes that advice chose. They stand apart from the settings of the singer's own exercise."""

    def transposed(self, semitones: float) -> "Melody":
        targets = [target._replace(note=target.note + semitones) for target in self.targets]
        return self._replace(targets=targets, transpose_semitones=self.transpose_semitones + semitones)

    def delayed(self, later_s: float) -> "Melody":
        targets = [Target(note, start_s + later_s, end_s + later_s) for note, start_s, end_s in self.targets]
        return self._replace(targets=targets)

    def at_speed(self, percent: float) -> "Melody":
        ratio = 100 / Pace.speed_percent.check(percent)
        targets = [Target(note, ratio * start_s, ratio * end_s) for note, start_s, end_s in self.targets]
        return self._replace(targets=targets, speed_percent=percent if self.timed else None)

    def on_named_notes(self) -> "Melody":
        """A recording's notes lie between the keys. This moves each to the one that it is named after."""
        return self._replace(targets=[target._replace(note=round(target.note)) for target in self.targets])


class Pace(Parameterised):
    speed_percent = Number(100, 25, 200, "How fast the targets go by")


def target_label(note: float) -> str:
    """Such as "C4", or "C4+45" for a target that many cents above its key."""
    cents = round(100 * (note - round(note)))
    return note_name(round(note)) + (f"{cents:+}" if abs(cents) >= _NAMED_WITHIN_CENTS else "")


def _labelled_note(label: str) -> float:
    """The reverse of `target_label`."""
    found = re.fullmatch(r"(.*[0-9])([+-][0-9]{1,2})", label)
    return parse_note(found[1]) + int(found[2]) / 100 if found else parse_note(label)


def parse_melody(text: str, bpm: float | None = None) -> Melody:
    """Read "C4 F#3:2 - Bb2" or "Do4 Re4". A length or a tempo makes it timed; a plain note is a beat."""
    beat_s, now_s, targets = 60 / check_bpm(DEFAULT_BPM if bpm is None else bpm), 0.0, []
    for word in filter(None, re.split(r"[\s,;|]+", text)):
        name, beats = split_length(word, 1.0)
        if name.lower() not in RESTS:
            targets.append(Target(_labelled_note(name), now_s, now_s + beats * beat_s))
        now_s += beats * beat_s
    if not targets:
        raise InputError('there are no notes. Write them as in "C4 D4 E4", or with beats as in "C4:1 D4:2".')
    if ":" in text or bpm is not None:
        return Melody(targets, bpm=bpm or DEFAULT_BPM)
    return Melody(targets, timed=False)


def as_typed(melody: Melody) -> str:
    """What `parse_melody` reads as this melody, at its usual tempo."""
    words, now_s = [], 0.0
    for note, start_s, end_s in melody.targets:
        if melody.timed and start_s - now_s > _SHORTEST_S:
            words.append(f"-:{(start_s - now_s) * DEFAULT_BPM / 60:.3g}")
        length = f":{(end_s - start_s) * DEFAULT_BPM / 60:.3g}" if melody.timed else ""
        words.append(target_label(note) + length)
        now_s = end_s
    return " ".join(words)


def exercise(name: str, key: str = "C4", bpm: float | None = None) -> Melody:
    """An exercise from the note `key`. With a tempo it is timed, a note to the beat."""
    first, beat_s = parse_note(key, default_octave=4), 60 / check_bpm(DEFAULT_BPM if bpm is None else bpm)
    steps = EXERCISES[match_name(name, EXERCISES, "exercise")]
    targets = [Target(first + step, n * beat_s, (n + 1) * beat_s) for n, step in enumerate(steps)]
    return Melody(targets, timed=bpm is not None, bpm=bpm)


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
