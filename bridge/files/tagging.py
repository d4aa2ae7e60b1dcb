"""Reads and writes the metadata of a file in any format. Each format's module is loaded when it is met."""

import io
import zlib
from pathlib import Path
from typing import IO

from bridge.files.chunks import is_aiff, is_wav
from bridge.files.errors import explained
from bridge.files.formats import WAV_CONTAINERS, Encoding
from bridge.files.metadata import wav
from bridge.files.metadata.model import Metadata

_PIECE_BYTES = 1 << 20
_CHAPTER_SLACK_S = 0.1


def read_metadata(path: Path, sample_rate: int, warnings: list[str]) -> Metadata:
    metadata = Metadata()
    with explained("read", path), path.open("rb") as file:
        try:
            _read(file, metadata, sample_rate)
        except Exception:  # the parsers raise all kinds, and the sound is still good
            warnings.append(f"some tags or markers of {path} are damaged, and were left out.")
    return metadata


def write_metadata(file: IO[bytes], encoding: Encoding, sample_rate: int, duration_s: float) -> list[str]:
    """Into a finished file. Return, in words, what its format cannot hold."""
    metadata = encoding.metadata or Metadata()
    if encoding.container in WAV_CONTAINERS:
        wav.write(file, metadata, sample_rate)
        return []
    from mutagen import MutagenError

    try:
        return [*metadata.only_wav_holds(), *_write_tags(file, encoding, metadata, sample_rate, duration_s)]
    except MutagenError as error:  # it wraps the system's, such as a full disk
        raise next((each for each in error.args if isinstance(each, OSError)), error) from None


def _write_tags(
    file: IO[bytes], encoding: Encoding, metadata: Metadata, sample_rate: int, duration_s: float
) -> list[str]:
    from bridge.files.metadata import aiff, id3, m4a, vorbis

    lost = ["markers' notes"] if any(each.note for each in metadata.markers) else []
    if encoding.container == "AIFF":
        aiff.write(file, metadata, sample_rate, duration_s)
    elif encoding.container == "MP3":
        id3.write(file, metadata, duration_s)
    elif encoding.container == "M4A":
        lost += m4a.add(file, metadata)
    else:
        lost += vorbis.write(file, metadata, encoding.speakers)
        starts_s = [each.start_s for each in metadata.markers]
        ends_s = (each.start_s + each.length_s for each in metadata.markers if each.length_s)
        if any(
            min(abs(end_s - at_s) for at_s in (*starts_s, duration_s)) > _CHAPTER_SLACK_S for end_s in ends_s
        ):
            lost.append("regions' ends")
        if metadata.id3_frames:
            lost.append(f"ID3 frames {', '.join(sorted({each.FrameID for each in metadata.id3_frames}))}")
    return lost


def fingerprint(path: Path, audio_track: int | None = None) -> str:
    """Of the whole file and the choice of track: the same under any name or date."""
    checksum = size = audio_track or 0
    with explained("read", path), path.open("rb") as file:
        while piece := file.read(_PIECE_BYTES):
            checksum, size = zlib.crc32(piece, checksum), size + len(piece)
    return f"{checksum:08x}{size % 2**32:08x}"


def made_from(path: Path) -> str:
    """The fingerprint of the file that we made this one from. Empty if it does not say."""
    return read_metadata(path, 1, []).source_id if path.is_file() else ""


def _read(file: IO[bytes], metadata: Metadata, sample_rate: int) -> None:
    head = file.read(12)
    file.seek(0)
    if is_wav(head):
        wav.read(file, metadata, sample_rate)
        return
    from bridge.files.metadata import aiff, id3, vorbis

    if is_aiff(head):
        aiff.read(file, metadata, sample_rate)
    elif head.startswith((b"fLaC", b"OggS")):
        vorbis.read(file, metadata)
    elif head.startswith((b"ID3", b"\xff")):
        file.seek(10 + sum(byte << 7 * place for place, byte in enumerate(reversed(head[6:10]))))
        if file.read(4) == b"fLaC":  # some taggers put ID3 before anything
            file.seek(file.tell() - 4)
            vorbis.read(io.BytesIO(file.read(1 << 25)), metadata)
        file.seek(0)
        id3.read(file, metadata)
    else:
        from bridge.files.metadata import ffmpeg

        ffmpeg.read(file, metadata)
