"""What FFmpeg leaves out of an M4A file: pictures, and the tags that it has no name for."""

from typing import IO

from mutagen.mp4 import MP4, MP4Cover

from bridge.files.metadata.ffmpeg import IN_MP4
from bridge.files.metadata.model import Metadata

_PICTURE_FORMATS = {"image/jpeg": MP4Cover.FORMAT_JPEG, "image/png": MP4Cover.FORMAT_PNG}


def add(file: IO[bytes], metadata: Metadata) -> list[str]:
    """To a finished file. Return, in words, what did not fit."""
    file.seek(0)
    mp4, lost = MP4(file), []
    for name, texts in metadata.tags.items():
        if name in IN_MP4:
            continue
        if name.isascii():
            mp4[f"----:com.apple.iTunes:{name}"] = ["; ".join(texts).encode()]
        else:
            lost.append(f"tag {name}")
    pictures = [picture for picture in metadata.pictures if picture.mime_type in _PICTURE_FORMATS]
    if pictures:
        mp4["covr"] = [MP4Cover(picture.data, _PICTURE_FORMATS[picture.mime_type]) for picture in pictures]
    if len(pictures) < len(metadata.pictures):
        lost.append("pictures other than JPEG and PNG")
    if metadata.id3_frames:
        lost.append(f"ID3 frames {', '.join(sorted({frame.FrameID for frame in metadata.id3_frames}))}")
    file.seek(0)
    mp4.save(file, padding=lambda _: 0)
    return lost
