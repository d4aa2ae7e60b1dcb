"""ID3 tags, as MP3 files have them, and WAV and AIFF files in a chunk."""

import io
from typing import IO, Any

from mutagen import id3

from bridge.files.metadata.model import Marker, Metadata, Picture

_FRAMES = {
    **{"title": "TIT2", "artist": "TPE1", "album": "TALB", "albumartist": "TPE2", "date": "TDRC"},
    **{"tracknumber": "TRCK", "discnumber": "TPOS", "genre": "TCON", "composer": "TCOM", "bpm": "TBPM"},
    **{"initialkey": "TKEY", "isrc": "TSRC", "copyright": "TCOP", "publisher": "TPUB", "remixer": "TPE4"},
    **{"conductor": "TPE3", "lyricist": "TEXT", "grouping": "TIT1", "subtitle": "TIT3", "language": "TLAN"},
    **{"encodedby": "TENC", "compilation": "TCMP", "mood": "TMOO", "originaldate": "TDOR", "encoder": "TSSE"},
}
_NAMES = {frame: name for name, frame in _FRAMES.items()}
# Lengths, gains and seek tables of the old samples; and the contents, which are made anew.
_STALE_FRAMES = ("TLEN", "TFLT", "RVA2", "RVAD", "MLLT", "ASPI", "SEEK", "CTOC")
_MAX_CONTENTS = 255
_UTF_16 = id3.Encoding.UTF16


def read(file: IO[bytes], metadata: Metadata) -> None:
    try:
        tags = id3.ID3(file)
    except id3.ID3NoHeaderError:
        return
    for frame in tags.values():
        kind = frame.FrameID
        if kind == "TCON":
            metadata.add_tag("genre", frame.genres)
        elif kind in _NAMES:
            metadata.add_tag(_NAMES[kind], map(str, frame.text))
        elif kind in ("TXXX", "COMM"):
            metadata.add_tag("comment" if frame.desc in ("", "ID3v1 Comment") else frame.desc, frame.text)
        elif kind == "USLT":
            metadata.add_tag("lyrics", [frame.text])
        elif kind == "APIC":
            metadata.pictures.append(Picture(frame.data, frame.mime, int(frame.type)))
        elif kind == "CHAP":
            start_s, name = frame.start_time / 1000, str(frame.sub_frames.get("TIT2", ""))
            metadata.markers.append(Marker(start_s, max(0.0, frame.end_time / 1000 - start_s), name))
        elif kind not in _STALE_FRAMES:
            metadata.id3_frames.append(frame)


def write(file: IO[bytes], metadata: Metadata, duration_s: float) -> None:
    """Version 2.3, which Windows and older players need."""
    tags = id3.ID3()
    for frame in metadata.id3_frames:
        tags.add(frame)
    for name, texts in {**metadata.tags, "encoder": [metadata.encoder]}.items():
        tags.add(_text_frame(name, texts))
    for number, picture in enumerate(metadata.pictures):  # no two may have the same description
        tags.add(id3.APIC(id3.Encoding.LATIN1, picture.mime_type, picture.role, " " * number, picture.data))
    chapters = {f"ch{number}": each for number, each in enumerate(metadata.chapters(duration_s))}
    for key, (start_s, length_s, name, _) in chapters.items():
        start_ms, end_ms = round(1000 * start_s), round(1000 * (start_s + length_s))
        title = [id3.TIT2(_UTF_16, name)]
        tags.add(id3.CHAP(element_id=key, start_time=start_ms, end_time=end_ms, sub_frames=title))
    if chapters:
        flags = id3.CTOCFlags.TOP_LEVEL | id3.CTOCFlags.ORDERED
        tags.add(id3.CTOC(element_id="toc", flags=flags, child_element_ids=list(chapters)[:_MAX_CONTENTS]))
    tags.update_to_v23()
    file.seek(0)
    tags.save(file, v2_version=3, v23_sep="; ", padding=lambda _: 0)


def as_chunk(metadata: Metadata, duration_s: float) -> bytes:
    write(chunk := io.BytesIO(), metadata, duration_s)
    return chunk.getvalue()


def _text_frame(name: str, texts: list[str]) -> Any:
    if name == "comment":
        return id3.COMM(_UTF_16, "eng", "", texts)
    if name == "lyrics":
        return id3.USLT(_UTF_16, "eng", "", "\n".join(texts))
    is_no_date = name.endswith("date") and not id3.ID3TimeStamp(texts[0]).text
    # Version 2.3 has no frame for a mood.
    if name in _FRAMES and name != "mood" and not is_no_date:
        return id3.Frames[_FRAMES[name]](_UTF_16, texts)
    return id3.TXXX(_UTF_16, name.upper(), texts)
