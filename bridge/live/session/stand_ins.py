"""Reads the files that stand in for microphone, carrier and keyboard, a little ahead of the engine."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bridge.files.reader import AudioReader
from bridge.files.source import FileSource
from bridge.live.messages import FollowSong, StandInBlock
from bridge.live.session.backing import Backing
from effects.core.timeline import Timeline
from effects.music.song_map import SongMap

_AHEAD_S = 3.0
_PIECE_FRAMES = 4096


@dataclass(frozen=True)
class StandIns:
    audio: Path | None = None
    carrier: Path | None = None
    midi: Callable[[], Iterable[Any]] | None = None
    """Gives the messages from their start, each time that it is called."""
    song: SongMap | None = None
    """The engine follows it by itself, in step with the files."""
    backing: Backing | None = None

    def __bool__(self) -> bool:
        return bool(self.audio or self.carrier or self.midi or self.backing)


def channels_of(path: Path | None) -> int:
    if path is None:
        return 0
    with AudioReader(path) as reader:
        return reader.channels


class StandInReader:
    def __init__(self, stand_ins: StandIns, sample_rate: int) -> None:
        self._files = [
            FileSource(path, sample_rate, loop=True) if path else None
            for path in (stand_ins.audio, stand_ins.carrier)
        ]
        self._timeline = Timeline(stand_ins.midi() if stand_ins.midi else (), sample_rate)
        self._ahead_frames = _AHEAD_S * sample_rate
        self._backing, self._sample_rate = stand_ins.backing, sample_rate
        self._sent_frames = 0
        # A new engine plays the files from their start, but the backing from where it was.
        has_backing_alone = self._backing and not (stand_ins.audio or stand_ins.midi)
        start_s = self._backing.place_s(sample_rate) if self._backing and has_backing_alone else 0.0
        self.song = FollowSong(stand_ins.song, start_s) if stand_ins.song else None

    def blocks(self, taken_frames: int) -> Iterator[StandInBlock]:
        """What to send, now that the engine has used `taken_frames`."""
        while self._sent_frames - taken_frames < self._ahead_frames:
            self._sent_frames += _PIECE_FRAMES
            audio, carrier = (file.read(_PIECE_FRAMES) if file else None for file in self._files)
            backing = self._backing.read(_PIECE_FRAMES, self._sample_rate) if self._backing else None
            yield StandInBlock(_PIECE_FRAMES, audio, carrier, backing, self._timeline.advance(_PIECE_FRAMES))

    def close(self) -> None:
        for file in filter(None, self._files):
            file.close()
