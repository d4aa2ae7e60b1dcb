"""A live performance. Front ends `request` actions and read `view`; it hands each job to its part."""

import queue
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from time import monotonic
from typing import Any, assert_never

from bridge.live import actions
from bridge.live.bindings import Bindings
from bridge.live.devices import Devices, FoundOutput
from bridge.live.launch import Launched, launch
from bridge.live.messages import (
    ButtonMoved,
    Connected,
    ControllerMoved,
    DawCommand,
    DeviceLost,
    Notice,
    Open,
    ProgramChange,
    Refused,
    Report,
    SetMixer,
    SetRecording,
    SoundTone,
    Status,
    StreamFormat,
)
from bridge.live.session.buttons import Buttons
from bridge.live.session.choosing import Choosing
from bridge.live.session.chosen_devices import ChosenDevices
from bridge.live.session.drafts import Drafts
from bridge.live.session.editor import Editor
from bridge.live.session.engine_process import Death
from bridge.live.session.learning import Learning
from bridge.live.session.mixing import Mixing
from bridge.live.session.monitor import Monitor
from bridge.live.session.place import NeedsConsentError
from bridge.live.session.playback import Playback
from bridge.live.session.recorder import Take
from bridge.live.session.recording import Recording
from bridge.live.session.set_list import SetList
from bridge.live.session.stand_ins import StandIns
from bridge.live.session.supervisor import Happening, Started, Supervisor
from bridge.live.session.training import Training
from bridge.live.session.virtual_keys import VirtualKeys
from bridge.live.view import View
from bridge.log import logger, unexpected
from effects.core.errors import InputError
from effects.trainer.contour import Contour
from effects.trainer.report import Report as TakeReport

STEP_S = 1 / 30
_MAX_WAITING = 4096
_DRAFT_INTERVAL_S = 0.5
_CLOSING_STEPS = 60
_TEST_TONE = SoundTone(440, 1.0)

Complain = Callable[[str], None]


