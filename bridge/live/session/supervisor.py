"""Keeps an engine running: starts it, polls it, and starts another when it is lost."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from time import monotonic
from typing import NamedTuple

from bridge.live.advice import no_answer
from bridge.live.devices import DeviceBusyError
from bridge.live.launch import Launched
from bridge.live.messages import (
    Answer,
    Command,
    DeviceLost,
    Notice,
    Open,
    Poll,
    Start,
    Status,
    Stop,
    StreamFormat,
)
from bridge.live.session.engine_process import Death, EngineGoneError, EngineProcess
from bridge.live.session.stand_ins import StandInReader, StandIns
from effects.core.errors import InputError

_WAIT_S = 0.05
_ANSWER_WAITS = 200
_CLOSING_WAITS = 40
_STALL_POLLS = 90
_RETRY_S = 1.0
_FIRST_TRIES = 4


class Started(NamedTuple):
    """The first blocks have been played, or are awaited."""

    status: Status
    is_restart: bool


Happening = StreamFormat | Started | Status | Notice | Death


class Supervisor:
    """Waits are counted, not timed, so that a computer's sleep does not look like a hang.

    is_patient: devices that never open are no error. It then waits to be told to `start_afresh`.
    """

    def __init__(
        self,
        launch: Callable[[], Launched],
        make_order: Callable[[], Open],
        stand_ins: StandIns,
        *,
        is_patient: bool = False,
    ) -> None:
        self.problem = ""
        self._is_patient = is_patient
        self.format: StreamFormat | None = None
        self.is_playing = False
        self._launch, self._make_order = launch, make_order
        self._stand_ins = stand_ins
        self._engine: EngineProcess | None = None
        self._reader: StandInReader | None = None
        self._has_played = False
        self._failed_starts = 0
        self._retry_at_s = 0.0
        self._last_reason = ""
        self._blocks = self._stalled_polls = 0

    @property
    def waits_for_devices(self) -> bool:
        return self._retry_at_s == math.inf

    def send(self, command: Command) -> None:
        """To the engine, if there is one."""
        if self._engine and self._reader:
            self._engine.send(command)

    def step(self, with_values: bool) -> Iterator[Happening]:
        """A failure is reported and retried; before the first sound, only if it may pass."""
        try:
            yield from self._step(with_values)
        except (EngineGoneError, InputError) as error:
            death, self._retry_at_s = self._end(str(error)), monotonic() + _RETRY_S
            if not self._has_played:
                yield from self._failed_to_start(error, death)
            elif death.reason != self._last_reason:
                self._last_reason = self.problem = death.reason
                yield Notice("warning", f"{death.reason.rstrip('.')}. Trying to open it again.")
            # A busy plug-in is to blame for a hang, but not for a device that went away.
            yield death._replace(suspect=None) if isinstance(error, InputError) else death

    def stop(self) -> Status | None:
        """End the engine, and return its last status."""
        status = None
        if self.is_playing:
            self.send(Stop())
            with suppress(EngineGoneError, InputError):
                answers = (self._answer() for _ in range(_CLOSING_WAITS))
                status = next((each for each in answers if isinstance(each, Status)), None)
        self._end("it was stopped")
        return status

    def start_afresh(self) -> None:
        """After `stop`, for other devices."""
        self._has_played, self._failed_starts, self._retry_at_s = False, 0, 0.0
        self._last_reason = self.problem = ""

    def _failed_to_start(self, error: Exception, death: Death) -> Iterator[Notice]:
        self._failed_starts += not death.suspect  # such an effect will be bypassed
        if self._last_reason.startswith(no_answer()) and isinstance(error, InputError):
            # A server that hangs soon refuses all callers, and then seems to have no devices.
            death = death._replace(reason=f"{no_answer()} The last try found that {error}")
        if death.reason.startswith(no_answer()):
            error = DeviceBusyError(death.reason)
        if isinstance(error, EngineGoneError | DeviceBusyError) and self._failed_starts < _FIRST_TRIES:
            if not self._last_reason:
                why = f": {death.reason}" if death.reason == no_answer() else "."
                yield Notice("note", f"The sound did not start{why} Trying again.")
            self._last_reason = death.reason
        elif self._is_patient:
            self.problem, self._retry_at_s = death.reason, math.inf
        elif isinstance(error, InputError):
            raise error
        else:
            raise InputError(f"before it played, {death.reason}. Run `vocalboard doctor`.") from None

    def _step(self, with_values: bool) -> Iterator[Happening]:
        if self._engine is None:
            if monotonic() >= self._retry_at_s:
                order = self._order()  # first, as it may fail, and would then leave a process behind
                self._engine = EngineProcess(self._launch(), order)
        elif self._reader is None:
            if isinstance(answer := self._answer(), StreamFormat):
                self.format, self._reader = answer, StandInReader(self._stand_ins, answer.sample_rate)
                yield answer
                if self._reader.song:
                    self.send(self._reader.song)
                self._send_stand_ins(0)
                self.send(Start())
            elif isinstance(answer, Notice):
                yield answer
        else:
            self.send(Poll(with_values))
            for _ in range(_ANSWER_WAITS):
                if isinstance(answer := self._answer(), Status):
                    yield from self._take_in(answer)
                    return
                if isinstance(answer, Notice):
                    yield answer
            raise EngineGoneError("the engine stopped answering")

    def _take_in(self, status: Status) -> Iterator[Happening]:
        self._send_stand_ins(status.stand_in_frames)
        is_well = status.is_waiting or status.blocks != self._blocks
        self._stalled_polls = 0 if is_well else self._stalled_polls + 1
        self._blocks = status.blocks
        if is_well and not self.is_playing:
            self.is_playing, self._last_reason, self.problem = True, "", ""
            yield Started(status, self._has_played)
            self._has_played = True
        yield status
        for report in status.reports:
            if isinstance(report, DeviceLost):
                raise DeviceBusyError(report.reason)
        if self._stalled_polls > _STALL_POLLS:
            raise EngineGoneError("the audio device stopped")

    def _order(self) -> Open:
        order = self._make_order()._replace(reopening=self._is_patient)
        if self.format is None or not self._has_played:
            return order
        # With "auto", a JACK server that restarts would be traded for some other device.
        return order._replace(devices=replace(order.devices, backend=self.format.backend), reopening=True)

    def _send_stand_ins(self, taken_frames: int) -> None:
        if self._reader and self._stand_ins:
            for block in self._reader.blocks(taken_frames):
                self.send(block)

    def _answer(self) -> Answer | None:
        assert self._engine is not None
        if isinstance(answer := self._engine.answer(_WAIT_S), InputError):
            raise answer
        return answer

    def _end(self, reason: str) -> Death:
        death = self._engine.end(reason) if self._engine else Death(reason, None, False)
        if self._reader:
            self._reader.close()
        self._engine = self._reader = None
        self.is_playing = False
        self._blocks = self._stalled_polls = 0
        return death
