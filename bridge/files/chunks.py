"""The chunks of WAV and AIFF files, for what libsndfile does not read or write."""

import io
import struct
from collections.abc import Iterable, Iterator
from typing import IO, NamedTuple

_WAV_FORMS = (b"RIFF", b"RF64", b"BW64")
_SEE_DS64 = 0xFFFFFFFF
DS64_SIZES_AT = 20
_MAX_CHUNKS = 1 << 16


class Chunk(NamedTuple):
    name: bytes
    start: int
    """Of its content, in bytes."""
    size: int


def is_wav(head: bytes) -> bool:
    return head[:4] in _WAV_FORMS and head[8:12] == b"WAVE"


def is_aiff(head: bytes) -> bool:
    return head[:4] == b"FORM" and head[8:11] == b"AIF"


def chunks_of(file: IO[bytes], start: int = 12) -> Iterator[Chunk]:
    """To the end of the file, as writers often leave the outer size wrong."""
    file.seek(0)
    head = file.read(DS64_SIZES_AT + 16)
    for _ in range(_MAX_CHUNKS):
        file.seek(start)
        if len(header := file.read(8)) < 8:
            return
        size = int.from_bytes(header[4:], "big" if is_aiff(head) else "little")
        if header[:4] == b"data" and size == _SEE_DS64 and head[12:16] == b"ds64":
            size = int.from_bytes(head[-8:], "little")
        yield Chunk(header[:4], start + 8, size)
        start = file.seek(start + 8 + size)
        start += size % 2 and not file.read(1).isalpha()  # not every writer pads an odd size


def packed(name: bytes, content: bytes, byte_order: str = "<") -> bytes:
    return struct.pack(f"{byte_order}4sI", name, len(content)) + content + bytes(len(content) % 2)


def append_chunks(file: IO[bytes], chunks: Iterable[tuple[bytes, bytes]]) -> None:
    """Add (name, content) to a finished file."""
    file.seek(0)
    head = file.read(12)
    byte_order = ">" if is_aiff(head) else "<"
    padding = bytes(file.seek(0, io.SEEK_END) % 2)
    file.write(padding + b"".join(packed(*each, byte_order) for each in chunks))
    size, is_rf64 = file.tell() - 8, head[:4] == b"RF64"
    file.seek(DS64_SIZES_AT if is_rf64 else 4)
    file.write(struct.pack(byte_order + ("Q" if is_rf64 else "I"), size))
