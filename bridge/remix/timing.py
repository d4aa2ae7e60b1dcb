"""When each moment of a track's source is played, as it loops and follows the tempo."""

from collections.abc import Iterator
from itertools import count, pairwise
from typing import NamedTuple

import numpy as np

from bridge.remix.clip import Clip
from effects.music.tempo_map import TempoMap

SEAM_S = 0.003  # enough against a click at a cut
SHORTEST_PART_S = 0.01
_MANY_CHANGES = 64


class Piece(NamedTuple):
    """The source's frames from `first` to `last` become the track's from `start` to `stop`."""

    first: int
    last: int
    ratio: float
    start: int
    stop: int
    follows_cut: bool
    ends_in_cut: bool
    """Whether the source has other audio before it, and after it, than the track has."""

    def heard(self) -> "Piece":
        """Without the frames of the source that the track's end cuts off."""
        frames = self.stop - self.start
        if frames >= (self.last - self.first - 1) * self.ratio - 2:  # as near as rounding allows
            return self
        return self._replace(last=self.first + max(1, round(frames / self.ratio)))


class Timing:
    """Frames count from the track's start, at the source's rate. Each pass is placed anew, so none drifts."""

    def __init__(
        self, clip: Clip, to_s: float, start_s: float, tempo_map: TempoMap, sample_rate: int
    ) -> None:
        self._from_s, self._part_s, self._source_bpm = clip.from_s, to_s - clip.from_s, clip.source_bpm
        self._start_s, self._map, self._rate = start_s, tempo_map, sample_rate

    def time_s(self, played_s: float) -> float:
        """In the remix, once that much of the source has been played."""
        if not self._source_bpm:
            return self._start_s + played_s
        return self._map.seconds(self._map.beats(self._start_s) + played_s * self._source_bpm / 60)

    def pieces(self, frames: int) -> Iterator[Piece]:
        """Those that fill so many frames. A pass is one piece, unless the tempo changes within it."""
        for piece in self._endless_pieces():
            if piece.stop >= frames - 1:  # its end and the track's may round differently
                yield piece._replace(stop=frames, ends_in_cut=True)
                return
            yield piece

    def _endless_pieces(self) -> Iterator[Piece]:
        for number in count():
            begin_s, end_s = number * self._part_s, (number + 1) * self._part_s
            for one_s, next_s in pairwise(self._turning_points(begin_s, end_s)):
                first, last = (
                    round((self._from_s + at_s - begin_s) * self._rate) for at_s in (one_s, next_s)
                )
                ratio = round((self.time_s(next_s) - self.time_s(one_s)) / (next_s - one_s), 7)
                start, stop = self._frame(one_s), self._frame(next_s)
                yield Piece(first, last, ratio, start, stop, one_s == begin_s, next_s == end_s)

    def _frame(self, played_s: float) -> int:
        return round((self.time_s(played_s) - self._start_s) * self._rate)

    def _turning_points(self, from_s: float, to_s: float) -> list[float]:
        """In seconds of the source played. As few as keep a steady stretch between them in time."""
        bpm, one_s, last_s = self._source_bpm, self.time_s(from_s), self.time_s(to_s)
        if not (bpm and (changes_s := self._map.tempo_changes_s(one_s, last_s))):
            return [from_s, to_s]
        start_beats = self._map.beats(self._start_s)
        played_s = [(self._map.beats(change_s) - start_beats) * 60 / bpm for change_s in changes_s]
        errors_s = np.abs(np.interp(played_s, (from_s, to_s), (one_s, last_s)) - changes_s)
        if errors_s.max() < SEAM_S:
            return [from_s, to_s]
        # To turn near an end each time, as a tempo that goes up and down invites, would take quadratic time.
        edge = len(changes_s) // 4 if len(changes_s) > _MANY_CHANGES else 0
        turn_s = played_s[edge + int(errors_s[edge : len(errors_s) - edge].argmax())]
        if min(turn_s - from_s, to_s - turn_s) < SHORTEST_PART_S:
            return [from_s, to_s]
        return self._turning_points(from_s, turn_s)[:-1] + self._turning_points(turn_s, to_s)