class Session:
    """One thread calls `step` over and over, and `close` at the end. Any may `request` and `warn`.

    is_patient: it goes on without sound if the devices do not open, and waits for others.
    """

    def __init__(
        self,
        set_list: SetList,
        devices: Devices,
        stand_ins: StandIns,
        take: Take,
        launch: Callable[[], Launched] = launch,
        *,
        mixer: SetMixer | None = None,
        bindings: Bindings | None = None,
        takes_folder: Path = Path(),
        is_patient: bool = False,
    ) -> None:
        self.wants_values = False
        """Whether `view.values` should be filled, which costs the engine a little."""
        self.listeners: list[Callable[[Notice], None]] = []
        self._set_list, self._stand_ins = set_list, stand_ins
        self._devices = ChosenDevices(devices, self.tell, self.warn)
        self._file_channels = stand_ins.channels()
        self._engine = engine = Supervisor(launch, self._order, stand_ins, is_patient=is_patient)
        self._playback = Playback(set_list, engine.send, self.tell)
        drafts = Drafts(self.warn, are_kept=not set_list.is_in_project)
        self._editor = Editor(self._playback, drafts, self.tell)
        self._learning = Learning(self._playback, self._editor, engine.send, self.tell)
        self._keys = VirtualKeys(self._playback, engine.send)
        self._choosing = Choosing(
            set_list, self._playback, self._editor, self._keys, self._learning, self.tell
        )
        parts = {"has_monitor": bool(devices.monitor), "has_backing": bool(stand_ins.backing)}
        self._mixing = Mixing(mixer or SetMixer(), engine.send, self.tell, **parts)
        self._recording = Recording(take, self.tell, takes_folder)
        self._buttons = Buttons(bindings or Bindings(), set_list, self._mixing, self._recording)
        # Left unconnected, it waits for a DAW, whose silence is no fault.
        expects_input = not stand_ins.audio and bool(devices.connect or devices.input)
        self._monitor = Monitor(self._playback, self.tell, expects_input=expects_input)
        self._training = Training(self._playback, self._monitor, engine.send, self.tell)
        self._requests: queue.Queue[tuple[actions.Action | Notice, Complain]] = queue.Queue(_MAX_WAITING)
        self._held: deque[tuple[actions.Action, Complain]] = deque(maxlen=_MAX_WAITING)
        """A save that waits for the verdict on an edit, and the edits behind it."""
        self._for_the_daw: dict[type, DawCommand] = {}
        self._last_complaint = ""
        self._is_engine_recording = False
        self._polled_s = self._drafted_s = 0.0
        self.view = self._viewed()

    def request(self, action: actions.Action | Notice, complain: Complain | None = None) -> None:
        """If it cannot be done, `complain` is given the reason. By default that is a warning."""
        with suppress(queue.Full):
            self._requests.put_nowait((action, complain or self._warn_once))

    def warn(self, problem: str) -> None:
        self.request(Notice("warning", problem))

    def perform(self, action: actions.Action, complain: Complain | None = None) -> None:
        """As `request`, but at once, from the thread that steps."""
        self._attempt(action, complain or self._warn_once)
        self.view = self._viewed()

    def send_to_engine(self, command: DawCommand) -> None:
        """In order with what was performed. A new engine gets the last of each kind."""
        self._for_the_daw.pop(type(command), None)
        self._for_the_daw[type(command)] = command
        if self._engine.is_playing:
            self._engine.send(command)

    def step(self) -> None:
        """Take about `STEP_S`, carrying out requests as they come."""
        deadline_s = self._polled_s + STEP_S
        with suppress(queue.Empty):
            self._take(*self._requests.get(timeout=max(0.0, deadline_s - monotonic())))
            while (left_s := deadline_s - monotonic()) > -STEP_S:  # a flood may not keep the engine waiting
                self._take(*self._requests.get(timeout=max(0.0, left_s)))
        self._polled_s = monotonic()
        for happening in self._engine.step(self.wants_values):
            self._take_in(happening)
        while self._held and not self._must_wait(self._held[0][0]):
            self._attempt(*self._held.popleft())
        while (backing := self._stand_ins.backing) and backing.warnings:
            self.tell(Notice("warning", backing.warnings.pop(0)))
        place = self._playback.place
        if place.file_has_changed() and self._editor.reload(place):
            self._playback.follow_document(f"Reloaded {place.name}.")
        if monotonic() - self._drafted_s > _DRAFT_INTERVAL_S:
            self._keep_drafts()
        self.view = self._viewed()

    def close(self) -> list[Path]:
        """Stop the sound and finish the recording. Return the files recorded."""
        for _ in range(_CLOSING_STEPS):
            if self._held or not self._requests.empty():
                self.step()
        self._keep_drafts()
        if status := self._engine.stop():
            self._take_in(status)
        self._training.end()
        self.view = replace(self.view, lesson=None, take=self._training.recorded)
        self._recording.end(quietly=True)
        self._devices.close()
        if self._stand_ins.backing:
            self._stand_ins.backing.close()
        places = (*self._set_list.places, *self._set_list.guests)
        if unsaved := [each.name for each in places if each.needs_draft]:
            self.tell(
                Notice("note", f"Not saved: {', '.join(unsaved)}. The edits will be offered next time.")
            )
        return self._recording.written

    @property
    def last_take(self) -> tuple[Contour, TakeReport] | None:
        return self._training.last_take

    @property
    def hints(self) -> list[str]:
        """As in `view`, but already while a listener is told of a new one."""
        return self._monitor.sound().hints

    def figures(self) -> dict[str, Any] | None:
        """For the whole session. None if no device was opened."""
        return self._monitor.figures()

    def _take(self, request: actions.Action | Notice, complain: Complain) -> None:
        is_ordered = isinstance(request, actions.Edit | actions.ChoosePreset | actions.StepPreset)
        if not isinstance(request, Notice) and is_ordered and (self._held or self._must_wait(request)):
            self._held.append((request, complain))
        else:
            self._attempt(request, complain)

    def _must_wait(self, action: actions.Action) -> bool:
        may_write = isinstance(action, actions.Save | actions.Reply)
        return may_write and self._engine.is_playing and self._playback.is_on_trial

    def _attempt(self, request: actions.Action | Notice, complain: Complain) -> None:
        try:
            if isinstance(request, Notice):
                complain(request.text)
            else:
                self._perform(request)
        except NeedsConsentError as error:
            if complain != self._warn_once:  # the view shows the question anyway
                complain(str(error))
        except InputError as error:
            complain(str(error))
        except Exception as error:  # whatever it was, the sound goes on
            complain(f"that failed with {unexpected(error)}")

    def _perform(self, action: actions.Action) -> None:
        match action:
            case (
                actions.ChoosePreset() | actions.StepPreset() | actions.ArrangeSetList() | actions.SetChords()
            ):
                self._choosing.perform(action)
            case actions.MoveParameter(target, value):
                self._playback.set_value(*self._editor.checked(target, value), is_in_document=False)
            case actions.Learn(targets):
                self._learning.begin(targets)
                if self._engine.is_playing:
                    self._learning.ask_for_next()
            case actions.Record(on):
                self._record(not self._recording.is_on if on is None else on)
            case actions.Mute() | actions.Bypass() | actions.SetLevel():
                if self._set_list.is_in_project:
                    raise InputError("in a DAW, use the track's own mute and the plug-in's Bypass.")
                self._mixing.perform(action)
            case actions.ChangeDevices(devices):
                self._change_devices(devices)
            case actions.PlayTestTone():
                self._engine.send(_TEST_TONE)
            case actions.BeginLesson() | actions.SingAlong():
                self._training.begin(action, self._engine.format if self._engine.is_playing else None)
                self._ask_for_recording()
            case actions.EndLesson():
                self._training.end()
            case actions.HoldNotes() | actions.PlayNote() | actions.HoldChord() | actions.Panic():
                self._keys.perform(action)
                if isinstance(action, actions.Panic):
                    self.tell(Notice("note", "Panic: all notes are off."))
            case _:
                self._editor.perform(action)

    def _record(self, on: bool) -> None:
        if on and self._set_list.is_in_project:
            raise InputError("the plug-in does not record. Record its track in the DAW.")
        if on and self._engine.waits_for_devices:
            raise InputError("there is no sound to record. Choose the devices first.")
        if on and not self._recording.is_on:
            self._recording.begin()
        elif not on:
            self._recording.end()
        self._ask_for_recording()

    def _ask_for_recording(self) -> None:
        self._is_engine_recording = self._recording.is_on or self._training.is_recording
        self._engine.send(SetRecording(self._is_engine_recording))

    def _change_devices(self, devices: Devices) -> None:
        if status := self._engine.stop():
            self._take_in(status)
        self._take_in(Death("its devices were changed", None, False))
        self._devices.change(devices)
        self._mixing.has_monitor = bool(devices.monitor)
        self._engine.start_afresh()

    def _take_in(self, happening: Happening) -> None:
        match happening:
            case StreamFormat():
                self._monitor.engine_opened(happening)
                self._recording.engine_opened(happening)
                self._ask_for_recording()
                if not self._set_list.is_in_project:  # it may have changed while the engine opened
                    self._engine.send(self._mixing.settings)
            case Started(status, is_restart):
                self._monitor.engine_started(status, is_restart=is_restart)
                self._playback.engine_plays()
                self._keys.strike_again()
                self._learning.ask_for_next()
                self._editor.offer_draft()
                for command in self._for_the_daw.values():
                    self._engine.send(command)
            case Status():
                self._recording.write(happening.recorded)
                for report in happening.reports:
                    self._follow(report)
                self._playback.confirm(happening.revision, happening.controlled)
                self._monitor.follow(happening, self._mixing.settings)
                self._training.follow(happening)
                if self._is_engine_recording and not (self._recording.is_on or self._training.is_recording):
                    self._ask_for_recording()
            case Death(_, suspect, has_crashed):
                self._playback.engine_ended(suspect, has_crashed)
                self._training.engine_ended()
            case Notice():
                self.tell(happening)
            case _:
                assert_never(happening)

    def _follow(self, report: Report) -> None:
        match report:
            case Notice():
                self.tell(report)
            case StreamFormat():
                self._take_in(report)
            case Refused():
                self._playback.refused(report)
            case ProgramChange(number):
                if self._choosing.is_meant(number):
                    self._attempt(actions.ChoosePreset(number), self._warn_once)
            case ControllerMoved(number):
                self._learning.controller_moved(number)
            case ButtonMoved(event):
                for action in self._buttons.actions_for(event):
                    self._take(action, self._warn_once)
            case Connected(links):
                self._devices.keep_links(links)
            case FoundOutput():
                self._devices.keep_output(report)
            case DeviceLost():
                pass  # the supervisor's affair
            case _:
                assert_never(report)

    def _order(self) -> Open:
        return Open(
            self._devices.ready(),
            *self._playback.opening(),
            *self._file_channels,
            has_stand_ins=bool(self._stand_ins),
            mixer=self._mixing.settings,
            buttons=self._buttons.bound,
        )

    def _keep_drafts(self) -> None:
        self._drafted_s = monotonic()
        try:
            self._editor.drafts.keep((*self._set_list.places, *self._set_list.guests))
        except InputError as error:
            self._warn_once(f"unsaved edits would not survive a crash: {error}")

    def _viewed(self) -> View:
        place, question = self._playback.place, self._editor.question
        return View(
            is_playing=self._engine.is_playing,
            problem=self._engine.problem,
            preset=place.name,
            set_list=[each.name for each in self._set_list.places],
            place=self._choosing.number,
            plan=place.document.plan,
            saved_plan=place.history.saved.plan,
            is_unsaved=place.is_unsaved,
            can_undo=bool(place.history.undo),
            can_redo=bool(place.history.redo),
            question=question.text if question else "",
            learning=next(iter(self._learning.waiting), None),
            chords=self._set_list.chords,
            mixer=self._mixing.settings,
            recorded_s=self._recording.recorded_s,
            sound=self._training.as_shown(self._monitor.sound(self._engine.is_playing)),
            lesson=self._training.view(),
            report=self._training.last_take[1] if self._training.last_take else None,
            take=self._training.recorded,
        )

    def _warn_once(self, problem: str) -> None:
        """A remote control may repeat its mistake many times a second."""
        if problem != self._last_complaint:
            self.tell(Notice("warning", problem))
        self._last_complaint = problem

    def tell(self, notice: Notice) -> None:
        """From the thread that steps."""
        self._last_complaint = ""
        logger().info("%s: %s", *notice)
        for listener in self.listeners:
            listener(notice)
