"""Audio in a file of floats, of which any part can be reached at once."""

import secrets
from collections.abc import Iterable
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bridge.files.chunks import chunks_of
from bridge.files.errors import explained
from bridge.files.growing import GrowingWav
from bridge.files.watch import stamp_of
from effects.core.audio import Audio
from effects.core.errors import InputError
from effects.core.speakers import Speakers

TAPES = "tape-*.wav"
_SAMPLE_BYTES = 4


class Tape(NamedTuple):
    """One of our own float WAV files. It is opened for each read, as a Mac allows only 256 open files."""

    path: Path
    channels: int
    frames: int
    start_bytes: int
    stamp: tuple[int, ...]

    @classmethod
    def at(cls, path: Path, channels: int) -> "Tape":
        with explained("read", path), path.open("rb") as file:
            if not (data := next((chunk for chunk in chunks_of(file) if chunk.name == b"data"), None)):
                raise InputError(f"{path} was damaged while in use. Try again.")
            return cls(
                path, channels, data.size // (channels * _SAMPLE_BYTES), data.start, (*stamp_of(path),)
            )

    def read(self, start: int, stop: int) -> Audio:
        """Before its start and after its end there is silence."""
        interleaved = np.zeros((stop - start, self.channels), "<f4")
        first, last = max(0, start), min(self.frames, stop)
        if first < last:
            wanted = interleaved[first - start : last - start].reshape(-1).view(np.uint8)
            with explained("read", self.path), self.path.open("rb") as file:
                file.seek(self.start_bytes + first * self.channels * _SAMPLE_BYTES)
                if file.readinto(wanted.data) < len(wanted):
                    raise InputError(f"{self.path} was damaged while in use. Try again.")
        return np.ascontiguousarray(interleaved.T)

    def is_intact(self) -> bool:
        try:
            return tuple(stamp_of(self.path)) == self.stamp
        except OSError:
            return False


def new_tape_in(folder: Path) -> Path:
    """A name that no other has had, as another process may still be reading an old one."""
    return folder / TAPES.replace("*", secrets.token_hex(8))


def taped(
    path: Path, blocks: Iterable[Audio], sample_rate: int, channels: int, speakers: Speakers = ()
) -> Tape:
    with closing(GrowingWav(path, sample_rate, channels, speakers)) as file:
        for block in blocks:
            file.write(block)
    return Tape.at(path, channels)
