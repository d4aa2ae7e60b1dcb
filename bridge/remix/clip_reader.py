"""Reads any part of a track's clips: looped, faded, and at the remix's sample rate."""

import math
from bisect import bisect_right
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property

import numpy as np
import soxr

from bridge.remix.arrange import Cut
from bridge.remix.pieces import Piece, Sound
from bridge.remix.sources import Source
from bridge.remix.timing import SEAM_S
from effects.core.audio import Audio, silence
from effects.core.parameters import Level
from effects.dsp.fifo import Fifo

_ATTACK_RATIO = 4.0
_RESAMPLER_RUN_UP_FRAMES, _RESAMPLER_BLOCK_FRAMES = 2048, 8192


class TrackReader:
    """Clips that overlap are summed."""

    def __init__(
        self, cuts: Sequence[Cut], sources: Mapping[Sound, Source], channels: int, sample_rate: int
    ) -> None:
        self._cuts, self._sources, self._channels, self._rate = cuts, sources, channels, sample_rate
        spans = np.array([cut.clip.span_at(sample_rate) for cut in cuts], np.int64).reshape(-1, 2)
        self._starts, self._stops = spans.T
        self._playing: dict[int, Callable[[int, int], Audio]] = {}

    def read(self, start: int, stop: int) -> Audio:
        numbers = np.flatnonzero((self._starts < stop) & (self._stops > start)).tolist()
        self._playing = {number: self._playing.get(number) or self._reader(number) for number in numbers}
        audio = silence(self._channels, stop - start)
        for number, read in self._playing.items():
            origin = int(self._starts[number])
            first, last = max(start, origin), min(stop, int(self._stops[number]))
            audio[:, first - start : last - start] += read(first - origin, last - origin)
        return audio

    def _reader(self, number: int) -> Callable[[int, int], Audio]:
        cut = self._cuts[number]
        read, own_rate = _ClipReader(cut, self._sources).read, cut.clip.recording.sample_rate
        return read if own_rate == self._rate else _Resampler(read, self._channels, own_rate, self._rate).read


class _ClipReader:
    """Frames count from the clip's start, at the source's rate."""

    def __init__(self, cut: Cut, sources: Mapping[Sound, Source]) -> None:
        self._clip, self._pieces, self._sources = cut.clip, cut.pieces, sources
        timing, rate = cut.clip.timing, cut.clip.recording.sample_rate
        self._first = round(timing.from_s * rate)
        self._last = round(timing.to_s * rate)
        self._seam = min(round(SEAM_S * rate), (self._last - self._first) // 8)

    def read(self, start: int, stop: int) -> Audio:
        clip, pieces = self._clip, self._pieces
        audio = silence(clip.recording.channels, stop - start)
        for index in range(bisect_right(pieces, start, key=lambda piece: piece.stop), len(pieces)):
            if pieces[index].start - self._seam >= stop:
                break
            self._write(pieces[index], audio, start)
        self._fade(audio, start)
        return audio * np.float32(Level.gain(clip.gain_db)) if clip.gain_db else audio

    def _write(self, piece: Piece, audio: Audio, start: int) -> None:
        """Just before a seam, one piece gives way to what leads up to the next, which so keeps its attack."""
        lead = 0 if self._is_whole_file(piece) else min(self._seam, piece.start)
        first, last = max(start, piece.start - lead), min(start + audio.shape[1], piece.stop)
        if first >= last:
            return
        offset = piece.first - piece.start
        block = self._sources[piece.sound].read(first + offset, last + offset)
        if (blended := min(last, piece.start) - first) > 0:
            shares = np.linspace(0, 1, lead, dtype=np.float32)[first - piece.start + lead :][:blended]
            before = audio[:, first - start :][:, :blended]
            block[:, :blended] = before + (block[:, :blended] - before) * shares
        audio[:, first - start : last - start] = block

    def _is_whole_file(self, piece: Piece) -> bool:
        """One that was made to loop needs no help at its seam."""
        return (
            not piece.first and self._last >= self._clip.recording.frames and piece.sound == self._clip.stem
        )

    def _fade(self, audio: Audio, start: int) -> None:
        """At equal power."""
        rise, fall = self._fade_frames
        frames, stop = self._clip.frames, start + audio.shape[1]
        if start < rise or frames - stop < fall:
            place = np.arange(start, stop) + 0.5
            for distance, length in ((place, rise), (frames - place, fall)):
                if length:
                    audio *= np.sin(np.pi / 2 * np.clip(distance / length, 0, 1), dtype=np.float32)

    @cached_property
    def _fade_frames(self) -> tuple[float, float]:
        """A cut gets the shortest fade, unless one is given."""
        clip, rate = self._clip, self._clip.recording.sample_rate
        rise = self._seam if self._first > 0 and not self._begins_with_attack() else 0
        fall = self._seam if clip.ends_in_cut else 0
        return (
            rise if clip.fade_in_s is None else clip.fade_in_s * rate,
            fall if clip.fade_out_s is None else clip.fade_out_s * rate,
        )

    def _begins_with_attack(self) -> bool:
        """Then the cut adds no click, and a fade would only blunt it."""
        sound, first = (
            (self._clip.stem, self._first) if self._clip.is_stretched_alone else self._pieces[0][:2]
        )
        around = np.abs(self._sources[sound].read(first - self._seam, first + self._seam))
        before, after = around[:, : self._seam], around[:, self._seam :]
        return bool(after.max(initial=0) > _ATTACK_RATIO * before.max(initial=0))


class _Resampler:
    """After a jump it begins again a little earlier, on a frame that both rates share."""

    def __init__(
        self, read: Callable[[int, int], Audio], channels: int, from_rate: int, to_rate: int
    ) -> None:
        self._read, self._channels, self._rates = read, channels, (from_rate, to_rate)
        self._next_frame = -1

    def read(self, start: int, stop: int) -> Audio:
        if start != self._next_frame:
            self._jump_to(start)
        while len(self._ready) < stop - self._next_frame:
            block = self._read(self._next_input, self._next_input + _RESAMPLER_BLOCK_FRAMES)
            self._next_input += _RESAMPLER_BLOCK_FRAMES
            self._ready.push(self._stream.resample_chunk(np.ascontiguousarray(block.T)).T)
        audio = self._ready.pop(stop - self._next_frame)[:, start - self._next_frame :]
        self._next_frame = stop
        return audio

    def _jump_to(self, frame: int) -> None:
        input_period, period = (rate // math.gcd(*self._rates) for rate in self._rates)
        periods = max(0, frame // period - math.ceil(_RESAMPLER_RUN_UP_FRAMES / min(period, input_period)))
        self._next_input, self._next_frame = periods * input_period, periods * period
        self._stream = soxr.ResampleStream(*self._rates, self._channels)
        self._ready = Fifo(self._channels)
