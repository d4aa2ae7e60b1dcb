"""Tags, cue points and recorders' chunks in WAV files."""

import io
import struct
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import IO

from bridge.files.chunks import append_chunks, chunks_of, packed
from bridge.files.metadata.model import Marker, Metadata, decoded

_INFO = {
    **{b"INAM": "title", b"IART": "artist", b"IPRD": "album", b"ICRD": "date", b"IGNR": "genre"},
    **{b"ICMT": "comment", b"ICOP": "copyright", b"ITRK": "tracknumber", b"IPRT": "tracknumber"},
    **{b"IENG": "engineer", b"ITCH": "encodedby", b"IKEY": "keywords", b"ISBJ": "subject"},
    **{b"ILNG": "language", b"ISRC": "source", b"ISFT": "encoder", b"IMED": "media", b"IARL": "location"},
}
FRAME_COUNTING_CHUNKS = (b"iXML", b"smpl", b"acid", b"cart")
CHANNEL_NAMING_CHUNKS = (b"axml", b"chna")
# The rest are caches and checksums of the old samples.
_KEPT = (*FRAME_COUNTING_CHUNKS, *CHANNEL_NAMING_CHUNKS, b"inst", b"_PMX")
_READ = (*_KEPT, b"bext", b"LIST", b"cue ", b"id3 ", b"ID3 ")
_MAX_CHUNK_BYTES = 1 << 26
_BEXT = struct.Struct("<338sQ")
_CUE = struct.Struct("<II4s8xI")
_REGION = struct.Struct("<II4s8x")


def read(file: IO[bytes], metadata: Metadata, sample_rate: int) -> None:
    cues, lists = b"", {b"INFO": b"", b"adtl": b""}
    for name, _, size in chunks_of(file):
        if name not in _READ or size > _MAX_CHUNK_BYTES:
            continue
        content = file.read(size)
        if name in _KEPT:
            metadata.wav_chunks[name] = content
        elif name == b"bext":
            metadata.origin, frames = _BEXT.unpack_from(content)
            metadata.time_reference_s = frames / sample_rate
        elif name == b"LIST":
            lists[content[:4]] = lists.get(content[:4], b"") + content[4:] + bytes(size % 2)
        elif name == b"cue ":
            cues = content[4:]
        else:
            from bridge.files.metadata import id3

            id3.read(io.BytesIO(content), metadata)
    for name, content in _entries(lists[b"INFO"]):  # after ID3, which knows its encoding
        metadata.add_tag(_INFO.get(name, decoded(name)), [decoded(content)])
    if cues:
        metadata.markers = _markers(cues, lists[b"adtl"], sample_rate)


def write(file: IO[bytes], metadata: Metadata, sample_rate: int) -> None:
    codes = {name: code for code, name in reversed(_INFO.items())}
    texts = {**metadata.tags, "encoder": [metadata.encoder]}
    info = (packed(codes[name], _text("; ".join(each))) for name, each in texts.items() if name in codes)
    chunks = [(b"LIST", b"INFO" + b"".join(info)), *metadata.wav_chunks.items()]
    if metadata.markers:
        chunks += _marker_chunks(sorted(metadata.markers), sample_rate)
    if metadata.tags or metadata.pictures or metadata.id3_frames:  # DJs' programs read only this
        from bridge.files.metadata import id3

        chunks.append((b"id3 ", id3.as_chunk(replace(metadata, markers=[]), 0)))
    append_chunks(file, chunks)


def without_chunks(metadata: Metadata, names: Sequence[bytes], output: Path, warnings: list[str]) -> Metadata:
    """Leave out those that are no longer true of `output`, and say so."""
    if gone := [name.decode().strip() for name in metadata.wav_chunks if name in names]:
        warnings.append(f"the input's {' and '.join(gone)} data does not fit {output}, and was left out.")
    return replace(metadata, wav_chunks={k: v for k, v in metadata.wav_chunks.items() if k not in names})


def _entries(listed: bytes) -> list[tuple[bytes, bytes]]:
    return [(name, listed[start : start + size]) for name, start, size in chunks_of(io.BytesIO(listed), 0)]


def _markers(cues: bytes, labels: bytes, sample_rate: int) -> list[Marker]:
    about = {(kind, int.from_bytes(content[:4], "little")): content[4:] for kind, content in _entries(labels)}
    return [
        Marker(
            (offset or position) / sample_rate,
            int.from_bytes(about.get((b"ltxt", key), b"")[:4], "little") / sample_rate,
            *(decoded(about.get((kind, key), b"")) for kind in (b"labl", b"note")),
        )
        for key, position, _, offset in _CUE.iter_unpack(cues[: len(cues) - len(cues) % _CUE.size])
    ]


def _marker_chunks(markers: list[Marker], sample_rate: int) -> list[tuple[bytes, bytes]]:
    cues, labels, details = struct.pack("<I", len(markers)), b"", b""
    for key, marker in enumerate(markers, 1):
        start, length = (min(2**32 - 1, round(each * sample_rate)) for each in marker[:2])
        cues += _CUE.pack(key, start, b"data", start)
        labels += packed(b"labl", struct.pack("<I", key) + _text(marker.name))
        if marker.note:
            details += packed(b"note", struct.pack("<I", key) + _text(marker.note))
        if length:
            details += packed(b"ltxt", _REGION.pack(key, length, b"rgn "))
    return [
        (b"cue ", cues),
        (b"LIST", b"adtl" + labels + details),
    ]  # FFmpeg stops at the first that is no label


def _text(text: str) -> bytes:
    return text.encode(errors="replace") + b"\0"
