"""A live performance: presets, controllers and the recording, around an engine that may be restarted."""

from collections import deque
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from bridge.live.feeder import StandIns, channels_of
from bridge.live.lesson import Lesson
from bridge.live.messages import Devices, Format, News, Patch, Setup, Status
from bridge.live.recorder import Recorder, Take
from bridge.live.set_list import SetList
from bridge.live.statistics import Statistics
from bridge.live.supervisor import Supervisor
from effects.core.errors import InputError

STEP_S = 1 / 30
_MAX_WAITING = 256


class Session:
    """Call `step` about every `STEP_S`, and `close` at the end, all from one thread.

    Other threads may call `soon`, `set`, `report` and `engine.tell`.

    `show` gets the news for the user: of kind note, warning or compiling.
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
        self.lesson: Lesson | None = None
        self.to_learn = deque(to_learn)
        self._devices = devices
        self._stand_ins = stand_ins
        self._file_channels = (channels_of(stand_ins.audio), channels_of(stand_ins.carrier))
        self._take = take
        self._show = show
        self._wanted_index = 0
        self._learned_ccs: tuple[int, ...] = ()
        self._saved: list[Path] = []
        self.on_first_sound: list[str] = []
        """Notes to show once the engine plays."""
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
        if isinstance(preset, str):
            self.select(self.set_list.find(preset))
        elif 0 <= preset < 128:
            self.select(int(preset))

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
        self._stop_recording()
        return self._saved

    def select(self, index: int) -> None:
        """Fade to that preset of the set list."""
        slots = self.set_list.slots
        if index < len(slots):
            self._load(index)
        elif len(slots) > 1:
            self._warn(f"program {index} is past the set list, which has programs 0 to {len(slots) - 1}.")

    def select_next(self, step: int) -> None:
        self.select((self._wanted_index + step) % len(self.set_list.slots))

    def panic(self) -> None:
        self.engine.tell("panic")
        self._note("Panic: all notes are off.")

    def save_learned(self) -> None:
        try:
            self._note(f"Saved {self.set_list.current.save_learned()}.")
        except ValueError as error:
            self._warn(str(error))

    def _setup(self) -> Setup:
        return Setup(
            self._devices,
            self.set_list.current.patch,
            tuple(slot.patch for slot in self.set_list.slots),
            *self._file_channels,
            fed=bool(self._stand_ins),
            recording=bool(self._take.paths),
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
                    self.select(news.detail)
            case "loaded":
                self._loaded(*news.detail)
            case "refused":
                self._refused(news.detail)
            case "rejected":
                self.report(news.detail)
            case "changed":
                self._changes[news.detail[0]] = news.detail[1]
            case "learned":
                self._learned(news.detail)
            case "unlearnable":
                self._warn(news.detail)
                self.to_learn.popleft()
                self._learn_next()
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
            self._note(self.on_first_sound.pop(0))
        self._learn_next()

    def _load(self, index: int) -> None:
        slot = self.set_list.slots[index]
        self._wanted_index = index
        try:
            self.engine.tell("load", index, slot.reread())
        except InputError as error:
            self._refused(str(error))

    def _loaded(self, index: int | None, patch: Patch) -> None:
        self._changes.clear()
        if index is None:
            self.set_list.current.patch = patch
            return
        again = index == self.set_list.index
        self.set_list.index = index
        self.set_list.current.patch = patch
        self._note(f"{'Reloaded' if again else 'Now playing'} {patch.name}.")

    def _refused(self, reason: str) -> None:
        self._wanted_index = self.set_list.index
        self._warn(f"{reason} The last good version of {self.set_list.current.patch.name} plays on.")

    def _learn_next(self) -> None:
        if self.to_learn:
            self.engine.tell("learn", self.to_learn[0], self._learned_ccs)
            self._note(f"Move a controller for {self.to_learn[0]}.")

    def _learned(self, cc: int) -> None:
        target = self.to_learn.popleft()
        self._learned_ccs = (*self._learned_ccs, cc)
        self.set_list.current.learn(target, cc)
        self._load(self.set_list.index)
        self._note(f'Learnt: cc = {cc}, target = "{target}". Press s to save it in the preset.')
        self._learn_next()

    def _stop_recording(self) -> None:
        if self.recorder:
            self._saved += self.recorder.close()
            self._pass_on_warnings(self.recorder)
        self.recorder = None

    def _pass_on_warnings(self, recorder: Recorder) -> None:
        while recorder.warnings:
            self._warn(recorder.warnings.pop(0))

    def _note(self, message: str) -> None:
        self._show(News("note", message))

    def _warn(self, message: str) -> None:
        self._show(News("warning", message))
