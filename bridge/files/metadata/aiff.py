"""Tags and markers in AIFF files."""

import io
import struct
from collections.abc import Iterator
from typing import IO

from bridge.files.chunks import append_chunks, chunks_of
from bridge.files.metadata import id3
from bridge.files.metadata.model import Marker, Metadata, decoded

_TEXTS = {b"NAME": "title", b"AUTH": "artist", b"(c) ": "copyright", b"ANNO": "comment"}
_MAX_CHUNK_BYTES = 1 << 26
_MARKER = struct.Struct(">hIB")
_MAX_MARKERS = 2**15 - 1


def read(file: IO[bytes], metadata: Metadata, sample_rate: int) -> None:
    found = {
        name.upper() if name == b"id3 " else name: file.read(size)
        for name, _, size in chunks_of(file)
        if name != b"SSND" and size <= _MAX_CHUNK_BYTES
    }
    if b"ID3 " in found:
        id3.read(io.BytesIO(found[b"ID3 "]), metadata)
    for code, name in _TEXTS.items():
        metadata.add_tag(name, [decoded(found.get(code, b""))])
    metadata.markers = metadata.markers or list(_markers(found.get(b"MARK", b""), sample_rate))


def write(file: IO[bytes], metadata: Metadata, sample_rate: int, duration_s: float) -> None:
    """Markers go in twice: as chapters for players, and as AIFF's own for DAWs."""
    chunks, marks = [(b"ID3 ", id3.as_chunk(metadata, duration_s))], []
    for key, marker in enumerate(sorted(metadata.markers)[:_MAX_MARKERS], 1):
        name = marker.name.encode()[:255].decode(errors="ignore").encode()
        frame = min(2**32 - 1, round(marker.start_s * sample_rate))
        marks.append(_MARKER.pack(key, frame, len(name)) + name + bytes(1 - len(name) % 2))
    if marks:
        chunks.append((b"MARK", struct.pack(">H", len(marks)) + b"".join(marks)))
    append_chunks(file, chunks)


def _markers(content: bytes, sample_rate: int) -> Iterator[Marker]:
    at = 2
    for _ in range(int.from_bytes(content[:2], "big")):
        _, frame, length = _MARKER.unpack_from(content, at)
        at += _MARKER.size
        yield Marker(frame / sample_rate, 0, decoded(content[at : at + length]))
        at += length | 1
