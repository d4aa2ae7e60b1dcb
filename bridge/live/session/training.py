"""Begins and ends lessons and songs, and records the singer."""

from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from statistics import median
from typing import Any

from bridge.files.growing import GrowingWav
from bridge.live.actions import BeginLesson, SingAlong
from bridge.live.messages import Command, Notice, SendMidi, SoundTone, Status, StreamFormat
from bridge.live.session.lesson import Lesson
from bridge.live.session.monitor import Monitor
from bridge.live.session.playback import Playback
from bridge.live.session.sing_along import PlayingSong
from bridge.live.view import LessonView, Sound, SungTake
from effects.core.audio import cut, silence
from effects.core.errors import InputError
from effects.core.keyboard import Keyboard
from effects.core.parameters import Level
from effects.music.notes import note_hz
from effects.trainer.contour import Contour
from effects.trainer.hearing import range_for
from effects.trainer.report import Report
from effects.trainer.settings import Judging
from effects.trainer.trainer import IntonationTrainer

_CLOCK_READINGS = 3000
_DOUBLE_CLICK_S = 0.5
_NO_TARGET = dict.fromkeys(("target", "target_note", "cents", "needle_cents", "verdict"))
_TARGETS_ARE_PLAYED = (
    "this preset plays the targets with your voice, so it sounds in tune whatever you sing. "
    "To hear your own pitch, choose the preset trainer."
)


