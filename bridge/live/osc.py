"""Control by Open Sound Control, and meters sent back."""

import socket
import threading
from contextlib import suppress
from typing import Any

from pythonosc.osc_message_builder import build_msg
from pythonosc.osc_packet import OscPacket

from bridge.live.lesson import trainer_readings
from bridge.live.session import Session
from effects.core.errors import InputError
from effects.core.events import NOTE_ON, Event

_PREFIX = "vocalboard"
_MAX_PACKET_BYTES = 8192
_WAKE_S = 0.2


class OscServer:
    """Listens on a thread of its own. `publish` is called with the session's every step."""

    def __init__(self, session: Session, host: str, port: int, send_to: tuple[str, int] | None) -> None:
        self._session = session
        self._closed = False
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        try:
            self._send_to = (socket.gethostbyname(send_to[0]), send_to[1]) if send_to else None
            self._socket.bind((host, port))
        except OSError as error:
            self._socket.close()
            raise InputError(
                f"cannot use OSC on {host} port {port}: {error.strerror}. Choose another port or host."
            ) from None
        self._socket.settimeout(_WAKE_S)
        self.announcement = f"Listening for OSC on {host} port {self._socket.getsockname()[1]}."
        self._thread = threading.Thread(target=self._listen, daemon=True)
        self._thread.start()

    def publish(self) -> None:
        if not (self._send_to and self._session.engine.playing):
            return
        status, trainer = self._session.status, trainer_readings(self._session.status)
        messages: dict[str, list[Any]] = {
            "meters": [status.input_peak, status.output_peak, status.load],
            "state": [self._session.set_list.current.patch.name, status.chord],
        }
        if trainer:
            messages["trainer"] = [
                trainer["f0_hz"],
                trainer["target"] or "",
                trainer["cents"] or 0.0,
                trainer["verdict"] or "",
            ]
        for name, values in messages.items():
            with suppress(OSError):  # nobody may be listening yet
                self._socket.sendto(build_msg(f"/{_PREFIX}/{name}", values).dgram, self._send_to)

    def close(self) -> None:
        self._closed = True
        self._thread.join()
        self._socket.close()

    def _listen(self) -> None:
        while not self._closed:
            try:
                packet = self._socket.recv(_MAX_PACKET_BYTES)
            except OSError:
                continue
            try:
                messages = [timed.message for timed in OscPacket(packet).messages]
            except Exception:  # the parser's errors are of many kinds
                self._session.report("a packet on the OSC port was not OSC, and was ignored.")
                continue
            for message in messages:
                self._obey(message.address, message.params)

    def _obey(self, address: str, values: list[Any]) -> None:
        session, words = self._session, address.strip("/").split("/")
        match words[words[0] == _PREFIX :], values:
            case [node, parameter], [value]:
                session.set(f"{node}.{parameter}", value)
            case ["chord"], [] | [str()]:
                session.engine.tell("set_chord", values[0] if values else "")
            case ["preset"], [str() | int() | float() as preset]:
                session.soon(lambda: session.choose(preset))
            case ["note"], [int() as note, int() as velocity] if (
                0 <= min(note, velocity) <= max(note, velocity) < 128
            ):
                session.engine.tell("play", [Event(0, NOTE_ON, note, velocity)])
            case ["panic"], _:
                session.soon(session.panic)
            case _:
                session.report(
                    f"OSC {address!r} was ignored. Send /ID/PARAMETER with a value, "
                    "/chord, /preset, /note or /panic."
                )
