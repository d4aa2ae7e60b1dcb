"""An echo whose time is counted in beats."""

import math
from bisect import bisect_right
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from effects.core.audio import Audio, silence
from effects.core.block import StreamSpec
from effects.core.kernel import kernel
from effects.core.ramp import RAMP_MS
from effects.music.position import Position

_GRID_BEATS = 1 / 4
_TOLERANCE_MS = 0.5


class _Stretch(NamedTuple):
    """Time at one tempo. Its beats are counted from the stream's start, whether or not a song rolls."""

    frame: int
    beat: float
    beats_a_frame: float


class TempoDelay:
    """What is played on a sixteenth comes back on its sixteenth, even if the tempo changes meanwhile.

    Halfway between two sixteenths it works out the delay for the next, and cross-fades to that. Sliding
    there would bend the pitch, and a fade on the beat would double the attack.
    """

    def __init__(self, spec: StreamSpec, longest_s: float) -> None:
        self._sample_rate = spec.sample_rate
        self._ring = silence(spec.channels, int(longest_s * spec.sample_rate))
        self._fade = np.sin(np.linspace(0, np.pi / 2, spec.frames(RAMP_MS), dtype=np.float32)) ** 2
        self._tolerance_frames = _TOLERANCE_MS / 1000 * spec.sample_rate
        self._stretches: list[_Stretch] = []
        self._now = self._delay_frames = self._old_delay_frames = self._fade_start = 0
        self._line: int | None = None

    def process(
        self, audio: Audio, position: Position, delay_beats: float, feedback: Audio, mix: Audio
    ) -> Audio:
        """`feedback` and `mix` have a value for each frame."""
        grid = self._follow(position)
        output, start, frames = np.empty(audio.shape, np.float32), 0, audio.shape[1]
        while start < frames:
            place = grid.beat_for(start) / _GRID_BEATS + 0.5
            if (line := math.floor(place)) != self._line:
                self._line = line
                frames_ahead = (line * _GRID_BEATS - grid.beat) / grid.beats_a_frame - start
                self._aim(self._now + max(0.0, frames_ahead), delay_beats)
            stop = int(min(frames, start + grid.frames_for((line + 1 - place) * _GRID_BEATS)))
            _echo(
                self._ring, audio, output, start, stop, self._now, self._delay_frames,
                self._old_delay_frames, self._fade[self._now - self._fade_start :], feedback, mix,
            )  # fmt: skip
            self._now, start = self._now + stop - start, stop
        return output

    def _follow(self, position: Position) -> Position:
        """Note the tempo. Return the position by which sixteenths are counted."""
        stretches, beats_a_frame = self._stretches, position.bpm / 60 / self._sample_rate
        if not stretches or beats_a_frame != stretches[-1].beats_a_frame:
            stretches.append(_Stretch(self._now, self._beat_at(self._now) if stretches else 0, beats_a_frame))
            while len(stretches) > 1 and stretches[1].frame < self._now - self._ring.shape[1]:
                del stretches[0]
        return Position(position.beat if position.is_rolling else self._beat_at(self._now), beats_a_frame)

    def _beat_at(self, frame: float) -> float:
        newest = self._stretches[-1]
        return newest.beat + (frame - newest.frame) * newest.beats_a_frame

    def _aim(self, frame: float, delay_beats: float) -> None:
        """Choose the delay at which that frame echoes what was played `delay_beats` before it."""
        beat = self._beat_at(frame) - delay_beats
        then = self._stretches[max(0, bisect_right(self._stretches, beat, key=attrgetter("beat")) - 1)]
        exact = frame - then.frame - (beat - then.beat) / then.beats_a_frame
        wanted = min(self._ring.shape[1], max(1, math.floor(exact + 0.5001)))
        if not self._delay_frames:
            self._delay_frames, self._fade_start = wanted, self._now - len(self._fade)
        is_fading = self._now - self._fade_start < len(self._fade)
        if abs(wanted - self._delay_frames) > self._tolerance_frames and not is_fading:
            self._old_delay_frames, self._delay_frames = self._delay_frames, wanted
            self._fade_start = self._now


@kernel
def _echo(
    ring: Audio, audio: Audio, output: Audio, start: int, stop: int, now: int, delay_frames: int,
    old_delay_frames: int, fade: Audio, feedback: Audio, mix: Audio,
) -> None:  # fmt: skip
    for channel in range(len(audio)):
        stored, at = ring[channel], now % ring.shape[1]
        for n in range(start, stop):
            echo = stored[at - delay_frames]  # a negative index counts from the end
            if n - start < len(fade):
                old = stored[at - old_delay_frames]
                echo = old + (echo - old) * fade[n - start]
            fed = audio[channel, n] + feedback[n] * echo
            stored[at] = fed if abs(fed) > 1e-30 else 0  # denormal numbers are slow
            output[channel, n] = audio[channel, n] * (1 - mix[n]) + echo * mix[n]
            at = at + 1 if at + 1 < len(stored) else 0
