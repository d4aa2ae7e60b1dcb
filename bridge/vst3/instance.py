"""A session whose front end is the shell: it follows the DAW, and tells it what to store and to show."""

import json
import os
import sys
import threading
import webbrowser
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING

from bridge.live.actions import ChoosePreset, SetParameter
from bridge.live.devices import DAW, Devices
from bridge.live.launch import Launched
from bridge.live.messages import ALL_START_AGAIN, Checkpoint, FollowSong, Notice
from bridge.live.session.recorder import Take
from bridge.live.session.session import Session
from bridge.live.session.stand_ins import StandIns
from bridge.presets.plan import Plan
from bridge.vst3.messages import REPORT, Kind, Message, ShellLine
from bridge.vst3.project_presets import ProjectPresets, problem_of
from effects.core.errors import InputError
from effects.core.events import MACRO_STEPS, MACROS

if TYPE_CHECKING:
    from bridge.web.server import WebServer


def run_instance(
    shell: ShellLine, launch: Callable[[], Launched], installed: list[str], warning: str
) -> None:
    """Until the DAW is gone. `warning` is for the user."""
    presets, parent = ProjectPresets(installed), os.getppid()
    presets.open(shell.received.get().body)
    session = Session(presets, Devices(DAW, connect=False), StandIns(), Take(), launch)
    instance = Instance(shell, session, presets, warning)
    try:
        # A fork of the DAW may keep the line open after the DAW itself has ended.
        while sys.platform == "win32" or os.getppid() == parent:
            instance.step()
    except InputError as error:
        shell.send(Kind.FAILURE, f"Dry: {error}")


class Instance:
    def __init__(self, shell: ShellLine, session: Session, presets: ProjectPresets, warning: str) -> None:
        self._shell, self._session, self._presets = shell, session, presets
        self._lasting_warning, self._warning = warning, ""
        self._serial = 0
        self._is_following = True
        """Whether the shell is in the middle of its messages for a serial."""
        self._panel: WebServer | None = None
        self._song: FollowSong | None = None
        self._shown: object = None
        self._sent: dict[Kind, str] = {}
        session.listeners.append(self._keep_warning)
        self._warn_of_problem()

    def step(self) -> None:
        while not self._shell.received.empty():
            self._follow(self._shell.received.get())
        if not self._is_following:
            self._report(is_answer=False)
        self._session.step()
        if self._panel:
            self._panel.publish()

    def _follow(self, message: Message) -> None:
        session, presets = self._session, self._presets
        if message.kind == Kind.PROJECT:
            self._is_following, self._warning = True, ""
            session.perform(ChoosePreset(presets.open(message.body)))
            self._warn_of_problem()
        elif message.kind == Kind.CHOICE:
            self._is_following, self._warning = True, ""
            for name in presets.slots[message.number : message.number + 1]:
                session.perform(ChoosePreset(name))
        elif message.kind == Kind.SETTING:
            self._is_following, self._warning = True, ""
            with suppress(ValueError, TypeError, RecursionError):  # a stranger's project could pose as one
                session.perform(SetParameter(*json.loads(message.body)))
        elif message.kind == Kind.SERIAL:
            self._is_following, self._serial = False, message.serial
            self._report(is_answer=True)
            session.send_to_engine(Checkpoint(message.serial))
        elif message.kind == Kind.PANEL:
            self._switch_panel(is_on=bool(message.number))

    def _report(self, *, is_answer: bool) -> None:
        view, presets = self._session.view, self._presets
        if self._song is not presets.song:
            self._song = presets.song
            self._session.send_to_engine(presets.song)
        is_new = (
            shown := (view.preset, presets.find(view.preset).document.text, presets.chords)
        ) != self._shown
        if is_new or is_answer:
            self._shown, slot = shown, presets.slot_of(view.preset)
            self._warning = self._warning if is_answer else ""
            self._send_text(Kind.NAMES, "\n".join(" ".join(each.split()) for each in presets.slots))
            self._send_project()
        self._send_text(Kind.STATUS, self._status())
        if is_new or is_answer:
            self._shell.send(
                Kind.REPORT, REPORT.pack(slot, not is_answer, *_resting_macros(view.plan)), self._serial
            )

    def _send_project(self) -> None:
        try:
            if project := self._presets.project_playing(self._session.view.preset):
                self._shell.send(Kind.PROJECT, project.stored(), self._serial)
        except InputError as error:
            self._session.tell(Notice("warning", f"the project does not have this change: {error}"))

    def _status(self) -> str:
        view = self._session.view
        if problem := self._problem():
            return f"Dry: {problem}"
        text = self._lasting_warning or self._warning or next(iter(view.sound.hints), "")
        return f"Warning: {text}" if text else f"Playing {view.preset}"

    def _problem(self) -> str:
        return problem_of(self._presets.find(self._session.view.preset))

    def _warn_of_problem(self) -> None:
        if text := self._problem() or self._lasting_warning:
            self._session.tell(Notice("warning", text))

    def _keep_warning(self, notice: Notice) -> None:
        """A hint is shown only while it holds, and a loss of the engine until the next plays."""
        if notice.kind == "warning" and notice.text not in self._session.hints:
            self._warning = notice.text
        elif notice.text == ALL_START_AGAIN or (
            notice.text.startswith("Playing") and self._warning.endswith("open it again.")
        ):
            self._warning = ""

    def _send_text(self, kind: Kind, text: str) -> None:
        if self._sent.get(kind) != text:
            self._sent[kind] = text
            self._shell.send(kind, text)

    def _switch_panel(self, *, is_on: bool) -> None:
        from bridge.web.server import WebServer, listen

        if is_on:
            try:
                self._panel = self._panel or WebServer(self._session, "127.0.0.1", listen("127.0.0.1", 0))
            except InputError as error:
                self._session.warn(str(error))
                return
            self._warn_of_problem()
            threading.Thread(target=self._open_browser, args=(self._panel.address,), daemon=True).start()
        elif self._panel:
            self._panel.close()
            self._panel = None

    def _open_browser(self, address: str) -> None:
        if not webbrowser.open(address):
            self._session.warn(f"no browser opened. Go to {address}")


def _resting_macros(plan: Plan) -> list[float]:
    """Where each gives the preset's own value of the first parameter that it moves; -1 if it moves none."""
    positions = {}
    tied = [(each, control) for each in plan.walk() for control in each.controls if control.macro]
    for node, control in reversed(tied):
        value, declaration = node.value(control.parameter), node.declaration(control.parameter)
        if not declaration.note_value_in(value):  # whose number depends on the tempo
            positions[control.macro] = control.macro_position(value, declaration) / MACRO_STEPS
    return [positions.get(number, -1.0) for number in range(1, MACROS + 1)]