class Training:
    def __init__(
        self,
        playback: Playback,
        monitor: Monitor,
        send: Callable[[Command], None],
        tell: Callable[[Notice], None],
    ) -> None:
        self.last_take: tuple[Contour, Report] | None = None
        self.recorded: SungTake | None = None
        self._playback, self._monitor = playback, monitor
        self._send, self._tell = send, tell
        self._request: BeginLesson | SingAlong | None = None
        self._lesson: Lesson | None = None
        self._song: PlayingSong | None = None
        self._file: GrowingWav | None = None
        self._sample_rate = 1
        self._lesson_starts_s: deque[float] = deque(maxlen=_CLOCK_READINGS)
        """How far into the file the lesson began, as each status shows it."""

    @property
    def is_recording(self) -> bool:
        return self._file is not None

    def begin(self, request: BeginLesson | SingAlong, format: StreamFormat | None) -> None:
        """`format` is None while no engine plays."""
        values = self._values_for(request)
        self.end(discarded_up_to_s=_DOUBLE_CLICK_S)
        if request.take and not format:
            raise InputError("there is no sound to sing with. Choose the devices first.")
        if request.take and format:
            self._file = GrowingWav(request.take, format.sample_rate, format.input_channels, overwrite=False)
            self._sample_rate = format.sample_rate
        if isinstance(request, SingAlong):
            assert format is not None
            delay_s = self._monitor.sound().device_latency_ms / 1000 + request.extra_delay_s
            self._song = PlayingSong(request, format.sample_rate, delay_s, self._send)
            self._playback.set_lesson(values)
        else:
            self._playback.set_lesson(values)
            self._lesson_starts_s.clear()
            judging = request.judging or self._judging()
            self._lesson = Lesson(
                request.melody, judging, lambda keys: self._send(SendMidi(keys)), self._guide
            )
        self._request, self.last_take = request, None
        if request.melody and self._monitor.sound().chord is not None:
            self._tell(Notice("warning", _TARGETS_ARE_PLAYED))

    def follow(self, status: Status) -> None:
        try:
            if self._song:
                self._song.follow(status, is_singing=bool(self._monitor.sound().intonation.get("f0_hz")))
            self._record(status)
        except InputError as error:
            self._tell(Notice("warning", str(error)))
            self.end()
        if self._lesson:
            sound = self._monitor.sound()
            self._lesson.follow(sound.intonation, sound.values.get(sound.trainer or "", {}))
            if self._file and status.recorded and sound.intonation.get("recent"):
                heard_s = self._lesson.now_s + sound.intonation["age_s"]
                self._lesson_starts_s.append(self._file.frames / self._sample_rate - heard_s)
        if (running := self._lesson or self._song) and running.finished:
            self.end()

    def engine_ended(self) -> None:
        """A take cannot go on across the gap."""
        if self._file:
            self._tell(Notice("warning", "the take ends here, as the sound was interrupted."))
            self.end()

    def end(self, discarded_up_to_s: float = 0.0) -> None:
        """A recording that is no longer than that is not kept."""
        request, lesson, song, file = self._request, self._lesson, self._song, self._file
        melody, judging, report = None, self._judging(), None
        if lesson and isinstance(request, BeginLesson):
            self.last_take = lesson.finish(self._lateness_s(request))
            melody, judging, report = lesson.melody, lesson.judging, self.last_take[1]
        elif song and request:
            song.close()
            self._send(SendMidi(Keyboard.releasing_events(0)))
            melody = request.melody
        self._request = self._lesson = self._song = self._file = None
        self._playback.set_lesson(None)
        if file:
            file.close()
        if file and file.frames <= discarded_up_to_s * self._sample_rate:
            with suppress(OSError):
                file.path.unlink()
        elif file:
            start_s = median(self._lesson_starts_s) if lesson and self._lesson_starts_s else 0.0
            self.recorded = SungTake(file.path, melody, judging, report, start_s)

    def view(self) -> LessonView | None:
        running = self._lesson or self._song
        return running.view() if running else None

    def as_shown(self, sound: Sound) -> Sound:
        """Between a tune's notes the needle rests: the nearest note would praise the wrong key."""
        if self._request and self._request.melody and sound.intonation.get("is_nearest_note"):
            return replace(sound, intonation=sound.intonation | _NO_TARGET)
        return sound

    def _values_for(self, request: BeginLesson | SingAlong) -> dict[str, Any]:
        """What has to change in the preset's trainer. Refuses targets that it could not hear."""
        version = self._playback.wanted
        nodes = version.plan.with_values(version.moved).walk()
        trainer = next((node for node in nodes if node.recipe.traits.shows == "intonation"), None)
        own = {
            name: trainer.value(name) if trainer else parameter.default
            for name, parameter in IntonationTrainer.parameters().items()
        }
        wanted = own | dict(request.trainer_values)
        if request.melody:
            wanted["midi_channel"] = 0  # the targets come on the first
            needed = range_for(
                request.melody, Judging(**{name: wanted[name] for name in Judging.parameters()})
            )
            if needed["min_hz"] < IntonationTrainer.min_hz.default:
                wanted["min_hz"] = min(own["min_hz"], needed["min_hz"])
            if needed["max_hz"] > IntonationTrainer.max_hz.default:
                wanted["max_hz"] = max(own["max_hz"], needed["max_hz"])
        # What was asked for is kept even if the preset has it, as another may be chosen meanwhile.
        return {
            name: value
            for name, value in wanted.items()
            if value != own[name] or name in request.trainer_values
        }

    def _trainer_value(self, name: str) -> Any:
        version, trainer = self._playback.wanted, self._monitor.sound().trainer
        plan = self._playback.with_lesson(version.plan.with_values(version.moved))
        return plan.by_id[trainer].value(name) if trainer else IntonationTrainer.parameters()[name].default

    def _judging(self) -> Judging:
        return Judging(**{name: self._trainer_value(name) for name in Judging.parameters()})

    def _has_own_guide(self) -> bool:
        return bool(Level.gain(self._trainer_value("guide_db")))

    def _guide(self, note: float | None) -> None:
        if isinstance(self._request, BeginLesson) and self._request.guide:
            frequency_hz = None if note is None else note_hz(note, self._trainer_value("a4_hz"))
            self._send(SoundTone(None if self._has_own_guide() else frequency_hz))

    def _lateness_s(self, request: BeginLesson) -> float:
        if request.offset_s is not None:
            return request.offset_s
        sound, passes_chain = self._monitor.sound(), self._has_own_guide() or not request.guide
        return (
            sound.device_latency_ms + sound.chain_latency_ms * passes_chain
        ) / 1000 + request.extra_delay_s

    def _record(self, status: Status) -> None:
        start_frame = self._song.take_start_frame if self._song else None
        if not self._file or (self._song and start_frame is None):
            return
        for block in status.recorded:
            frames = block.dry.shape[1]
            late = 0 if start_frame is None else block.start_frame - start_frame - self._file.frames
            if late > 0:
                self._file.write(silence(self._file.channels, late))
            self._file.write(cut(block.dry, min(frames, max(0, -late)), frames))
