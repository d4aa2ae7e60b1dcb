"""Vorbis comments, as FLAC and Ogg files have them."""

import re
from base64 import b64decode, b64encode
from typing import IO, Any

import mutagen
from mutagen import flac, oggflac, oggopus, oggspeex, oggvorbis

from bridge.files.metadata.model import Marker, Metadata, Picture
from effects.core.speakers import Speakers, mask_of

_KINDS = (flac.FLAC, oggvorbis.OggVorbis, oggopus.OggOpus, oggflac.OggFLAC, oggspeex.OggSpeex)
_PICTURE = "metadata_block_picture"
_CHAPTER = re.compile(r"(chapter\d+)(name)?")
_TIME = re.compile(r"(\d{1,4}):(\d\d?):(\d\d?(?:\.\d+)?)")
_MAX_FLAC_PICTURE_BYTES = 2**24 - 1024


def read(file: IO[bytes], metadata: Metadata) -> None:
    if (opened := mutagen.File(file, _KINDS)) is None:
        return
    tags, pictures = opened.tags.as_dict() if opened.tags else {}, list(getattr(opened, "pictures", ()))
    for name, texts in tags.items():
        if name == _PICTURE:
            pictures += [flac.Picture(b64decode(each)) for each in texts]
        elif not (chapter := _CHAPTER.fullmatch(name)):
            metadata.add_tag(name, texts)
        elif not chapter[2] and (time := _TIME.fullmatch(texts[0])):
            start_s = 3600 * int(time[1]) + 60 * int(time[2]) + float(time[3])
            metadata.markers.append(Marker(start_s, 0, tags.get(f"{name}name", [""])[0]))
    if sheet := getattr(opened, "cuesheet", None):  # its last track is the lead-out
        starts_s = (each.start_offset / opened.info.sample_rate for each in sheet.tracks[:-1])
        metadata.markers += [Marker(at_s, 0, f"Track {number}") for number, at_s in enumerate(starts_s, 1)]
    metadata.pictures += [Picture(each.data, each.mime, each.type) for each in pictures]


def write(file: IO[bytes], metadata: Metadata, speakers: Speakers) -> list[str]:
    """Return what did not fit."""
    file.seek(0)
    opened = mutagen.File(file, _KINDS)
    is_flac, lost = isinstance(opened, flac.FLAC), []
    for name, texts in {**metadata.tags, "encoder": [metadata.encoder]}.items():
        opened[re.sub(r"[^ -<>-}]", "_", name).upper()] = texts
    for number, marker in enumerate(sorted(metadata.markers)):
        minutes, milliseconds = divmod(round(1000 * marker.start_s), 60_000)
        opened[f"CHAPTER{number:03}"] = f"{minutes // 60:02}:{minutes % 60:02}:{milliseconds / 1000:06.3f}"
        opened[f"CHAPTER{number:03}NAME"] = marker.name
    if is_flac and len(speakers) > 2:
        opened["WAVEFORMATEXTENSIBLE_CHANNEL_MASK"] = f"0x{mask_of(speakers):04X}"
    for block in map(_picture_block, metadata.pictures):
        if not is_flac:
            opened.tags.append((_PICTURE.upper(), b64encode(block.write()).decode()))
        elif len(block.data) < _MAX_FLAC_PICTURE_BYTES:
            opened.add_picture(block)
        else:
            lost = ["picture of over 16 MiB"]
    file.seek(0)
    opened.save(file)
    return lost


def _picture_block(picture: Picture) -> Any:
    block = flac.Picture()
    block.data, block.mime, block.type = picture
    return block
