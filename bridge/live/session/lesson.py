"""A take sung live: it plays the targets into the engine, and gathers the trainer's readings."""

from array import array
from collections.abc import Callable
from typing import Any

import numpy as np

from bridge.live.session.run_out import RunOut
from bridge.live.view import LessonView
from effects.core.events import Event
from effects.pitch.tracker import PitchTrack
from effects.trainer.contour import Contour
from effects.trainer.following import Follower
from effects.trainer.keys import NO_BEND, release, strike
from effects.trainer.report import Report, assess
from effects.trainer.settings import Judging
from effects.trainer.targets import Melody, Target

LEAD_IN_S = 2.0
_RUN_OUT_S = 0.6
_COMING_NOTES = 16
_SHORTEST_KEY_S = 0.15
_FRAMES_A_SECOND, _LISTENED_FRAMES = 100, 300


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
        self._key_before: float | None = None
        self._engine_s: float | None = None
        self._follower = Follower(len(melody.targets) if melody else 0)
        self._sounding: Target | None = None
        self._guided: float | None = None
        self._run_out: RunOut | None = None
        if melody and melody.timed:
            self._run_out = RunOut(
                LEAD_IN_S + melody.targets[0].start_s, LEAD_IN_S + melody.targets[-1].end_s
            )
        elif melody:
            _compile_the_note_finder()

    @property
    def finished(self) -> bool:
        if self.melody is None or (self._run_out and self._run_out.is_waiting(self.now_s)):
            return False
        end_s = (
            LEAD_IN_S + self.melody.targets[-1].end_s if self.melody.timed else self._follower.heard_until_s
        )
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
        self._sound(targets[self.position] if due else None)

    def view(self) -> LessonView:
        targets = self.melody.targets if self.melody else []
        coming = targets[self.position :][:_COMING_NOTES]
        timed = self.melody is not None and self.melody.timed
        from_s = self.now_s - LEAD_IN_S if timed or not coming else coming[0].start_s
        shown = [(note, start_s - from_s, end_s - from_s) for note, start_s, end_s in coming]
        return LessonView(self.position, len(targets), shown, self.judging.transpose_semitones)

    def finish(self, latency_s: float) -> tuple[Contour, Report]:
        """`latency_s` is the output's and the input's together: the singer hears late, and is heard late."""
        self._sound(None)
        contour = self._contour(0)
        held = [each for each in self._held if each.end_s - each.start_s >= _SHORTEST_KEY_S]
        melody = self.melody or (Melody(held) if held else None)
        if self.melody and self.melody.timed:
            melody = self._as_played(self.melody)
        elif self.melody:
            self._listen_for_an_answer(has_ended=True)
        return contour, assess(contour, melody, self.judging, latency_s, self._follower.reached)

    def _as_played(self, melody: Melody) -> Melody:
        """Moved by the lead-in, and by the delay with which the engine got the keys."""
        starts_s = np.array([each.start_s for each in melody.targets]) + LEAD_IN_S
        delays_s = [
            each.start_s - starts_s[np.argmin(np.abs(starts_s - each.start_s))] for each in self._held
        ]
        return melody.delayed(LEAD_IN_S + (float(np.median(delays_s)) if delays_s else 0.0))

    def _gather(self, recent: list[tuple[float, float, float | None]]) -> None:
        if recent and (self._engine_s is None or recent[-1][0] < self._engine_s):  # a new engine or chain
            self._engine_s = recent[-1][0]
        for engine_s, f0_hz, key in recent:
            if self._engine_s is None or engine_s <= self._engine_s:
                continue
            self.now_s += engine_s - self._engine_s
            self._engine_s = engine_s
            self._times_s.append(self.now_s)
            self._f0_hz.append(f0_hz)
            if f0_hz and self._run_out:
                self._run_out.hear_voice(self.now_s)
            # A key that is bent a little is still the same note.
            if key is not None and (self._key_before is None or abs(key - self._held[-1].note) >= 0.5):
                self._held.append(Target(key, self.now_s, self.now_s))
            elif key is not None:
                self._held[-1] = self._held[-1]._replace(end_s=self.now_s)
            self._key_before = key

    def _contour(self, last_frames: int) -> Contour:
        times_s, f0_hz = np.array(self._times_s[-last_frames:]), np.array(self._f0_hz[-last_frames:])
        return Contour.of(PitchTrack(times_s, f0_hz, f0_hz), self.judging.a4_hz)

    def _listen_for_an_answer(self, *, has_ended: bool = False) -> None:
        assert self.melody is not None
        if frames := round((self.now_s - self._follower.heard_until_s) * _FRAMES_A_SECOND):
            wanted = [target.note + self.judging.transpose_semitones for target in self.melody.targets]
            self._follower.listen(self._contour(min(_LISTENED_FRAMES, frames)), wanted, has_ended=has_ended)
            self.position = self._follower.position

    def _sound(self, target: Target | None) -> None:
        if target != self._sounding:
            messages = [release(self._sounding.note), NO_BEND] if self._sounding else []
            messages += strike(target.note) if target else []
            self._play([Event(0, *data) for data in messages])
            self._sounding = target
        # The transposition may change while a target sounds.
        guided = target.note + self.judging.transpose_semitones if target else None
        if guided != self._guided:
            self._guide(guided)
            self._guided = guided


def _compile_the_note_finder() -> None:
    """The first time takes seconds, in which the singer's second note would pass unheard."""
    f0_hz = np.full(100, 440.0)
    Contour.of(PitchTrack(np.arange(100) / 100, f0_hz, f0_hz), 440.0).sung_notes()
