"""A user's audio file, and what is learnt by reading it through once."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bridge.files.errors import explained
from bridge.files.reader import AudioReader
from bridge.files.watch import stamp_of
from effects.core.errors import InputError
from effects.core.speakers import Speakers

_QUIET = 10 ** (-50 / 20)


class SourceFile(NamedTuple):
    """A file as it was at one time. Once it changes, it is another."""

    path: Path
    audio_track: int | None
    stamp: tuple[int, ...]

    @classmethod
    def at(cls, path: Path, audio_track: int | None = None) -> "SourceFile":
        with explained("read", path):
            return cls(path, audio_track, tuple(stamp_of(path)))

    def opened(self) -> AudioReader:
        return AudioReader(self.path, self.audio_track, "audio_track")

    def refuse_if_changed(self) -> None:
        """Or what was made of it would be kept under the wrong key."""
        if SourceFile.at(self.path, self.audio_track) != self:
            raise InputError(f"{self.path} changed during the render. Render again.")


class Recording(NamedTuple):
    digest: str
    sample_rate: int
    frames: int
    """As counted, since headers may be wrong."""
    channels: int
    speakers: Speakers
    first_sound_s: float
    warnings: tuple[str, ...]

    @property
    def duration_s(self) -> float:
        return self.frames / self.sample_rate


def recording_in(file: SourceFile, progress: Callable[[float], None] | None = None) -> Recording:
    frames, first_sound = 0, None
    with file.opened() as reader:
        for block in reader.blocks(progress):
            if first_sound is None and (is_loud := (np.abs(block) > _QUIET).any(axis=0)).any():
                first_sound = frames + int(is_loud.argmax())
            frames += block.shape[1]
    with explained("read", file.path), file.path.open("rb") as opened:
        digest = hashlib.file_digest(opened, "sha256").hexdigest()
    rate, first_sound_s = reader.sample_rate, (first_sound or 0) / reader.sample_rate
    return Recording(
        digest, rate, frames, reader.channels, reader.speakers, first_sound_s, (*reader.warnings,)
    )
