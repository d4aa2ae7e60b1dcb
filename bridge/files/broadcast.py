"""Broadcast WAV's time reference, by which a DAW places a file. soundfile does not wrap these commands."""

import struct
from datetime import datetime
from typing import Any

import soundfile

_GET, _SET = 0x10F0, 0x10F1
# SF_BROADCAST_INFO: description, originator, its reference, date, time, the two halves of the time reference.
_START = struct.Struct("256s32s32s10s8sII")
_SIZE = 864


def read_time_reference(file: Any) -> int | None:
    """In frames since midnight."""
    info = soundfile._ffi.new("char[]", _SIZE)
    if not soundfile._snd.sf_command(file._file, _GET, info, _SIZE):
        return None
    low, high = _START.unpack_from(soundfile._ffi.buffer(info))[-2:]
    return int(high << 32 | low)


def write_time_reference(file: Any, frames: int) -> None:
    """Before any audio is written."""
    date, time = datetime.now().strftime("%Y-%m-%d %H:%M:%S").encode().split()
    packed = _START.pack(b"", b"Vocalboard", b"", date, time, frames & 0xFFFFFFFF, frames >> 32)
    soundfile._snd.sf_command(
        file._file, _SET, soundfile._ffi.new("char[]", packed.ljust(_SIZE, b"\0")), _SIZE
    )
