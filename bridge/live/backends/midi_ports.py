"""Listens to MIDI inputs for as long as each is plugged in."""

from contextlib import suppress
from time import monotonic

from bridge.live.backends.midi_binding import MidiInput, MidiSystem, PortError
from bridge.live.backends.names import matching, require_matching
from bridge.live.devices import Devices
from bridge.live.engine.player import Player
from effects.core.events import Event, clock_event_from_bytes, event_from_bytes

VIRTUAL_PORT = "midi_in"
_SCAN_INTERVAL_S = 0.5
_MAX_EVENTS_A_BLOCK = 128


class MidiPorts:
    """The ports that were asked for, or all. Two keyboards of one model have one name, and count as one."""

    def __init__(self, system: MidiSystem, devices: Devices, *, must_exist: bool) -> None:
        self._system = system
        self._wanted = devices.midi_in
        self._connect = devices.connect
        self._with_clock = devices.sync == "midi"
        self._event_from = clock_event_from_bytes if self._with_clock else event_from_bytes
        self._open: dict[str, list[MidiInput]] = {}
        self._chosen: set[str] = set()
        self._refused: set[str] = set()
        self._closed: list[MidiInput] = []
        self._virtual: MidiInput | None = None
        self._inputs: tuple[MidiInput, ...] = ()
        self._scanned_s = -_SCAN_INTERVAL_S
        if self._wanted and must_exist:
            require_matching(self._wanted, system.labels(), "MIDI input")
        with suppress(PortError):
            self._virtual = system.open_virtual(VIRTUAL_PORT, with_clock=self._with_clock)

    def poll(self, events: list[Event]) -> None:
        """Add what has arrived, to act at the start of the block. Audio thread."""
        for port in self._inputs:
            for _ in range(_MAX_EVENTS_A_BLOCK):
                if not (message := port.next_message()):
                    break
                if event := self._event_from(0, message):
                    events.append(event)

    def maintain(self, player: Player) -> None:
        if monotonic() - self._scanned_s >= _SCAN_INTERVAL_S:
            self._scanned_s = monotonic()
            with suppress(PortError):
                self.follow(self._system.labels(), player)

    def follow(self, labels: list[str], player: Player) -> None:
        """Close the ports that are gone, then open those that have come."""
        while self._closed:  # a scan ago, so the audio thread is done with them
            self._closed.pop().delete()
        names = [*map(self._system.name_of, labels)]
        for name in [name for name, ports in self._open.items() if len(ports) != names.count(name)]:
            self._unplug(name, names.count(name), player)
        self._refused.intersection_update(names)
        self._chosen.update(self._chosen_among(labels, names))
        for name in dict.fromkeys(names):
            if name and name in self._chosen and name not in self._open:
                self._plug_in(name, [place for place, each in enumerate(names) if each == name], player)
        ports = (self._virtual, *(port for group in self._open.values() for port in group))
        self._inputs = tuple(filter(None, ports))

    def close(self) -> None:
        """Only once the audio has stopped."""
        for port in {*self._inputs, *self._closed}:
            port.delete()
        self._system.close()

    def _chosen_among(self, labels: list[str], names: list[str]) -> list[str]:
        if not self._wanted:
            return names if self._connect else []
        return matching(self._wanted, names) or [*map(self._system.name_of, matching(self._wanted, labels))]

    def _unplug(self, name: str, remaining: int, player: Player) -> None:
        ports = self._open.pop(name)
        for port in ports:
            port.close()
        self._closed += ports
        player.release_keys = True
        if remaining < len(ports):
            player.warn(f"MIDI input {name} is gone. It will be reconnected.")

    def _plug_in(self, name: str, places: list[int], player: Player) -> None:
        ports = []
        try:
            for place in places:
                ports.append(self._system.open(place, with_clock=self._with_clock))
        except PortError as error:
            for port in ports:
                port.delete()
            if name not in self._refused:  # it is tried at every scan, but said once
                self._refused.add(name)
                message = f"cannot open MIDI input {name} ({error}). Close the program that has it."
                player.warn(message)
        else:
            self._open[name] = ports
            self._refused.discard(name)
            player.note(f"Listening to MIDI input {name}.")
