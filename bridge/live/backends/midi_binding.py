"""RtMidi through either of its bindings: python-rtmidi where that has wheels, else supriya-midi."""

import ctypes
import re
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

from bridge.live.advice import advice
from bridge.live.backends import jack_server
from effects.core.errors import InputError

CLIENT = "vocalboard-midi"
# RtMidi's own numbers, which both bindings keep.
_JACK, _WINDOWS = 3, 4
_REAL_APIS = (1, 2, _WINDOWS, _JACK)


class PortError(InputError):
    """Stands for RtMidi's errors, which have no usable common class."""


class MidiInput:
    """An open port."""

    def __init__(self, port: Any) -> None:
        self._port = port

    def next_message(self) -> Sequence[int] | None:
        message = self._port.get_message()
        return message[0] if message else None

    def close(self) -> None:
        """Let go of the device. The audio thread may still call `next_message`."""
        with suppress(Exception):  # the device may be gone
            self._port.close_port()

    def delete(self) -> None:
        """Only once the audio thread has let go."""
        self.close()
        self._port.delete()


class MidiSystem:
    """CoreMIDI, ALSA, Windows' own, or failing those JACK. Raises `InputError` if there is none."""

    def __init__(self, *, allow_jack: bool = True) -> None:
        self._new_port, apis = _binding()
        for api in sorted((each for each in apis if each in _REAL_APIS), key=_REAL_APIS.index):
            # Without a server, RtMidi's JACK may not fail but just have no ports.
            if api != _JACK or (allow_jack and jack_server.is_running()):
                with suppress(Exception):
                    self._api, self._scanner = api, self._new_port(api, CLIENT)
                    return
        raise InputError(f"there is no MIDI system. {advice().start_midi}")

    def labels(self) -> list[str]:
        """The inputs as RtMidi calls them, each at the place by which it is opened."""
        try:
            return [label or "" for label in self._scanner.get_ports()]
        except Exception as error:  # one was unplugged while they were being counted
            raise PortError(f"the MIDI inputs cannot be listed ({error}). Try again.") from None

    def name_of(self, label: str) -> str:
        """Windows' labels end in their place, which changes when an earlier port is unplugged."""
        return re.sub(r" \d+$", "", label) if self._api == _WINDOWS else label

    def open(self, place: int, *, with_clock: bool) -> MidiInput:
        return self._opened(lambda port: port.open_port(place, "keyboard"), with_clock)

    def open_virtual(self, name: str, *, with_clock: bool) -> MidiInput | None:
        """A port that other programs can play into. Windows has none."""
        if self._api == _WINDOWS:
            return None
        return self._opened(lambda port: port.open_virtual_port(name), with_clock)

    def close(self) -> None:
        self._scanner.delete()

    def _opened(self, open_port: Callable[[Any], object], with_clock: bool) -> MidiInput:
        port = None
        try:
            port = self._new_port(self._api, CLIENT)
            port.ignore_types(sysex=True, timing=not with_clock, active_sense=True)
            open_port(port)
        except Exception as error:
            if port:
                port.delete()
            raise PortError(error) from None
        return MidiInput(port)


def _binding() -> tuple[Callable[[Any, str], Any], list[Any]]:
    """The class of an input port, and the systems that it was built for."""
    try:
        import rtmidi

        return rtmidi.MidiIn, rtmidi.get_compiled_api()
    except (ImportError, OSError, AttributeError):  # another package has the name rtmidi, too
        pass
    if sys.platform == "linux":
        # Its wheel brings a JACK library that no current server understands. Loaded first, the system's wins.
        with suppress(OSError):
            ctypes.CDLL("libjack.so.0", ctypes.RTLD_GLOBAL)
    try:
        import supriya_midi

        return supriya_midi.MidiIn, supriya_midi.get_compiled_apis()
    except (ImportError, OSError) as error:
        raise InputError(
            f"MIDI ports need python-rtmidi or supriya-midi ({error}). Run `pip install --pre supriya-midi`."
        ) from None
