"""Finds files that hold other audio than their header says, where libsndfile would not notice."""

import io
import re
import struct
from collections.abc import Iterator
from typing import IO

from bridge.files.chunks import DS64_SIZES_AT, Chunk, chunks_of, is_aiff, is_wav

_CHUNK_NAME = re.compile(rb"[A-Za-z_][\w .-]{3}|\(c\) ")
_UNSTATED_SIZES = (0xFFFFFFFF, 0x7FFFFFFF)
_LOOK_BYTES = 1 << 16
_OGG_SEGMENTS_AT = 22  # after a page's first four bytes
_FIRST_OGG_PAGE, _LAST_OGG_PAGE = b"OggS\0\x02", 0x04


def mended_sizes(file: IO[bytes]) -> dict[int, bytes]:
    """For a file with sound past its stated end: the bytes that would mend it, by position.

    A recorder that crashed leaves sizes of 0, or those of some seconds before. Past 4 GiB, they wrap around.
    """
    end, (head, data) = file.seek(0, io.SEEK_END), _sound_chunk(file)
    if data is None or data.size in _UNSTATED_SIZES:
        return {}
    after = file.seek(data.start + data.size)
    if not _is_audio(file.read(_LOOK_BYTES), end - after):
        return {}
    size = end - data.start
    if head.startswith(b".snd"):
        return {8: b"\xff" * 4}
    if head.startswith(b"caff"):
        return {data.start - 8: size.to_bytes(8)}
    if is_aiff(head):
        return {4: min(end - 8, 2**31 - 1).to_bytes(4), data.start - 4: min(size, 2**32 - 1).to_bytes(4)}
    if head[12:16] == b"ds64":
        return {DS64_SIZES_AT: struct.pack("<QQ", end - 8, size)}
    return {data.start - 4: b"\xff" * 4}


def has_second_wav(file: IO[bytes]) -> bool:
    file.seek(0)
    return is_wav(file.read(12)) and any(each.name == b"RIFF" for each in chunks_of(file))


def is_cut_ogg(file: IO[bytes]) -> bool:
    """Its last page is not whole, or does not say that it is the last."""
    file.seek(0)
    if file.read(4) != b"OggS":
        return False
    file.seek(max(0, file.seek(0, io.SEEK_END) - 2 * _LOOK_BYTES))
    page = file.read().rpartition(b"OggS")[2]
    if len(page) <= _OGG_SEGMENTS_AT or not page[1] & _LAST_OGG_PAGE:
        return True
    segments = page[_OGG_SEGMENTS_AT + 1 :][: page[_OGG_SEGMENTS_AT]]
    return len(page) <= _OGG_SEGMENTS_AT + len(segments) + sum(segments)


def is_chained_ogg(file: IO[bytes]) -> bool:
    """Recordings of radio streams, and files joined end to end, start anew for each song."""
    file.seek(0)
    if file.read(4) != b"OggS":
        return False
    recent = b""
    while piece := file.read(16 * _LOOK_BYTES):
        if _FIRST_OGG_PAGE in (recent := recent[-len(_FIRST_OGG_PAGE) :] + piece):
            return True
    return False


def _sound_chunk(file: IO[bytes]) -> tuple[bytes, Chunk | None]:
    file.seek(0)
    head = file.read(16)
    if head.startswith(b".snd"):
        return head, Chunk(b"data", int.from_bytes(head[4:8]), int.from_bytes(head[8:12]))
    chunks = (
        chunks_of(file)
        if is_wav(head) or is_aiff(head)
        else _caf_chunks(file)
        if head.startswith(b"caff")
        else ()
    )
    return head, next((each for each in chunks if each.name in (b"data", b"SSND")), None)


def _caf_chunks(file: IO[bytes]) -> Iterator[Chunk]:
    file.seek(8)
    while len(header := file.read(12)) == 12 and (size := int.from_bytes(header[4:])) < 2**40:
        yield Chunk(header[:4], file.tell(), size)
        file.seek(size, io.SEEK_CUR)


def _is_audio(following: bytes, left_bytes: int) -> bool:
    """Whether what follows the data is no chunk, tag or padding."""
    if left_bytes < 64 or (left_bytes <= _LOOK_BYTES and not any(following)):
        return False
    for start in (0, 1):  # writers disagree on the byte that pads an odd size
        name = following[start : start + 4]
        size = min(struct.unpack_from(f"{byte_order}I", following, start + 4)[0] for byte_order in "<>")
        if name.startswith((b"ID3", b"TAG", b"APET")) or (_CHUNK_NAME.fullmatch(name) and size <= left_bytes):
            return False
    return True
