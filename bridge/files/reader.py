"""Reads audio files block by block."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, suppress
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import soundfile

from bridge.files.errors import explained
from bridge.files.formats import FLOAT_SUBTYPES, WAV_CONTAINERS
from bridge.files.headers import has_second_wav, is_chained_ogg, is_cut_ogg, mended_sizes
from bridge.files.layout import VORBIS_SPEAKERS, in_wav_order, places
from bridge.files.metadata.model import Metadata
from bridge.files.tagging import fingerprint, read_metadata
from effects.core.audio import Audio, join
from effects.core.errors import InputError
from effects.core.speakers import Speakers, speakers_in

if TYPE_CHECKING:
    from bridge.files.decoder import Decoder

BLOCK_FRAMES = 32768
_UNKNOWN_FRAMES = 2**62
# libsndfile's log of a data chunk that the file does not fill. Streamed files give no size, as all ones.
_SHORT_CHUNK = re.compile(r"^\s*(?:data|SSND) : (?!-1|4294967295|2147483647)(\d+) \(should be (\d+)\)", re.M)


class AudioReader:
    """An open audio file, in whatever format its content is.

    track: counted from 1.
    track_option: what the user calls that choice, for messages.
    """

    def __init__(self, path: Path, track: int | None = None, track_option: str = "--audio-track") -> None:
        self.path = path
        self._track, self._track_option = track, track_option
        self.warnings: list[str] = []
        self._resources = ExitStack()
        with explained("read", path):
            self._handle = self._resources.enter_context(path.open("rb", buffering=0))
        try:
            with explained("read", path):
                self._mended, self._is_cut = mended_sizes(self._handle), is_cut_ogg(self._handle)
                if has_second_wav(self._handle):
                    self.warnings.append(f"{path} is WAV files joined end to end. Only the first was used.")
                self._file = self._open_with_libsndfile()
            self._decoder = None if self._file is not None else self._open_with_ffmpeg()
            self._check_track()
        except InputError:
            self._resources.close()
            raise
        source: Any = self._decoder or self._file
        self.sample_rate: int = self._decoder.sample_rate if self._decoder else source.samplerate
        self.channels: int = source.channels
        self.frames: int = source.frames
        """As the header states it; a compressed or damaged file may hold another number."""
        self.subtype: str = source.subtype
        self.track = self._decoder.track if self._decoder else 1
        stored = self._stored_speakers() if self.channels > 2 else ()
        self.speakers = in_wav_order(stored)
        """Empty for mono and stereo, and when the file does not say."""
        self._order = places(self.speakers, stored) if stored != self.speakers else slice(None)

    @cached_property
    def metadata(self) -> Metadata:
        """For what is made from this file."""
        metadata = read_metadata(self.path, self.sample_rate, self.warnings)
        metadata.source_id = fingerprint(self.path, self._track)
        return metadata

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._resources.close()

    def blocks(self, progress: Callable[[float], None] | None = None) -> Iterator[Audio]:
        """Yield (channels, frames) to the end of the file, or of what can be read of it.

        progress: is told the share that is done.
        """
        is_finite, done = True, 0
        for block in self._blocks():
            is_finite = is_finite and (self.subtype not in FLOAT_SUBTYPES or bool(np.isfinite(block).all()))
            yield block
            done += block.shape[1]
            if progress:
                progress(min(1.0, done / max(1, self.frames)))
        if not is_finite:
            self.warnings.append(f"{self.path} holds samples that are not numbers, which count as silence.")

    def _blocks(self) -> Iterator[Audio]:
        done, damaged = 0, self._is_cut
        if self._file is not None:
            try:
                while len(block := self._file.read(BLOCK_FRAMES, "float32", always_2d=True)):
                    done += len(block)
                    yield np.ascontiguousarray(block.T[self._order])
            except soundfile.LibsndfileError:  # it drops the whole block, where FFmpeg reads up to the damage
                damaged, self._decoder = True, self._open_with_ffmpeg()
            else:
                if self._file.format == "FLAC" and self._handle.read(1):  # its header's length may be stale
                    self._decoder = self._open_with_ffmpeg()
            damaged = damaged or (self._file.format in ("FLAC", "OGG") and done < self.frames)
            short = _SHORT_CHUNK.search(self._file.extra_info)
            damaged = damaged or bool(short and int(short[1]) > int(short[2]) + 8)
        if self._decoder:
            stored = self._decoder.speakers
            for block in _gathered(self._decoder.blocks(), skip_frames=done):
                done += block.shape[1]
                yield block[places(in_wav_order(stored), stored)] if stored else block
            damaged = damaged or self._decoder.damaged
        seconds = done / self.sample_rate
        if self._mended or (self._file is not None and done > self.frames):
            self.warnings.append(
                f"{self.path} is longer than its header says. All {seconds:.1f} s were used."
            )
        elif damaged:
            self.warnings.append(f"{self.path} is damaged or cut short. The {seconds:.1f} s in it were used.")

    def _stored_speakers(self) -> Speakers:
        """In the order in which the channels are decoded."""
        if self._decoder:
            return self._decoder.speakers
        if self._file.format == "OGG":
            return VORBIS_SPEAKERS.get(self.channels, ())
        if self._file.format in WAV_CONTAINERS:
            stated = re.search(r"Channel Mask\s*: 0x([0-9A-Fa-f]+)", self._file.extra_info)
            return speakers_in(int(stated[1], 16), self.channels) if stated else ()
        from bridge.files.decoder import Decoder

        # libsndfile knows neither FLAC's tag nor most forms of AIFF's and CAF's chunk.
        with suppress(ValueError, OSError), self.path.open("rb") as file, closing(Decoder(file)) as decoder:
            return decoder.speakers
        return ()

    def _check_track(self) -> None:
        tracks = self._decoder.tracks if self._decoder else 1
        if self._track is not None and not 1 <= self._track <= tracks:
            choice = f"audio tracks 1 to {tracks}" if tracks > 1 else "one audio track"
            raise InputError(f"{self.path} has {choice}, and no track {self._track}. Choose another.")
        if self._decoder and tracks > 1 and self._track is None:
            self.warnings.append(
                f"{self.path} has {tracks} audio tracks. Track {self._decoder.track} was used; "
                f"{self._track_option} chooses another."
            )

    def _open_with_libsndfile(self) -> Any:
        """None if it cannot read the file, or would stop at a length that it has only guessed."""
        self._handle.seek(0)
        is_mpeg = self._handle.read(4).startswith((b"ID3", b"\xff"))
        if is_mpeg or self._mended or is_chained_ogg(self._handle):
            return None
        self._handle.seek(0)
        # By descriptor, so that the content decides the format and any name works on any system. On Windows
        # libsndfile cannot close it. It gets a copy, as old versions close one that they refuse.
        descriptor = os.dup(self._handle.fileno())
        try:
            file = soundfile.SoundFile(descriptor, closefd=False)
        except soundfile.LibsndfileError:
            with suppress(OSError):
                os.close(descriptor)
            return None
        self._resources.callback(os.close, descriptor)
        if file.subtype.startswith("MPEG") or file.frames > _UNKNOWN_FRAMES:
            file.close()
            return None
        return self._resources.enter_context(file)

    def _open_with_ffmpeg(self) -> Decoder:
        from bridge.files.decoder import Decoder

        try:
            decoder = Decoder(self._handle, self._track, self._mended)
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
