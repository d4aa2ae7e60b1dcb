"""Reads audio files block by block."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import soundfile

from bridge.files.broadcast import read_time_reference
from bridge.files.errors import explained
from bridge.files.formats import WAV_CONTAINERS
from bridge.files.layout import vorbis_order
from effects.core.audio import Audio, join
from effects.core.errors import InputError
from effects.core.speakers import channel_mask

if TYPE_CHECKING:
    from bridge.files.decoder import Decoder

BLOCK_FRAMES = 32768
_UNKNOWN_FRAMES = 2**62
# libsndfile's log of a data chunk that the file does not fill. Streamed files give no size, as all ones.
_SHORT_CHUNK = re.compile(r"^\s*(?:data|SSND) : (?!-1|4294967295|2147483647)(\d+) \(should be (\d+)\)", re.M)


class AudioReader:
    """An open audio file, in whatever format its content is."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.warnings: list[str] = []
        self._resources = ExitStack()
        with explained("read", path):
            self._handle = self._resources.enter_context(path.open("rb", buffering=0))
        try:
            with explained("read", path):
                self._file = self._open_with_libsndfile()
            self._decoder = None if self._file is not None else self._open_with_ffmpeg()
        except InputError:
            self._resources.close()
            raise
        source: Any = self._decoder or self._file
        self.sample_rate: int = self._decoder.sample_rate if self._decoder else source.samplerate
        self.channels: int = source.channels
        self.frames: int = source.frames
        """As the header states it; a compressed or damaged file may hold another number."""
        self.subtype: str = source.subtype
        self.channel_mask = channel_mask(self.channels)
        self.time_reference: int | None = None
        if self._file is not None and self._file.format in WAV_CONTAINERS:
            self.time_reference = read_time_reference(self._file)
            stated = re.search(r"Channel Mask\s*: 0x([0-9A-Fa-f]+)", self._file.extra_info)
            self.channel_mask = int(stated[1], 16) if stated else 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._resources.close()

    def blocks(self) -> Iterator[Audio]:
        """Yield (channels, frames) to the end of the file, or of what can be read of it."""
        done, damaged = 0, False
        if self._file is not None:
            order = vorbis_order(self.channels) if self._file.format == "OGG" else None
            try:
                while len(block := self._file.read(BLOCK_FRAMES, "float32", always_2d=True)):
                    done += len(block)
                    yield np.ascontiguousarray(block.T[np.argsort(order)] if order else block.T)
            except soundfile.LibsndfileError:  # it drops the whole block, where FFmpeg reads up to the damage
                damaged, self._decoder = True, self._open_with_ffmpeg()
            short = _SHORT_CHUNK.search(self._file.extra_info)
            damaged = damaged or bool(short and int(short[1]) > int(short[2]) + 8)
        if self._decoder:
            for block in _gathered(self._decoder.blocks(), skip_frames=done):
                done += block.shape[1]
                yield block
            damaged = damaged or self._decoder.damaged
        if damaged:
            seconds = done / self.sample_rate
            self.warnings.append(f"{self.path} is damaged or cut short. The {seconds:.1f} s in it were used.")

    def _open_with_libsndfile(self) -> Any:
        """None if it cannot read the file, or would stop at a length that it has only guessed."""
        start = self._handle.read(4)
        self._handle.seek(0)
        if start.startswith((b"ID3", b"\xff")):
            return None
        try:
            # By descriptor, so that the content decides the format and any name works on any system.
            file = soundfile.SoundFile(os.dup(self._handle.fileno()))
        except soundfile.LibsndfileError:
            return None
        if file.subtype.startswith("MPEG") or file.frames > _UNKNOWN_FRAMES:
            file.close()
            return None
        return self._resources.enter_context(file)

    def _open_with_ffmpeg(self) -> Decoder:
        from bridge.files.decoder import Decoder

        try:
            decoder = Decoder(self._handle)
        except ValueError as error:
            raise InputError(f"cannot read {self.path} as audio: {error}. Export it again, as WAV.") from None
        self._resources.callback(decoder.close)
        return decoder


def _gathered(pieces: Iterator[Audio], skip_frames: int) -> Iterator[Audio]:
    """Codecs give small pieces, and each block has a fixed cost."""
    waiting: list[Audio] = []
    frames = 0
    for piece in pieces:
        if piece.shape[1] > skip_frames:
            waiting.append(piece[:, skip_frames:])
            frames += waiting[-1].shape[1]
        skip_frames = max(0, skip_frames - piece.shape[1])
        if frames >= BLOCK_FRAMES:
            yield np.ascontiguousarray(join(waiting))
            waiting, frames = [], 0
    if waiting:
        yield np.ascontiguousarray(join(waiting))
