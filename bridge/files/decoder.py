"""Decodes through FFmpeg what libsndfile cannot read, or cannot read to the end."""

from collections.abc import Iterator
from typing import IO, Any

import av

from effects.core.audio import Audio, fit_channels

_SUBTYPES = {"u8": "PCM_U8", "s16": "PCM_16", "s32": "PCM_24"}
_LOSSLESS = ("flac", "alac", "wavpack", "ape", "tta", "pcm_")


class Decoder:
    """The first audio stream of a file. Raises `ValueError` with the reason if there is none."""

    def __init__(self, file: IO[bytes]) -> None:
        file.seek(0)
        self.damaged = False
        try:
            # With no protocol allowed, a playlist dressed as audio can open nothing else.
            self._container: Any = av.open(
                _Nameless(file), "r", options={"protocol_whitelist": "none"}, metadata_errors="ignore"
            )
        except (av.FFmpegError, OSError):
            raise ValueError("it is in no known format") from None
        self._decoded = self._decode()
        self._first = next(self._decoded, None) if self._container.streams.audio else None
        if self._first is None:
            self.close()
            raise ValueError("it holds no sound")
        stream = self._container.streams.audio[0]
        self.sample_rate: int = self._first.sample_rate
        self.channels = len(self._first.layout.channels)
        self.frames = round((self._container.duration or 0) / av.time_base * self.sample_rate)
        lossless = stream.codec_context.name.startswith(_LOSSLESS)
        self.subtype = _SUBTYPES.get(self._first.format.name.rstrip("p"), "FLOAT") if lossless else "LOSSY"

    def blocks(self) -> Iterator[Audio]:
        frame, converter, shape = self._first, None, None
        while frame is not None:
            if (
                now := (frame.format.name, frame.layout.name, frame.sample_rate)
            ) != shape:  # files joined end to end
                converter, shape = av.AudioResampler("flt", rate=self.sample_rate), now
            assert converter is not None
            frame.pts = None
            for converted in converter.resample(frame):
                samples: Any = converted.to_ndarray().reshape(converted.samples, -1).T
                yield fit_channels(samples, self.channels)
            frame = next(self._decoded, None)

    def close(self) -> None:
        self._container.close()

    def _decode(self) -> Iterator[Any]:
        try:
            for packet in self._container.demux(self._container.streams.audio[0]):
                try:
                    yield from packet.decode()
                except av.FFmpegError:
                    self.damaged = True
        except (av.FFmpegError, OSError):
            self.damaged = True


class _Nameless:
    """Hides the file's name, so that its content alone decides the format."""

    def __init__(self, file: IO[bytes]) -> None:
        self.read, self.tell, self._seek = file.read, file.tell, file.seek

    def seek(self, offset: int, whence: int = 0) -> int:
        try:
            return self._seek(offset, whence)
        except OSError:  # FFmpeg tries places before the start, and expects a plain refusal
            return -1
