"""A live performance: presets, controllers and the recording, around an engine that may be restarted."""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

from bridge.live.feeder import StandIns, channels_of
from bridge.live.lesson import Lesson, trainer_readings
from bridge.live.messages import Devices, Format, News, Patch, Setup, Status
from bridge.live.recorder import Recorder, Take
from bridge.live.set_list import SetList
from bridge.live.statistics import Statistics
from bridge.live.supervisor import Supervisor
from effects.core.errors import InputError
from effects.core.parameters import Parameter
from effects.trainer.contour import Contour
from effects.trainer.report import Report
from effects.trainer.settings import Judging
from effects.trainer.targets import Melody

STEP_S = 1 / 30
_MAX_WAITING = 256


class Session:
    """Call `step` about every `STEP_S`, and `close` at the end, all from one thread.

    Other threads may call `soon`, `set`, `report` and `engine.tell`. `show` gets the news for the user: of
    kind note, warning or compiling.
    """

    def __init__(
        self, set_list: SetList, devices: Devices, stand_ins: StandIns, take: Take,
        show: Callable[[News], None], to_learn: Sequence[str] = (),
    ) -> None:  # fmt: skip
        self.set_list = set_list
        self.engine = Supervisor(self._setup, stand_ins, self._hear)
        self.status = Status()
        self.statistics = Statistics()
        self.recorder: Recorder | None = None
        self.to_learn = deque(to_learn)
        self.lesson: Lesson | None = None
        self.last_take: tuple[Contour, Report] | None = None
        self.offset_s: float | None = None
        """How late a lesson's singing is, if not by the device's latency."""
        self.on_first_sound: list[str] = []
        """Notes for the terminal alone, once the engine plays."""
        self.rack: list[dict[str, Any]] = []
        self.declarations: dict[str, Parameter[Any]] = {}
        self.notices: deque[tuple[int, str, str]] = deque(maxlen=1)
        self.revision = 0
        """Counts the changes to rack, notices and last take."""
        self._devices = devices
        self._stand_ins = stand_ins
        self._file_channels = (channels_of(stand_ins.audio), channels_of(stand_ins.carrier))
        self._take = take
        self._show = show
        self._wanted_index = 0
        self._learned_ccs: tuple[int, ...] = ()
        self._saved: list[Path] = []
        self._waiting: deque[Callable[[], None]] = deque(maxlen=_MAX_WAITING)
        self._changes: dict[str, Any] = {}
        self._last_report = ""

    @property
    def round_trip_s(self) -> float:
        """From a sound that the chain makes, out of the speakers, and back in through the microphone."""
        format, status = self.engine.format, self.status
        return (
            (status.device_latency_frames + status.chain_latency_frames) / format.sample_rate
            if format
            else 0.0
        )

    def step(self) -> None:
        for _ in range(len(self._waiting)):
            try:
                self._waiting.popleft()()
            except InputError as error:
                self._warn(str(error))
        if status := self.engine.poll():
            self._take_in(status)
        if self.engine.playing and self.set_list.current.has_changed():
            self._load(self.set_list.index)

    def close(self) -> list[Path]:
        """Stop the sound and finish the recording. Return the files recorded."""
        if status := self.engine.stop():
            self._take_in(status)
        self.end_lesson()
        self._stop_recording()
        return self._saved

    def soon(self, action: Callable[[], None]) -> None:
        """Have the next step do this."""
        self._waiting.append(action)

    def set(self, target: str, value: Any) -> None:
        self.engine.tell("set", target, value)

    def report(self, problem: str) -> None:
        """Warn of a remote control's mistake, once however often it repeats."""
        if problem != self._last_report:
            self._last_report = problem
            self.soon(lambda: self._warn(problem))

    def choose(self, preset: str | float) -> None:
        """Fade to a preset by name, or by its place in the set list."""
        slots = self.set_list.slots
        if isinstance(preset, str):
            self._load(self.set_list.find(preset))
        elif 0 <= preset < len(slots):
            self._load(int(preset))
        elif len(slots) > 1:
            self._warn(f"program {preset} is past the set list, which has programs 0 to {len(slots) - 1}.")

    def choose_next(self, step: int) -> None:
        self.choose((self._wanted_index + step) % len(self.set_list.slots))

    def panic(self) -> None:
        self.engine.tell("panic")
        self._note("Panic: all notes are off.")

    def learn(self, target: str | None) -> None:
        """Give `target` to the next controller that moves; None stops waiting for one."""
        self.to_learn, self._learned_ccs = deque([target] if target else []), ()
        self._learn_next()

    def save_learned(self) -> None:
        try:
            self._note(f"Saved {self.set_list.current.save_learned()}.")
        except ValueError as error:
            self._warn(str(error))

    def record(self, on: bool) -> None:
        """End the recording, or begin one in the working folder."""
        for path in self._stop_recording():
            self._note(f"Wrote {path}")
        if on and self.engine.format:
            take = Take(Path(datetime.now().strftime("vocalboard-%Y%m%d-%H%M%S.wav")))
            take.check(overwrite=False, inputs=[])
            self.recorder = Recorder(take, replace(self.engine.format, chain_latency_frames=0))
        self.engine.tell("record", on)

    def begin_lesson(self, melody: Melody | None, judging: Judging | None = None) -> None:
        """Without `judging`, the settings of the chain's trainer count, and one is added if there is none."""
        self.end_lesson()
        if judging is None and not trainer_readings(self.status):
            self.engine.tell("edit", "add", "IntonationTrainer")
        self.lesson = Lesson(melody, judging or Judging(), lambda events: self.engine.tell("play", events))
        self.last_take = None
        self.revision += 1

    def end_lesson(self) -> None:
        if self.lesson:
            self.last_take = self.lesson.finish(self.round_trip_s if self.offset_s is None else self.offset_s)
            self.lesson = None
            self.revision += 1

    def _setup(self) -> Setup:
        return Setup(
            self._devices,
            self.set_list.current.patch,
            tuple(slot.patch for slot in self.set_list.slots),
            *self._file_channels,
            fed=bool(self._stand_ins),
            recording=bool(self.recorder or (self._take.paths and not self._saved)),
            synced=self._stand_ins.synced,
        )

    def _take_in(self, status: Status) -> None:
        self.status = status
        self.statistics.add(status)
        if self.lesson:
            self.lesson.follow(status)
        if self.recorder:
            for tap in status.taps:
                self.recorder.write(tap)
            self._pass_on_warnings(self.recorder)
        for news in status.news:
            self._hear(news)

    def _hear(self, news: News) -> None:
        match news.kind:
            case "opened":
                self._opened(news.detail)
            case "playing" | "resumed":
                self._playing(news.detail, resumed=news.kind == "resumed")
            case "program":
                if news.detail != self._wanted_index:
                    self.choose(news.detail)
            case "loaded":
                self._loaded(*news.detail)
            case "refused":
                self._refused(news.detail)
            case "rejected":
                self.report(news.detail)
            case "changed":
                self._changes[news.detail[0]] = news.detail[1]
            case "rack":
                self.rack, self.declarations = news.detail
                self.revision += 1
            case "snapshot":
                self.soon(lambda: self._note(f"Saved {self.set_list.save_as(news.detail)}."))
            case "learned":
                self._learned(news.detail)
            case "unlearnable":
                self._warn(news.detail)
                self.to_learn = deque(list(self.to_learn)[1:])
                self._learn_next()
            case "note" | "warning":
                self._notify(*news)
            case _:
                self._show(news)

    def _opened(self, format: Format) -> None:
        if self.recorder and self.recorder.sample_rate == format.sample_rate:
            self.recorder.resume()
        elif self.recorder:
            self._warn("the device came back at another sample rate, so the recording ends here.")
            self._stop_recording()

    def _playing(self, status: Status, *, resumed: bool) -> None:
        format = self.engine.format
        assert format is not None
        if resumed:
            self.statistics.engine_restarted()
            for target, value in self._changes.items():
                self.set(target, value)
        elif self._take.paths:  # only now, so that a start that fails overwrites nothing
            self.recorder = Recorder(self._take, format)
        self._wanted_index = self.set_list.index
        self._note(
            f"Playing {self.set_list.current.patch.name}{' again' if resumed else ''}: {status.route}, "
            f"{format.sample_rate} Hz, blocks of {status.block_frames}."
        )
        while self.on_first_sound:
            self._show(News("note", self.on_first_sound.pop(0)))
        self._learn_next()

    def _load(self, index: int) -> None:
        self._wanted_index = index
        try:
            self.engine.tell("load", index, self.set_list.slots[index].reread())
        except InputError as error:
            self._refused(str(error))

    def _loaded(self, index: int | None, patch: Patch) -> None:
        self._changes.clear()
        if index is not None:
            self._note(f"{'Reloaded' if index == self.set_list.index else 'Now playing'} {patch.name}.")
            self.set_list.index = index
        slot = self.set_list.current
        slot.patch = (
            patch if index is not None else replace(patch, name=slot.patch.name, path=slot.patch.path)
        )

    def _refused(self, reason: str) -> None:
        self._wanted_index = self.set_list.index
        self._warn(f"{reason} The last good version of {self.set_list.current.patch.name} plays on.")

    def _learn_next(self) -> None:
        if self.to_learn:
            self.engine.tell("learn", self.to_learn[0], self._learned_ccs)
            self._note(f"Move a controller for {self.to_learn[0]}.")

    def _learned(self, cc: int) -> None:
        if not self.to_learn:
            return
        target = self.to_learn.popleft()
        self._learned_ccs = (*self._learned_ccs, cc)
        self.set_list.current.learn(target, cc)
        self.engine.tell("bind", target, cc)
        self._note(f'Learnt: cc = {cc}, target = "{target}". Save the preset to keep it.')
        self._learn_next()

    def _stop_recording(self) -> list[Path]:
        recorder, self.recorder = self.recorder, None
        if not recorder:
            return []
        self._saved += (written := recorder.close())
        self._pass_on_warnings(recorder)
        return written

    def _pass_on_warnings(self, recorder: Recorder) -> None:
        while recorder.warnings:
            self._warn(recorder.warnings.pop(0))

    def _note(self, message: str) -> None:
        self._notify("note", message)

    def _warn(self, message: str) -> None:
        self._notify("warning", message)

    def _notify(self, kind: str, message: str) -> None:
        self.revision += 1
        self.notices.append((self.revision, kind, message))
        self._show(News(kind, message))
