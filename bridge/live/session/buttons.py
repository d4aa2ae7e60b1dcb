"""The session's side of bound pads and pedals: what they may call, and which switches they find on."""

from collections.abc import Iterator

from bridge.live import actions
from bridge.live.bindings import Bindings
from bridge.live.session.mixing import Mixing
from bridge.live.session.recording import Recording
from bridge.live.session.set_list import SetList
from effects.core.events import Event


class Buttons:
    def __init__(self, bindings: Bindings, set_list: SetList, mixing: Mixing, recording: Recording) -> None:
        self.bound = bindings.buttons
        self._bindings, self._mixing, self._recording = bindings, mixing, recording
        for action in bindings.on_presses:  # a mistake shows now, and not when the pad is pressed
            if isinstance(action, actions.ChoosePreset):
                set_list.find(action.preset)
            elif isinstance(action, actions.SetLevel):
                mixing.require(action.name)

    def actions_for(self, event: Event) -> Iterator[actions.Action]:
        switches = {
            actions.Mute: self._mixing.settings.is_muted,
            actions.Bypass: self._mixing.settings.is_bypassed,
            actions.Record: self._recording.is_on,
        }
        return self._bindings.actions_for(event, [each for each, is_on in switches.items() if is_on])
