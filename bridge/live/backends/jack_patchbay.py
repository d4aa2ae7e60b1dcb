"""Makes JACK connections, and makes them again when a port comes back."""

from collections import deque
from collections.abc import Sequence
from typing import Any

from bridge.live.backends.names import matching, require_matching
from bridge.live.engine.player import Player
from bridge.live.messages import Devices, News
from effects.core.errors import InputError

# A new port cannot be connected until its client is active.
_TRIES = 50


def audio_ports(client: Any, name: str | None, what: str, connect: bool) -> list[str]:
    """The ports to take "input" from or give "output" to: those that match `name`, or the system's."""
    ports = client.get_ports(is_audio=True, is_output=what == "input", is_input=what == "output")
    if name is None:
        return [port.name for port in ports if port.is_physical and connect]
    return require_matching(name, [port.name for port in ports], f"JACK audio {what}")


def keyboards(client: Any, name: str | None, connect: bool) -> list[str]:
    """The MIDI ports that match `name`, by alias too, or all of the system's."""
    ports = client.get_ports(is_midi=True, is_output=True)
    if name is None:
        return [port.name for port in ports if port.is_physical and connect]
    labels = {label: port.name for port in ports for label in (port.name, *port.aliases)}
    return list(dict.fromkeys(labels[label] for label in matching(name, list(labels))))


class Patchbay:
    """A connection that the user removes stays removed. Create it before the client is activated."""

    def __init__(self, client: Any, devices: Devices, wanted_inputs: int) -> None:
        self._client = client
        self._devices = devices
        self._sources = audio_ports(client, devices.input, "input", devices.connect) if wanted_inputs else []
        self._sinks = audio_ports(client, devices.output, "output", devices.connect)
        channels = devices.input_channels
        self.input_channels = wanted_inputs and (
            len(channels) or min(wanted_inputs, len(self._sources) or 99)
        )
        if channels and self._sources:
            if max(channels) > len(self._sources):
                raise InputError(f"the input has channels 1 to {len(self._sources)}. Choose from those.")
            self._sources = [self._sources[each - 1] for each in channels]
        self._known: set[tuple[str, str]] = set()
        self._pending: dict[tuple[str, str], int] = {}
        self._arrived: deque[str] = deque(maxlen=4096)
        self._midi_in = ""
        client.set_port_registration_callback(self._registered)
        client.set_port_connect_callback(self._connected, only_available=False)

    def wire(self, player: Player, inputs: Sequence[Any], outputs: Sequence[Any], midi_in: Any) -> None:
        self._player, self._midi_in = player, midi_in.name
        self._own = {port.name for port in (*inputs, *outputs, midi_in)}
        links = [
            *zip(self._sources, (port.name for port in inputs), strict=False),
            *zip((port.name for port in outputs), self._sinks, strict=False),
            *((name, self._midi_in) for name in self._keyboards()),
        ]
        self._pending = dict.fromkeys(links, _TRIES)
        self.tend()

    def tend(self) -> None:
        if arrived := {self._arrived.popleft() for _ in range(len(self._arrived))} - self._own:
            links = self._known.copy() | {(name, self._midi_in) for name in self._keyboards()}
            self._pending.update((link, _TRIES) for link in links if arrived.intersection(link))
        for link, tries in list(self._pending.items()):
            del self._pending[link]
            try:
                self._client.connect(*link)
            except Exception as error:  # jack.JackError; the module is imported late
                if tries and "already exists" not in str(error):
                    self._pending[link] = tries - 1

    def _keyboards(self) -> list[str]:
        return keyboards(self._client, self._devices.midi_in, self._devices.connect)

    def _registered(self, port: Any, exists: bool) -> None:
        """Runs on JACK's notification thread, as `_connected` does."""
        if exists:
            self._arrived.append(port.name)

    def _connected(self, source: Any, sink: Any, connected: bool) -> None:
        if not self._midi_in:
            return
        link = (source.name if source else "", sink.name if sink else "")
        if connected and self._own.intersection(link):
            self._known.add(link)
        if link[1] == self._midi_in and connected:
            self._player.news.append(News("note", f"Listening to MIDI input {link[0]}."))
        elif link[1] == self._midi_in:
            self._player.release_keys = True
            self._player.news.append(
                News("warning", f"MIDI input {link[0]} is gone; its notes were released.")
            )
