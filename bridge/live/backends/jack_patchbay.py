"""Makes JACK connections, and makes them again when a port comes back."""

import time
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from itertools import cycle
from typing import Any

from bridge.live.backends.channels import main_channels
from bridge.live.backends.jack_server import is_pipewire
from bridge.live.backends.names import matching, require_matching
from bridge.live.backends.pipewire import default_port_aliases
from bridge.live.backends.virtual_mic import CHOOSE_IT, FEED_LABEL, SOURCE, real_microphone
from bridge.live.devices import Devices, FoundOutput
from bridge.live.engine.player import Player
from bridge.live.messages import Connected, DeviceLost
from effects.core.errors import InputError

# A new port cannot be connected until its client is active.
_TRIES = 50
_LONGEST_WIRING_S = 1.0
# OBS names its client after the source, and only later versions put their own name before that.
_OBS_SOURCE = "JACK Input Client"


def audio_ports(client: Any, name: str | None, what: str, connect: bool, node_name: str = "") -> list[str]:
    """The ports to take "input" from or give "output" to: those that match `name`, or the default ones."""
    ports = client.get_ports(is_audio=True, is_output=what == "input", is_input=what == "output")
    if name is None:
        return _default_ports(ports, what, node_name) if connect else []
    names = [port.name for port in ports]
    if name.casefold() == "obs" and not matching(name, names) and matching(_OBS_SOURCE, names):
        name = _OBS_SOURCE
    return require_matching(name, names, f"JACK audio {what}")


def _default_ports(ports: Sequence[Any], what: str, node_name: str) -> list[str]:
    physical = [port.name for port in ports if port.is_physical]
    if not is_pipewire():
        return physical
    # There every device has ports, and the default may be a virtual one, such as a noise filter.
    by_alias = {alias: port.name for port in reversed(ports) for alias in (port.name, *port.aliases)}
    found = (
        next(filter(None, map(by_alias.get, aliases)), None)
        for aliases in default_port_aliases(what, node_name)
    )
    captures = [port.name for port in ports if port.shortname.startswith("capture")]
    first_device = (physical or captures or [""])[0].rpartition(":")[0]
    return [*filter(None, found)] or [
        each for each in physical or captures if each.rpartition(":")[0] == first_device
    ]


def keyboards(client: Any, name: str | None, connect: bool) -> list[str]:
    """The MIDI ports that match `name`, by alias too, or all of the system's."""
    ports = client.get_ports(is_midi=True, is_output=True)
    if name is None:
        return [port.name for port in ports if port.is_physical and connect]
    labels = {label: port.name for port in ports for label in (port.name, *port.aliases)}
    return list(dict.fromkeys(labels[label] for label in matching(name, list(labels))))


