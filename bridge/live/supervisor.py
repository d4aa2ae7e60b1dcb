"""Keeps an engine running: starts it, polls it, and starts another when it is lost."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from time import monotonic

from bridge.live.engine_process import EngineGoneError, EngineProcess
from bridge.live.feeder import Feeder, StandIns
from bridge.live.messages import Format, News, Setup, Status
from effects.core.errors import InputError

_WAIT_S = 0.05
_ANSWER_WAITS = 200
_CLOSING_WAITS = 40
_STALL_POLLS = 90
_RETRY_S = 1.0


class Supervisor:
    """Waits are counted, not timed, so that a computer's sleep does not look like a hang."""

    def __init__(
        self, make_setup: Callable[[], Setup], stand_ins: StandIns, hear: Callable[[News], None]
    ) -> None:
        self.format: Format | None = None
        self.playing = False
        self.wants_values = False
        self._make_setup = make_setup
        self._stand_ins = stand_ins
        self._hear = hear
        self._engine: EngineProcess | None = None
        self._feeder: Feeder | None = None
        self._has_played = False
        self._retry_at_s = 0.0
        self._last_reason = ""
        self._blocks = self._stalled_polls = 0

    @property
    def pid(self) -> int | None:
        return self._engine.pid if self._engine else None

    def tell(self, method: str, *arguments: object) -> None:
        """Call a method of the engine, if there is one. Any thread may."""
        if (engine := self._engine) and self._feeder:
            engine.tell(method, *arguments)

    def poll(self) -> Status | None:
        """Take one step. Until the first sound, a failure is raised; after that it is news, and retried."""
        try:
            return self._step()
        except (EngineGoneError, InputError) as error:
            self._drop()
            if not self._has_played:
                if isinstance(error, InputError):
                    raise
                raise InputError(f"{error} before it played. Run `vocalboard doctor`.") from None
            if str(error) != self._last_reason:
                self._last_reason = str(error)
                self._hear(News("warning", f"{str(error).rstrip('.')}. Trying to open it again."))
            self._retry_at_s = monotonic() + _RETRY_S
            return None

    def stop(self) -> Status | None:
        """End the engine, and return its last status."""
        status = None
        if self.playing:
            self.tell("stop")
            with suppress(EngineGoneError, InputError):
                status = self._await_status(_CLOSING_WAITS)
        self._drop()
        return status

    def _step(self) -> Status | None:
        if self._engine is None:
            if monotonic() >= self._retry_at_s:
                self._engine = EngineProcess(self._setup())
            return None
        if self._feeder is None:
            if isinstance(opened := self._next_answer(), Format):
                self.format, self._feeder = opened, Feeder(self._stand_ins, opened.sample_rate)
                self._hear(News("opened", opened))
                self._feed(0)
                self.tell("start")
            return None
        self.tell("status", self.wants_values)
        status = self._await_status(_ANSWER_WAITS)
        self._feed(status.fed_frames)
        self._stalled_polls = 0 if status.blocks != self._blocks else self._stalled_polls + 1
        self._blocks = status.blocks
        if status.blocks and not self.playing:
            self.playing, self._last_reason = True, ""
            self._hear(News("resumed" if self._has_played else "playing", status))
            self._has_played = True
        for news in status.news:
            if news.kind == "lost":
                raise EngineGoneError(news.detail)
        if self._stalled_polls > _STALL_POLLS:
            raise EngineGoneError("the audio device stopped")
        return status

    def _setup(self) -> Setup:
        setup = self._make_setup()
        if self.format is None:
            return setup
        # With "auto", a JACK server that restarts would be traded for some other device.
        return replace(setup, devices=replace(setup.devices, backend=self.format.backend), reopening=True)

    def _feed(self, taken_frames: int) -> None:
        if self._feeder and self._stand_ins:
            for feed in self._feeder.feeds(taken_frames):
                self.tell("feed", feed)

    def _next_answer(self) -> object:
        assert self._engine is not None
        answer = self._engine.answer(_WAIT_S)
        if isinstance(answer, InputError):
            raise answer
        if isinstance(answer, News):
            self._hear(answer)
        return answer

    def _await_status(self, waits: int) -> Status:
        for _ in range(waits):
            if isinstance(answer := self._next_answer(), Status):
                return answer
        raise EngineGoneError("the engine stopped answering")

    def _drop(self) -> None:
        if self._engine:
            self._engine.end()
        if self._feeder:
            self._feeder.close()
        self._engine = self._feeder = None
        self.playing = False
        self._blocks = self._stalled_polls = 0
