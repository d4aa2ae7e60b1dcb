"""Opens files through FFmpeg, and answers what PyAV's versions answer differently."""

from typing import IO, Any

import av

_DEFAULT, _COVER = 0x1, 0x400
# Before version 19, PyAV refuses a file whose tags are not UTF-8 unless told otherwise.
_ANY_TAGS = {"metadata_errors": "ignore"} if int(av.__version__.partition(".")[0]) < 19 else {}


def open_container(file: IO[bytes], mended: dict[int, bytes] | None = None, **options: str) -> Any:
    """Raises `ValueError` if the content is in no known format. `mended` stands in for bytes of the file."""
    file.seek(0)
    try:
        # With no protocol allowed, a playlist dressed as audio can open nothing else.
        options["protocol_whitelist"] = "none"
        return av.open(_Nameless(file, mended or {}), "r", options=options, **_ANY_TAGS)
    except (av.FFmpegError, OSError):
        file.seek(4)
        if file.read(4) == b"ftyp":
            raise ValueError(
                "it is an MP4 file that lacks its index, as after a crash or a cut download"
            ) from None
        raise ValueError("it is in no known format") from None


def start_s(container: Any) -> float:
    return float((container.start_time or 0) / av.time_base)


def moving_pictures(container: Any) -> list[Any]:
    return [each for each in container.streams.video if not is_cover(each)]


def is_cover(stream: Any) -> bool:
    return _has(stream, _COVER)


def is_default(stream: Any) -> bool:
    return _has(stream, _DEFAULT)


def has_new_tags(packet: Any) -> bool:
    return hasattr(packet, "has_sidedata") and bool(packet.has_sidedata("strings_metadata"))


def _has(stream: Any, disposition: int) -> bool:
    flags = getattr(stream, "disposition", 0)  # the oldest PyAV lacks it
    return bool(getattr(flags, "value", flags) & disposition)


class _Nameless:
    """Hides the file's name, so that its content alone decides the format."""

    def __init__(self, file: IO[bytes], mended: dict[int, bytes]) -> None:
        self._read, self.tell, self._seek = file.read, file.tell, file.seek
        self._mended = {at + step: byte for at, data in mended.items() for step, byte in enumerate(data)}

    def read(self, size: int) -> bytes:
        start, data = self.tell(), bytearray(self._read(size))
        for at, byte in self._mended.items():
            if 0 <= at - start < len(data):
                data[at - start] = byte
        return bytes(data)

    def seek(self, offset: int, whence: int = 0) -> int:
        try:
            return self._seek(offset, whence)
        except OSError:  # FFmpeg tries places before the start, and expects a plain refusal
            return -1
