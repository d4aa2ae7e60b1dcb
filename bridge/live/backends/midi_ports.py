"""MIDI inputs through RtMidi: ALSA, CoreMIDI, Windows, or failing those JACK."""

from time import monotonic
from typing import Any

from bridge.live.backends.names import matching, require_matching
from bridge.live.engine.player import Player
from bridge.live.messages import Devices, News
from effects.core.errors import InputError
from effects.core.events import Event, clock_event_from_bytes, event_from_bytes

_CLIENT = "vocalboard-midi"
_SCAN_INTERVAL_S = 0.5
_MAX_EVENTS_A_BLOCK = 128


def open_scanner(allow_jack: bool = True) -> Any:
    """Return an input on the first MIDI system that works."""
    try:
        import rtmidi
    except ImportError as error:
        raise InputError(
            f"MIDI ports need python-rtmidi ({error}). Run `pip install python-rtmidi`, which needs a C++ "
            "compiler from Python 3.13 on, or use --backend jack."
        ) from None
    for api in sorted(rtmidi.get_compiled_api(), key=lambda api: api == rtmidi.API_UNIX_JACK):
        if api == rtmidi.API_UNIX_JACK and not (allow_jack and _jack_is_running()):
            continue
        try:
            return rtmidi.MidiIn(api, name=_CLIENT)
        except (rtmidi.RtMidiError, SystemError):
            continue
    raise InputError("there is no MIDI sequencer. On Linux, run `sudo modprobe snd-seq`, or start JACK.")


def port_names(scanner: Any) -> list[str]:
    return [name or "" for name in scanner.get_ports()]


def _jack_is_running() -> bool:
    """RtMidi does not fail without a server; it just has no ports."""
    from bridge.live.backends.jack_client import open_client

    try:
        open_client("vocalboard-probe").close()
    except InputError:
        return False
    return True


class MidiPorts:
    """Listens to the ports that were asked for, or to all, for as long as each is plugged in."""

    def __init__(self, scanner: Any, devices: Devices, *, must_exist: bool) -> None:
        self._scanner = scanner
        self._wanted = wanted = devices.midi_in
        self._connect = devices.connect
        self._wants_clock = devices.sync == "midi"
        self._event_from = clock_event_from_bytes if self._wants_clock else event_from_bytes
        self._open: dict[str, Any] = {}
        self._refused: set[str] = set()
        self._virtual: list[Any] = []
        self._inputs: tuple[Any, ...] = ()
        self._scanned_s = -_SCAN_INTERVAL_S
        if wanted and must_exist:
            require_matching(wanted, port_names(scanner), "MIDI input")
        try:
            port = self._new_input()
            port.open_virtual_port("midi_in")
            self._virtual.append(port)
        except NotImplementedError:  # Windows has none
            pass

    def poll(self, events: list[Event]) -> None:
        """Add what has arrived, to act at the start of the block. Audio thread."""
        for port in self._inputs:
            for _ in range(_MAX_EVENTS_A_BLOCK):
                if not (message := port.get_message()):
                    break
                if event := self._event_from(0, message[0]):
                    events.append(event)

    def tend(self, player: Player) -> None:
        if monotonic() - self._scanned_s < _SCAN_INTERVAL_S:
            return
        self._scanned_s = monotonic()
        names = port_names(self._scanner)
        wanted = matching(self._wanted, names) if self._wanted else names if self._connect else []
        gone = {name: self._open.pop(name) for name in list(self._open) if name not in names}
        self._refused &= set(names)
        for name in wanted:
            if name and name not in self._open and name not in self._refused:
                self._plug_in(name, names.index(name), player)
        self._inputs = (*self._virtual, *self._open.values())
        for name, port in gone.items():
            port.close_port()
            player.release_keys = True
            player.news.append(News("warning", f"MIDI input {name} is gone. It will be reconnected."))

    def close(self) -> None:
        """Only once the audio has stopped."""
        for port in (*self._virtual, *self._open.values(), self._scanner):
            port.delete()

    def _plug_in(self, name: str, index: int, player: Player) -> None:
        try:
            self._open[name] = self._new_input().open_port(index, "keyboard")
        except Exception as error:  # RtMidi's errors have no usable common class
            self._refused.add(name)
            message = (
                f"cannot open MIDI input {name} ({error}). Close the program that has it, and replug it."
            )
            player.news.append(News("warning", message))
        else:
            player.news.append(News("note", f"Listening to MIDI input {name}."))

    def _new_input(self) -> Any:
        port = type(self._scanner)(self._scanner.get_current_api(), name=_CLIENT)
        port.ignore_types(sysex=True, timing=not self._wants_clock, active_sense=True)
        return port
