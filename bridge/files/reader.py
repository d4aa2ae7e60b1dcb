"""Reads audio files block by block."""

from collections.abc import Iterator
from pathlib import Path
from typing import Self

import numpy as np
import soundfile

from bridge.files.errors import explained
from effects.core.audio import Audio
from effects.core.errors import InputError

BLOCK_FRAMES = 32768


class AudioReader:
    """An open audio file."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.warnings: list[str] = []
        with explained("read", path):
            self._handle = path.open("rb")
        try:
            # By descriptor, so that the content decides the format and any name works on any system.
            self._file = soundfile.SoundFile(self._handle.fileno(), closefd=False)
        except soundfile.LibsndfileError as error:
            self._handle.close()
            raise InputError(
                f"cannot read {path} as audio: {error.error_string} Use WAV, FLAC, AIFF, Ogg or MP3."
            ) from None
        self.sample_rate: int = self._file.samplerate
        self.channels: int = self._file.channels
        self.frames: int = self._file.frames
        """As the header states it; a compressed or damaged file may hold another number."""
        self.subtype: str = self._file.subtype

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._file.close()
        self._handle.close()

    def blocks(self) -> Iterator[Audio]:
        """Yield (channels, frames) to the end of the file, or of what can be read of it."""
        done = 0
        while True:
            try:
                block = self._file.read(BLOCK_FRAMES, "float32", always_2d=True)
            except soundfile.LibsndfileError:
                seconds = done / self.sample_rate
                self.warnings.append(
                    f"{self.path} is damaged or cut short; its first {seconds:.1f} s were used."
                )
                return
            if not len(block):
                return
            done += len(block)
            yield np.ascontiguousarray(block.T)
