"""Writes MP3 and M4A files at a set bit rate, through FFmpeg.

libsndfile has no AAC, and at low bit rates its MP3 files lack the header that makes them gapless.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import IO, Any

import av
import numpy as np

from bridge.files.atomic import placing
from bridge.files.errors import explained
from bridge.files.formats import Encoding
from bridge.files.metadata import ffmpeg
from bridge.files.metadata.model import Marker
from bridge.files.tagging import write_metadata
from bridge.files.writer import Writer
from effects.core.errors import InputError
from effects.core.speakers import mask_of


class LossyWriter(Writer):
    def __init__(self, target: Any, path: Path, sample_rate: int, channels: int, encoding: Encoding) -> None:
        super().__init__(path, sample_rate, channels, encoding.subtype)
        self._target, self._encoding = target, encoding
        self._layout = {1: "mono", 2: "stereo"}.get(channels) or hex(mask_of(encoding.speakers))

    def begin(self, bit_rate_kbps: int, duration_s: float) -> None:
        if self._encoding.container == "MP3":
            codec, options = "libmp3lame", {"compression_level": "3"}  # LAME's own default; FFmpeg's is worse
        else:
            # A decoder makes up its own noise for a band that is coded as noise, so the peaks would vary.
            codec, options = "aac", {"aac_pns": "0"}
        self._sound = self._target.add_stream(codec, self.sample_rate, options=options, layout=self._layout)
        self._sound.codec_context.bit_rate = 1000 * bit_rate_kbps
        if self._encoding.container == "M4A" and (metadata := self._encoding.metadata):
            markers = sorted(metadata.markers)
            if markers and markers[0].start_s > 0:  # MP4 would move its first chapter to the start
                markers.insert(0, Marker(0.0, 0.0, "Start"))
            for_ffmpeg = replace(metadata, markers=markers, pictures=[])
            self._lost += ffmpeg.write(self._target, self._sound, for_ffmpeg, duration_s)

    def finish(self, file: IO[bytes]) -> None:
        """`file` is the one that the target writes to."""
        if not self.frames:
            name = self._encoding.container
            raise InputError(f"there is no audio, and {name} cannot be empty. Write a .wav file.")
        self._target.mux(self._sound.encode(None))
        self._target.close()
        self._lost += write_metadata(file, self._encoding, self.sample_rate, self.frames / self.sample_rate)

    def _store(self, block: Any) -> None:
        frame = av.AudioFrame.from_ndarray(np.ascontiguousarray(block).reshape(1, -1), "flt", self._layout)
        frame.sample_rate, frame.time_base = self.sample_rate, Fraction(1, self.sample_rate)
        frame.pts = self.frames
        self._target.mux(self._sound.encode(frame))


@contextmanager
def writing_lossy(
    path: Path, sample_rate: int, channels: int, encoding: Encoding, bit_rate_kbps: int, duration_s: float
) -> Iterator[LossyWriter]:
    """As `writing_audio`, for the container "MP3" or "M4A". The duration is where the last chapter ends."""
    if encoding.container == "MP3":
        muxer, options = "mp3", {"id3v2_version": "0"}  # the tags are added afterwards
    else:
        # The length is stated in these units, and by default they are whole milliseconds.
        muxer, options = "ipod", {"movie_timescale": str(sample_rate)}
    with (
        placing(path, overwrite=True) as output,
        explained("write", path),
        output.temporary.open("r+b") as file,
    ):
        target = av.open(file, "w", muxer, container_options=options)
        writer = LossyWriter(target, path, sample_rate, channels, encoding)
        try:
            writer.begin(bit_rate_kbps, duration_s)
            yield writer
            writer.finish(file)
        except av.FFmpegError as error:
            if isinstance(error, OSError):
                raise
            raise InputError(f"cannot encode {path} ({error.strerror}). Choose another format.") from error
        finally:
            with suppress(av.FFmpegError, OSError):
                target.close()
    writer.placed(output)
