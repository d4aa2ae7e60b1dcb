"""The app's session: on the devices, and with the set list, that the user last chose."""

from pathlib import Path
from typing import Any

from bridge.app import settings
from bridge.app.settings import Preferences, Wiring
from bridge.app.stored import Stored
from bridge.live.actions import Action, ChangeDevices, ChoosePreset
from bridge.live.messages import SetMixer
from bridge.live.session.recorder import Take
from bridge.live.session.session import Session
from bridge.live.session.set_list import SetList
from bridge.live.session.stand_ins import StandIns
from bridge.presets.locate import all_presets, factory_folder
from bridge.presets.schema import known_keys
from effects.core.errors import InputError, match_name


class AppSound:
    def __init__(self, takes_folder: Path) -> None:
        problems: list[str] = []
        self._warn = problems.append
        self._stored = Stored(settings.FILE, settings.VERSION, lambda problem: self._warn(problem))
        self.settings = kept = self._stored.read(lambda facts: Preferences(**facts))
        self.session = Session(
            SetList(_loadable(kept.set_list, problems)),
            kept.devices(),
            StandIns(),
            Take(),
            mixer=SetMixer(is_muted=kept.is_muted, monitor_db=kept.monitor_db),
            takes_folder=takes_folder,
            is_patient=True,
        )
        self._warn = self.session.warn
        for problem in problems:
            self._warn(problem)
        if kept.preset != self.session.view.preset and kept.preset in all_presets():
            self.session.perform(ChoosePreset(kept.preset))
        self._set_list, self._saved = self.session.view.set_list, kept.as_json()

    def perform(self, action: Action) -> None:
        """Raises `InputError` if it cannot be done."""
        problems: list[str] = []
        self.session.perform(action, problems.append)
        if problems:
            raise InputError(problems[0])

    def change(self, wiring: dict[str, Any]) -> None:
        """The devices open again, even if they are the same."""
        checked = Wiring(**(wiring := known_keys(wiring, Wiring.parameters())))
        for name in wiring:
            setattr(self.settings, name, getattr(checked, name))
        self.perform(ChangeDevices(self.settings.devices()))

    def remember(self) -> None:
        """Call it often."""
        view, kept = self.session.view, self.settings
        kept.is_muted, kept.monitor_db, kept.preset = view.mixer.is_muted, view.mixer.monitor_db, view.preset
        if view.set_list != self._set_list:  # until then, a preset that was missing keeps its place
            kept.set_list = self._set_list = view.set_list
        if (now := kept.as_json()) != self._saved:
            self._saved = now
            self._stored.write(now)


def _loadable(names: list[str], problems: list[str]) -> list[str]:
    """One broken preset must not keep the app from opening."""
    good, known = [], all_presets()
    for name in names:
        try:
            SetList([match_name(name, known, "preset")])
            good.append(name)
        except InputError as error:
            problems.append(f"{name} is left out of the set list: {error}")
    return good or [str(factory_folder() / f"{settings.FIRST_SET_LIST[0]}.toml")]
