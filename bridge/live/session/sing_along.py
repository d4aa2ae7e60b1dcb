"""A song to sing to: it is read a little ahead of the engine, whose frames are its clock."""

from bisect import bisect_right
from collections.abc import Callable

from bridge.files.source import FileSource
from bridge.live.actions import SingAlong
from bridge.live.messages import SongBlock, StandInBlock, Status
from bridge.live.session.run_out import RunOut
from bridge.live.view import LessonView
from effects.core.errors import InputError
from effects.core.speakers import convert_channels
from effects.core.timeline import Timeline
from effects.trainer.keys import timed_keys
from effects.trainer.timing import MAX_LAG_S

_BACKING_GAIN = 0.5
"""It leaves room for the voice."""
_AHEAD_S, _SHOWN_AHEAD_S, _RUN_OUT_S = 3.0, 6.0, MAX_LAG_S
_PIECE_FRAMES = 4096


class PlayingSong:
    """`delay_s` is the round trip: the singer hears the backing late, and is heard later still."""

    def __init__(
        self, request: SingAlong, sample_rate: int, delay_s: float, send: Callable[[SongBlock], None]
    ) -> None:
        self.take_start_frame: int | None = None
        """The engine's frame at which the singer's answer to the song's first frame comes in."""
        self._request, self._rate, self._send = request, sample_rate, send
        self._delay_frames = round(delay_s * sample_rate)
        self._file = FileSource(request.backing, sample_rate, loop=False)
        self._ends_s = [each.end_s for each in request.melody.targets]
        self._keys = Timeline(timed_keys(request.melody.targets), sample_rate, max(0, self._delay_frames))
        self._sent_frames = self._played_frames = 0
        self._run_out = RunOut(request.melody.targets[0].start_s, self._ends_s[-1])

    @property
    def now_s(self) -> float:
        return (self._played_frames - self._delay_frames) / self._rate

    @property
    def finished(self) -> bool:
        return self.now_s > self._request.duration_s + _RUN_OUT_S and not self._run_out.is_waiting(self.now_s)

    def follow(self, status: Status, *, is_singing: bool) -> None:
        if (start := status.song_start_frame) is not None and self._sent_frames:
            if self.take_start_frame not in (None, start + self._delay_frames):
                raise InputError(
                    "the song lost its place, as the computer was too busy. Close other programs."
                )
            self.take_start_frame, self._played_frames = start + self._delay_frames, status.frames - start
        if is_singing:
            self._run_out.hear_voice(self.now_s)
        while self._sent_frames - self._played_frames < _AHEAD_S * self._rate:
            music = _BACKING_GAIN * convert_channels(self._file.read(_PIECE_FRAMES), 2, self._file.speakers)
            keys = self._keys.advance(_PIECE_FRAMES)
            self._send(SongBlock(StandInBlock(_PIECE_FRAMES, None, None, music, keys)))
            self._sent_frames += _PIECE_FRAMES

    def view(self) -> LessonView:
        targets, now_s = self._request.melody.targets, self.now_s
        position = bisect_right(self._ends_s, now_s)
        stop = bisect_right(self._ends_s, now_s + _SHOWN_AHEAD_S) + 1
        coming = [(note, start_s - now_s, end_s - now_s) for note, start_s, end_s in targets[position:stop]]
        return LessonView(position, len(targets), coming, 0, now_s)

    def close(self) -> None:
        self._send(SongBlock(None))
        self._file.close()
