"""Writes audio files block by block."""

import io
import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
import soundfile

from bridge.files.atomic import replacing
from bridge.files.broadcast import write_time_reference
from bridge.files.errors import explained
from bridge.files.formats import FLOAT_SUBTYPES, INTEGER_BITS, WAV_CONTAINERS, Encoding
from bridge.files.layout import FLAC_PLACEHOLDER, vorbis_order, write_channel_mask
from effects.core.audio import Audio
from effects.core.errors import InputError

# One long write crashes the Vorbis encoder.
_MAX_WRITE_FRAMES = 8192
# libsndfile's scale runs from the best quality at 0. Its defaults are too lossy for music.
_COMPRESSION_LEVELS = {"OGG": 0.3, "MP3": 0.1}


class AudioWriter:
    """Encodes into `file`, and keeps count of length and peak. `path` is the name used in messages."""

    def __init__(
        self, file: io.FileIO, path: Path, sample_rate: int, channels: int, encoding: Encoding
    ) -> None:
        self.path = path
        self.sample_rate = sample_rate
        self.channels = channels
        self.frames = 0
        self.peak = 0.0
        self._file = file
        self._container, self._subtype, self._channel_mask, time_reference = encoding
        self._order = vorbis_order(channels) if encoding.container == "OGG" else None
        with self._explained():
            self._sound = soundfile.SoundFile(
                file.fileno(), "w", sample_rate, channels, encoding.subtype, format=encoding.container,
                closefd=False, compression_level=_COMPRESSION_LEVELS.get(encoding.container),
            )  # fmt: skip
            if time_reference is not None and encoding.container in WAV_CONTAINERS:
                write_time_reference(self._sound, time_reference)
            if encoding.container == "FLAC" and encoding.channel_mask.bit_count() > 2:
                self._sound.comment = FLAC_PLACEHOLDER

    def write(self, audio: Audio) -> None:
        audio = audio[self._order] if self._order else audio
        for start in range(0, audio.shape[1], _MAX_WRITE_FRAMES):
            block = audio[:, start : start + _MAX_WRITE_FRAMES].T
            self.peak = max(self.peak, float(np.abs(block).max()))
            with self._explained():
                self._sound.write(self._encoded(block))
            self.frames += len(block)

    def close(self) -> None:
        with self._explained():
            self._sound.close()
        self._check_room()  # the FLAC, Ogg and MP3 encoders lose their last bytes without a word
        with explained("write", self.path):
            write_channel_mask(self._file, self._container, self._channel_mask)
        if not self.frames and self._container in ("FLAC", "MP3"):
            raise InputError(f"there is no audio, and {self._container} cannot be empty. Write a .wav file.")

    def warnings(self) -> list[str]:
        if self.peak <= 1 or self._subtype in FLOAT_SUBTYPES:
            return []
        peak_db = 20 * math.log10(self.peak)
        return [
            f"{self.path} clips: its peak is {peak_db:+.1f} dBFS. Lower the gain by "
            f"{math.ceil(peak_db * 10) / 10:g} dB, or write a .wav file with --bit-depth float."
        ]

    def _encoded(self, block: Audio) -> Any:
        bits = INTEGER_BITS.get(self._subtype)
        if bits is None:
            return block
        # Rounded here, on the scale that reading uses, so that untouched audio comes back bit for bit.
        full_scale = 2.0 ** (bits - 1)
        steps = np.rint(block.astype(np.float64) * full_scale).clip(-full_scale, full_scale - 1)
        return steps.astype(np.int32) << (32 - bits)

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (soundfile.LibsndfileError, AssertionError) as error:  # soundfile asserts on a short write
            self._check_room()  # libsndfile hides the system's reason
            raise InputError(f"cannot write {self.path}: {error} Try another format or disk.") from error

    def _check_room(self) -> None:
        """Raise, with the reason, if the file cannot grow."""
        with explained("write", self.path):
            end = self._file.seek(0, io.SEEK_END)
            self._file.write(b"\0")
            self._file.truncate(end)


@contextmanager
def writing_audio(path: Path, sample_rate: int, channels: int, encoding: Encoding) -> Iterator[AudioWriter]:
    """Yield a writer whose file takes the place of `path` only if the block ends without error."""
    with replacing(path) as temporary:
        with explained("write", path):
            file = io.FileIO(temporary, "r+")
        with file:
            writer = AudioWriter(file, path, sample_rate, channels, encoding)
            try:
                yield writer
            except BaseException:
                with suppress(InputError):
                    writer.close()
                raise
            writer.close()
