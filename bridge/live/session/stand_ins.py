"""Reads the files that stand in for microphone, carrier, side chain and keyboard, ahead of the engine."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from bridge.files.reader import AudioReader
from bridge.files.source import FileSource
from bridge.live.messages import FollowSong, StandInBlock
from bridge.live.session.backing import Backing
from effects.core.audio import Audio, join
from effects.core.timeline import Timeline

_AHEAD_S = 3.0
_PIECE_FRAMES = 4096
_SHORTEST_ROUND_S = 0.1


@dataclass(frozen=True)
class StandIns:
    audio: Path | None = None
    carrier: Path | None = None
    midi: Callable[[], Iterable[Any]] | None = None
    """Gives the messages from their start, each time that it is called."""
    song: FollowSong | None = None
    """The engine follows it by itself, in step with the files."""
    backing: Backing | None = None
    side_chain: Path | None = None

    def __bool__(self) -> bool:
        return bool(self.audio or self.carrier or self.midi or self.backing or self.side_chain)

    def channels(self) -> tuple[int, int, int]:
        """Of the audio, the carrier and the side chain, as the engine gets them."""
        return _channels_of(self.audio), _channels_of(self.carrier), min(2, _channels_of(self.side_chain))


def _channels_of(path: Path | None) -> int:
    if path is None:
        return 0
    with AudioReader(path) as reader:
        return reader.channels


class _SideChainFile:
    """It begins again whenever the input's file does, so that they stay lined up. Alone, it loops."""

    def __init__(self, path: Path, beside: Path | None, sample_rate: int) -> None:
        self._open = partial(FileSource, path, sample_rate, loop=beside is None)
        self._round_frames = sample_rate * _round_s(beside) if beside else math.inf
        self._file, self._frames_left = self._open(), self._round_frames

    def read(self, frames: int) -> Audio:
        pieces = []
        while frames:
            if self._frames_left < 0.5:  # what is over is carried on, as a resampled round is no whole number
                self._file.close()
                self._file = self._open()
                self._frames_left += self._round_frames
            count = int(min(frames, self._frames_left + 0.5))
            pieces.append(self._file.read_downmixed(count))
            frames, self._frames_left = frames - count, self._frames_left - count
        return join(pieces)

    def close(self) -> None:
        self._file.close()


def _round_s(path: Path) -> float:
    """How long that file plays before it begins again. A very short one counts several times."""
    with AudioReader(path) as reader:  # an MP3's header gives only an estimate
        duration_s = max(1, sum(block.shape[1] for block in reader.blocks())) / reader.sample_rate
    return duration_s * math.ceil(_SHORTEST_ROUND_S / duration_s)


class StandInReader:
    def __init__(self, stand_ins: StandIns, sample_rate: int) -> None:
        self._files = [
            FileSource(path, sample_rate, loop=True) if path else None
            for path in (stand_ins.audio, stand_ins.carrier)
        ]
        side_chain = stand_ins.side_chain
        self._side_chain = _SideChainFile(side_chain, stand_ins.audio, sample_rate) if side_chain else None
        self._timeline = Timeline(stand_ins.midi() if stand_ins.midi else (), sample_rate)
        self._ahead_frames = _AHEAD_S * sample_rate
        self._backing, self._sample_rate = stand_ins.backing, sample_rate
        self._sent_frames = 0
        # A new engine plays the files from their start, but the backing from where it was.
        start_s = self._backing.place_s(sample_rate) if self._backing and not stand_ins.midi else 0.0
        self.song = stand_ins.song and stand_ins.song._replace(start_s=start_s)

    def blocks(self, taken_frames: int) -> Iterator[StandInBlock]:
        """What to send, now that the engine has used `taken_frames`."""
        while self._sent_frames - taken_frames < self._ahead_frames:
            self._sent_frames += _PIECE_FRAMES
            audio, carrier = (file.read(_PIECE_FRAMES) if file else None for file in self._files)
            backing = self._backing.read(_PIECE_FRAMES, self._sample_rate) if self._backing else None
            side_chain = self._side_chain.read(_PIECE_FRAMES) if self._side_chain else None
            events = self._timeline.advance(_PIECE_FRAMES)
            yield StandInBlock(_PIECE_FRAMES, audio, carrier, backing, events, side_chain)

    def close(self) -> None:
        for file in filter(None, self._files):
            file.close()
        if self._side_chain:
            self._side_chain.close()
