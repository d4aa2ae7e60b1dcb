"""Tags, pictures and chapters in the containers that only FFmpeg knows: MP4, Matroska and the rest."""

from contextlib import closing
from fractions import Fraction
from typing import IO, Any

from bridge.files.containers import is_cover, moving_pictures, open_container, start_s
from bridge.files.metadata.model import Marker, Metadata, Picture

_NAMES = {"albumartist": "album_artist", "tracknumber": "track", "discnumber": "disc"}
_OF_THE_STREAM = ("language", "creation_time")
_IN_MOV = {
    "title",
    "artist",
    "album",
    "date",
    "genre",
    "comment",
    "copyright",
    "creation_time",
    "location",
    "timecode",
}
IN_MP4 = _IN_MOV | {
    "albumartist",
    "composer",
    "tracknumber",
    "discnumber",
    "description",
    "lyrics",
    "grouping",
}


def read(file: IO[bytes], metadata: Metadata) -> None:
    with closing(open_container(file)) as container:
        for name, text in container.metadata.items():
            metadata.add_tag(name, [text])
        for stream in container.streams.audio[:1]:
            metadata.add_tag("encoder", [_lower(stream.metadata).get("handler_name", "")])
            for name, text in () if moving_pictures(container) else stream.metadata.items():
                metadata.add_tag(name, [text] * (name not in _OF_THE_STREAM))
        for chapter in container.chapters() if hasattr(container, "chapters") else ():  # from PyAV 16
            begin_s, end_s = (float(chapter[key] * chapter["time_base"]) for key in ("start", "end"))
            name = _lower(chapter["metadata"]).get("title", "").encode(errors="replace").decode()
            at_s = max(0.0, begin_s - max(0.0, start_s(container)))
            metadata.markers.append(Marker(at_s, max(0.0, end_s - begin_s), name))
        for stream in filter(is_cover, container.streams.video):
            data = bytes(next(container.demux(stream)))
            metadata.pictures.append(Picture(data, "image/png" if data[1:4] == b"PNG" else "image/jpeg"))
            container.seek(0)
        lacks_chapters = not hasattr(container, "chapters") and "mp4" in container.format.name
    if lacks_chapters:
        metadata.markers += _mp4_chapters(file)


def write(container: Any, sound: Any, metadata: Metadata, duration_s: float) -> list[str]:
    """Before the first packet. Return what did not fit."""
    container.metadata.update(
        {_NAMES.get(name, name): "; ".join(each) for name, each in metadata.tags.items()}
    )
    sound.metadata["handler_name"] = metadata.encoder  # FFmpeg puts its own name in `encoder`
    lost = ["cover picture"] if metadata.pictures else []
    held = {"mov": _IN_MOV, "mp4": IN_MP4}.get(container.format.name)
    if held and (
        others := [name for name in metadata.tags if name not in held and not name.startswith("location")]
    ):
        lost.append(f"tags {', '.join(others)}")
    if not hasattr(container, "set_chapters"):
        return [*lost, "chapters"] if metadata.markers else lost
    container.set_chapters(
        [
            {
                "id": number,
                "start": round(1000 * each.start_s),
                "end": round(1000 * (each.start_s + each.length_s)),
                "time_base": Fraction(1, 1000),
                "metadata": {"title": each.name},
            }
            for number, each in enumerate(metadata.chapters(duration_s), 1)
        ]
    )
    return lost


def _mp4_chapters(file: IO[bytes]) -> list[Marker]:
    from mutagen import MutagenError
    from mutagen.mp4 import MP4

    file.seek(0)
    try:
        return [Marker(chapter.start, 0.0, chapter.title) for chapter in MP4(file).chapters or ()]
    except MutagenError:  # it knows fewer kinds of MP4 than FFmpeg does
        return []


def _lower(tags: dict[str, str]) -> dict[str, str]:
    return {name.lower(): text for name, text in tags.items()}
