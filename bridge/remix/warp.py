"""Warps the stems of a song onto a grid, all by one map, in flat memory."""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np

from bridge.remix.hits import Hit, find_hits, mend, reach_frames
from bridge.remix.stretch import Pins, steered
from effects.core.audio import Audio, silence

_BLOCK_FRAMES = 32_768
_DRUMS_GAIN = 4.0  # in the search for hits, so that those which the band covers are sharp in a solo too
_MARGIN_S = 0.3  # of context, as a stretch is unsteady at its start and a hit is mended from both sides


class Part(NamedTuple):
    read: Callable[[int, int], Audio]
    """From (start, stop) to (channels, frames). It takes any range, with silence outside the source."""
    is_drums: bool
    """Whether it is a drums or percussive stem."""


def warped(
    parts: Sequence[Part],
    sample_rate: int,
    pins: Sequence[tuple[int, int]],
    semitones: float,
    keeps_formants: bool,
) -> Iterator[list[Audio]]:
    """Blocks of each part. `pins` are rising (source frame, output frame), from output 0 to its length."""

    def read(start: int, stop: int) -> Audio:
        return np.stack([part.read(start, stop) for part in parts])

    first, frames = pins[0][0], pins[-1][1]
    if not semitones and all(source - output == first for source, output in pins):
        for start in range(0, frames, _BLOCK_FRAMES):
            yield list(read(first + start, first + min(frames, start + _BLOCK_FRAMES)))
        return

    margin, pitch = round(_MARGIN_S * sample_rate), 2 ** (semitones / 12)
    keeps_formants = keeps_formants and bool(semitones)
    places = Pins(pins)
    output = _Window(
        _stretched_together(read, sample_rate, places, -2 * margin, pitch, keeps_formants), -2 * margin
    )
    reach, done = reach_frames(sample_rate), 0
    for hit in _hits(parts, sample_rate, places, -margin, frames + margin, pitch):
        ready = min(frames, hit.output_frame - reach)
        for start in range(done, ready, _BLOCK_FRAMES):
            done = min(ready, start + _BLOCK_FRAMES)
            yield list(output.take(start, done))
        if done == frames:
            return
        around = output.view(hit.output_frame - reach, hit.output_frame + reach)
        mend(around, read, hit, sample_rate, pitch, keeps_formants)
    for start in range(done, frames, _BLOCK_FRAMES):
        yield list(output.take(start, min(frames, start + _BLOCK_FRAMES)))


def _stretched_together(
    read: Callable[[int, int], Audio],
    sample_rate: int,
    pins: Pins,
    first_frame: int,
    pitch: float,
    keeps_formants: bool,
) -> Iterator[Audio]:
    """(parts, channels, frames), as the channels of one stretcher, which keeps what they share in phase.

    Rubber Band takes any two channels for a stereo pair and stretches their mid and side, which keeps the
    image. So we do that for several stereo parts, and prevent it for two mono parts with a silent third.
    """
    parts, channels, _ = read(0, 1).shape
    needs_mid_side = channels == 2 and parts > 1
    spare_channels = 1 if (parts, channels) == (2, 1) else 0

    def read_channels(start: int, stop: int) -> Audio:
        audio = _mid_side(read(start, stop)) if needs_mid_side else read(start, stop)
        return np.concatenate((*audio, silence(spare_channels, stop - start)))

    for block in steered(read_channels, sample_rate, pins, first_frame, pitch, keeps_formants):
        audio = block[: parts * channels].reshape(parts, channels, block.shape[1])
        yield _mid_side(audio) if needs_mid_side else audio


def _mid_side(audio: Audio) -> Audio:
    """It is its own reverse."""
    left, right = audio[:, 0], audio[:, 1]
    return np.stack((left + right, left - right), axis=1) * np.float32(0.5**0.5)


def _hits(
    parts: Sequence[Part], sample_rate: int, pins: Pins, start: int, stop: int, pitch: float
) -> Iterator[Hit]:
    """Those of the whole song, so that all parts are mended alike, between two output frames."""

    def read_sum(start: int, stop: int) -> Audio:
        audio = [part.read(start, stop) * (_DRUMS_GAIN if part.is_drums else 1) for part in parts]
        return np.asarray(np.sum(audio, axis=0))

    def clear_frames(earlier: int, later: int) -> float:
        return min(pins.output_frame(later) - pins.output_frame(earlier), (later - earlier) / pitch)

    first, last = round(pins.source_frame(start)), round(pins.source_frame(stop))
    found = chain(find_hits(read_sum, sample_rate, first, last), [None])
    clear_before = math.inf
    for frame, following in pairwise(found):
        assert frame is not None
        clear_after = math.inf if following is None else clear_frames(frame, following)
        yield Hit(frame, round(pins.output_frame(frame)), clear_before, clear_after)
        clear_before = clear_after


class _Window:
    """The frames of an endless stream that have been looked at but not yet taken."""

    def __init__(self, blocks: Iterator[Audio], first_frame: int) -> None:
        self._blocks, self._first = blocks, first_frame
        self._held = next(blocks)

    def view(self, start: int, stop: int) -> Audio:
        """What is written to it stays."""
        blocks, end = [self._held], self._first + self._held.shape[2]
        while end < stop:
            blocks.append(next(self._blocks))
            end += blocks[-1].shape[2]
        if len(blocks) > 1:
            self._held = np.concatenate(blocks, axis=2)
        return self._held[:, :, start - self._first : stop - self._first]

    def take(self, start: int, stop: int) -> Audio:
        """All before `stop` is then forgotten."""
        taken = self.view(start, stop).copy()
        self._held, self._first = self._held[:, :, stop - self._first :], stop
        return taken
