"""A take sung live: it plays the targets into the engine, and gathers the trainer's readings."""

from array import array
from collections.abc import Callable
from typing import Any

import numpy as np

from bridge.live.view import LessonView
from effects.core.events import NOTE_OFF, NOTE_ON, Event
from effects.pitch.tracker import PitchTrack
from effects.trainer.contour import Contour
from effects.trainer.report import Report, assess
from effects.trainer.settings import Judging
from effects.trainer.targets import Melody, Target

LEAD_IN_S = 2.0
_RUN_OUT_S = 0.6
_COMING_NOTES = 16
_SHORTEST_ANSWER_S = 0.25
_SHORTEST_KEY_S = 0.15


class Lesson:
    """Times count from the lesson's start. `play` sends the engine keys, and `guide` a note to sound."""

    def __init__(
        self,
        melody: Melody | None,
        judging: Judging,
        play: Callable[[list[Event]], None],
        guide: Callable[[float | None], None] = lambda _: None,
    ) -> None:
        self._guide = guide
        self.melody = melody
        self.judging = judging
        self.now_s = 0.0
        self.position = 0
        """How many targets are done."""
        self._play = play
        self._times_s, self._f0_hz = array("d"), array("d")
        self._held: list[Target] = []
        self._key_before: int | None = None
        self._engine_s: float | None = None
        self._answered_until_s = 0.0
        self._sounding: tuple[int, int] | None = None
        if melody and not melody.timed:
            _compile_the_note_finder()

    @property
    def finished(self) -> bool:
        if self.melody is None:
            return False
        end_s = LEAD_IN_S + self.melody.targets[-1].end_s if self.melody.timed else self._answered_until_s
        return self.position == len(self.melody.targets) and self.now_s > end_s + _RUN_OUT_S

    def follow(self, readings: dict[str, Any], values: dict[str, Any]) -> None:
        """Call it at every step, with the trainer's readings and, if they are known, its values."""
        self._gather(readings.get("recent", ()))
        if values:  # a panel may turn the trainer's knobs
            self.judging = Judging(**{name: values[name] for name in Judging.parameters()})
        if self.melody is None:
            return
        targets = self.melody.targets
        if self.melody.timed:
            at_s = self.now_s - LEAD_IN_S
            while self.position < len(targets) and targets[self.position].end_s <= at_s:
                self.position += 1
            due = self.position < len(targets) and targets[self.position].start_s <= at_s
        else:
            self._listen_for_an_answer()
            due = self.position < len(targets)
        self._sound((self.position, round(targets[self.position].note)) if due else None)

    def view(self) -> LessonView:
        targets = self.melody.targets if self.melody else []
        coming = targets[self.position :][:_COMING_NOTES]
        timed = self.melody is not None and self.melody.timed
        from_s = self.now_s - LEAD_IN_S if timed or not coming else coming[0].start_s
        shown = [(note, start_s - from_s, end_s - from_s) for note, start_s, end_s in coming]
        return LessonView(self.position, len(targets), shown, self.judging.transpose_semitones)

    def drop_the_rest(self) -> None:
        """In free tempo, forget the targets that were not reached. With a tempo, `finish` does."""
        if self.melody and not self.melody.timed:
            reached = max(1, self.position, len(self._contour(0).sung_notes()))
            self.melody = self.melody._replace(targets=self.melody.targets[:reached])

    def finish(self, latency_s: float) -> tuple[Contour, Report]:
        """`latency_s` is the output's and the input's together: the singer hears late, and is heard late."""
        self._sound(None)
        contour = self._contour(0)
        held = [each for each in self._held if each.end_s - each.start_s >= _SHORTEST_KEY_S]
        melody = self.melody or (Melody(held) if held else None)
        if self.melody and self.melody.timed:
            melody = Melody(self._as_played(self.melody))
        return contour, assess(contour, melody, self.judging, latency_s)

    def _as_played(self, melody: Melody) -> list[Target]:
        """The targets reached, moved by the delay with which the engine got their keys."""
        reached = melody.targets[: self.position + 1]
        starts_s = np.array([each.start_s for each in reached]) + LEAD_IN_S
        delays_s = [
            each.start_s - starts_s[np.argmin(np.abs(starts_s - each.start_s))] for each in self._held
        ]
        later_s = LEAD_IN_S + (float(np.median(delays_s)) if delays_s else 0.0)
        return [Target(note, start_s + later_s, end_s + later_s) for note, start_s, end_s in reached]

    def _gather(self, recent: list[tuple[float, float, int | None]]) -> None:
        if recent and (self._engine_s is None or recent[-1][0] < self._engine_s):  # a new engine or chain
            self._engine_s = recent[-1][0]
        for engine_s, f0_hz, key in recent:
            if self._engine_s is None or engine_s <= self._engine_s:
                continue
            self.now_s += engine_s - self._engine_s
            self._engine_s = engine_s
            self._times_s.append(self.now_s)
            self._f0_hz.append(f0_hz)
            if key is not None and key != self._key_before:
                self._held.append(Target(key, self.now_s, self.now_s))
            elif key is not None:
                self._held[-1] = self._held[-1]._replace(end_s=self.now_s)
            self._key_before = key

    def _contour(self, last_frames: int) -> Contour:
        times_s, f0_hz = np.array(self._times_s[-last_frames:]), np.array(self._f0_hz[-last_frames:])
        return Contour.of(PitchTrack(times_s, f0_hz, f0_hz), self.judging.a4_hz)

    def _listen_for_an_answer(self) -> None:
        """Move on once the singer has held a note and left it."""
        assert self.melody is not None
        frames = min(300, round((self.now_s - self._answered_until_s) * 100))
        for sung in self._contour(frames).sung_notes() if frames else ():
            long_enough, over = (
                sung.end_s - sung.start_s >= _SHORTEST_ANSWER_S,
                sung.end_s < self.now_s - 0.04,
            )
            if long_enough and over and self.position < len(self.melody.targets):
                self.position += not self._is_a_second_try(sung.note)
                self._answered_until_s = sung.end_s

    def _is_a_second_try(self, note: float) -> bool:
        """At the target before. Else a stray sound would put the targets a note ahead for good."""
        assert self.melody is not None
        before, now = (self.melody.targets[max(0, self.position - back)].note for back in (1, 0))
        note -= self.judging.transpose_semitones
        return abs(note - before) < 0.5 < abs(note - now)

    def _sound(self, wanted: tuple[int, int] | None) -> None:
        """`wanted` is a target's place and its key."""
        if wanted != self._sounding:
            changes = ((NOTE_OFF, self._sounding), (NOTE_ON, wanted))
            self._play([Event(0, kind, min(127, max(0, each[1])), 100) for kind, each in changes if each])
            self._guide(wanted[1] + self.judging.transpose_semitones if wanted else None)
            self._sounding = wanted


def _compile_the_note_finder() -> None:
    """The first time takes seconds, in which the singer's second note would pass unheard."""
    f0_hz = np.full(100, 440.0)
    Contour.of(PitchTrack(np.arange(100) / 100, f0_hz, f0_hz), 440.0).sung_notes()