class Patchbay:
    """A connection that the user removes stays removed. Create it before the client is activated."""

    def __init__(self, client: Any, devices: Devices, wanted_inputs: int, reopening: bool) -> None:
        self._client = client
        self._devices = devices
        source, output = "", FEED_LABEL if devices.virtual_mic else devices.output
        needs_input = bool(wanted_inputs or devices.side_chain_channels)
        if devices.virtual_mic and needs_input and devices.connect and not devices.input:
            source = real_microphone(devices.real_microphone)
        sources = audio_ports(client, devices.input, "input", devices.connect, source) if needs_input else []
        self._sinks = audio_ports(client, output, "output", devices.connect)
        if devices.monitor and not reopening and set(self._headphones()) & set(self._sinks[:2]):
            raise InputError(
                f"{devices.monitor} is the output already. Give --monitor another, or leave it out."
            )
        self._unwired_monitors: Sequence[Any] = ()
        self._further_sinks = [audio_ports(client, name, "output", True) for name in devices.further_outputs]
        self._unwired_side_chain: Sequence[Any] = ()
        self._share_out(sources, wanted_inputs, reopening)
        self._known: set[tuple[str, str]] = set()
        self._made: set[tuple[str, str]] = set()
        self._missing: set[str] = set()
        self._has_changed = True
        self.looped_client = ""
        """A program that feeds us and takes our sound back, as a DAW's insert does. Empty if none does."""
        self._pending: dict[tuple[str, str], int] = {}
        self._arrived: deque[str] = deque(maxlen=4096)
        self._midi_in = ""
        client.set_port_registration_callback(self._registered, only_available=False)
        client.set_port_connect_callback(self._connected, only_available=False)

    def wire(
        self,
        player: Player,
        inputs: Sequence[Any],
        side_chain: Sequence[Any],
        outputs: Sequence[Any],
        monitors: Sequence[Any],
        midi_in: Any,
    ) -> None:
        """Connect our ports, and return once sound and notes can pass."""
        self._unwired_monitors, self._unwired_side_chain = monitors, side_chain
        self._player, self._midi_in = player, midi_in.name
        self._audio_ports = (inputs, outputs)
        self._own = {port.name for port in (*inputs, *side_chain, *outputs, *monitors, midi_in)}
        links = [
            *zip(self._sources, (port.name for port in inputs), strict=False),
            *(
                (port.name, sink)
                for sinks in (self._sinks, *self._further_sinks)
                for port, sink in zip(outputs, sinks, strict=False)
            ),
            *((name, self._midi_in) for name in self._keyboards()),
            *self._devices.links,
        ]
        self._pending = dict.fromkeys(links, _TRIES)
        for option, ours, theirs in (("input", inputs, self._sources), ("output", outputs, self._sinks)):
            if self._devices.connect and ours and not theirs:
                message = f"there is no default {option}, so none is connected. Name one with --{option}."
                player.warn(message)
        if self._devices.virtual_mic:
            player.note(CHOOSE_IT.format(SOURCE))
        self._wire_monitor()
        self._wire_side_chain()
        wanted = set(self._pending)
        self.maintain()
        # The server accepts a connection at once, but uses it only from a later cycle on.
        accepted, deadline_s = wanted - set(self._pending), time.monotonic() + _LONGEST_WIRING_S
        while any(map(self._is_awaited, accepted)) and time.monotonic() < deadline_s:
            time.sleep(0.002)

    def maintain(self) -> None:
        if self._has_changed:
            self._has_changed = False
            sources, sinks = (self._programs_at(ports) for ports in self._audio_ports)
            self.looped_client = min(sources & sinks, default="")
            self._report_losses()
            self._wire_monitor()
            self._wire_side_chain()
            self._player.reports.append(Connected(tuple(self._made.copy())))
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

    def _share_out(self, sources: list[str], wanted_inputs: int, reopening: bool) -> None:
        """Settle which ports feed the input and the side chain, and how many of ours each needs."""
        devices, name = self._devices, self._devices.side_chain_port
        self._sources, self._side_sources = [], self._named_side_chain()
        if name and not (self._side_sources or reopening):
            require_matching(name, self._senders(), "file or JACK audio port for --side-chain")
        if sources:
            taken = devices.side_chain_channels or [
                channel for channel, port in enumerate(sources, 1) if port in self._side_sources
            ]
            main = main_channels(devices.input_channels, taken, wanted_inputs, len(sources), "the input")
            self._sources = [sources[channel - 1] for channel in main]
            self._side_sources += [sources[channel - 1] for channel in devices.side_chain_channels]
        unconnected_inputs = wanted_inputs and (len(devices.input_channels) or wanted_inputs)
        self.input_channels = len(self._sources) or unconnected_inputs
        self.side_chain_channels = len(self._side_sources) or (
            2 if name else len(devices.side_chain_channels)
        )

    def _senders(self) -> list[str]:
        return [port.name for port in self._client.get_ports(is_audio=True, is_output=True)]

    def _named_side_chain(self) -> list[str]:
        name = self._devices.side_chain_port
        return matching(name, self._senders())[:2] if name else []

    def _wire_side_chain(self) -> None:
        """After a restart its port may be away, and come later. A mono one then feeds both of ours."""
        if self._unwired_side_chain and (sources := self._side_sources or self._named_side_chain()):
            names, self._unwired_side_chain = [port.name for port in self._unwired_side_chain], ()
            self._pending.update(dict.fromkeys(zip(cycle(sources), names), _TRIES))

    def _is_awaited(self, link: tuple[str, str]) -> bool:
        source, sink = link
        try:
            return sink not in {port.name for port in self._client.get_all_connections(source)}
        except Exception:  # jack.JackError, for a port that has just gone
            return False

    def _headphones(self) -> list[str]:
        name = self._devices.monitor or ""
        if found := self._devices.found_output(name):
            present = {port.name for port in self._client.get_ports(is_audio=True)}
            return [*found.labels] if present.issuperset(found.labels) else []
        return audio_ports(self._client, None if name.casefold() == "default" else name, "output", True)[:2]

    def _wire_monitor(self) -> None:
        """After a restart the headphones may be away, and come later."""
        with suppress(InputError):
            if self._unwired_monitors and (
                sinks := [each for each in self._headphones() if each not in self._sinks[:2]]
            ):
                names, self._unwired_monitors = [port.name for port in self._unwired_monitors], ()
                self._pending.update(dict.fromkeys(zip(names, sinks, strict=False), _TRIES))
                self._player.reports.append(FoundOutput(self._devices.monitor or "", tuple(sinks)))

    def _report_losses(self) -> None:
        peers = {name for link in self._known.copy() if self._midi_in not in link for name in link}
        missing = peers - {"", *(port.name for port in self._client.get_ports(is_audio=True))}
        if self._devices.virtual_mic and missing.intersection(self._sinks):  # a new engine gets a new one
            self._player.reports.append(DeviceLost("the virtual microphone is gone"))
        for client in sorted({name.partition(":")[0] for name in missing - self._missing}):
            self._player.warn(f"{client} is gone. It will be connected when it returns.")
        self._missing = missing

    def _programs_at(self, ports: Sequence[Any]) -> set[str]:
        try:
            peers = [peer for port in ports for peer in self._client.get_all_connections(port)]
            return {peer.name.partition(":")[0] for peer in peers if not peer.is_physical}
        except Exception:  # jack.JackError, for a port that has just gone; its going will be announced
            return set()

    def _keyboards(self) -> list[str]:
        return keyboards(self._client, self._devices.midi_in, self._devices.connect)

    def _registered(self, port: Any, exists: bool) -> None:
        """Runs on JACK's notification thread, as `_connected` does."""
        self._has_changed = True
        if exists and port:
            self._arrived.append(port.name)

    def _connected(self, source: Any, sink: Any, connected: bool) -> None:
        if not self._midi_in:
            return
        link = (source.name if source else "", sink.name if sink else "")
        if connected and self._own.intersection(link):
            self._known.add(link)
            self._made.add(link)
        elif not connected:
            self._made.discard(link)
        self._has_changed = True
        if link[1] == self._midi_in and connected:
            self._player.note(f"Listening to MIDI input {link[0]}.")
        elif link[1] == self._midi_in:
            self._player.release_keys = True
            self._player.warn(f"MIDI input {link[0]} is gone; its notes were released.")
