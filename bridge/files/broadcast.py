"""Broadcast WAV's time reference, by which a DAW places a file. soundfile does not wrap this command."""

import struct
from datetime import datetime
from typing import Any

import soundfile

_SET = 0x10F1
# SF_BROADCAST_INFO: description, originator, its reference, date and time; then the time reference in halves.
_ORIGIN, _START = struct.Struct("256s32s32s10s8s"), struct.Struct("338sII")
_SIZE = 864


def write_time_reference(file: Any, frames: int, origin: bytes = b"") -> None:
    """Before any audio is written. Without the source's `origin`, the file is ours and of today."""
    date, time = datetime.now().strftime("%Y-%m-%d %H:%M:%S").encode().split()
    origin = origin or _ORIGIN.pack(b"", b"Vocalboard", b"", date, time)
    packed = _START.pack(origin, frames & 0xFFFFFFFF, frames >> 32 & 0xFFFFFFFF)
    soundfile._snd.sf_command(
        file._file, _SET, soundfile._ffi.new("char[]", packed.ljust(_SIZE, b"\0")), _SIZE
    )
