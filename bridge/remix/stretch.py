"""Changes tempo and pitch with Rubber Band's finer engine, in flat memory."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from effects.core.audio import Audio, silence
from effects.core.errors import InputError

_PIECE_FRAMES = 4096


class Stretch(NamedTuple):
    ratio: float
    """The new length over the old."""
    semitones: float
    keeps_formants: bool


def stretched(
    blocks: Callable[[], Iterator[Audio]], input_frames: int, sample_rate: int, channels: int, change: Stretch
) -> Iterator[Audio]:
    """`blocks` is read twice."""
    from pylibrb import MAX_SAMPLE_RATE, Option, RubberBandStretcher

    if sample_rate > MAX_SAMPLE_RATE:
        raise InputError(f"audio above {MAX_SAMPLE_RATE} Hz cannot be stretched or transposed. Resample it.")
    options = (
        Option.PROCESS_OFFLINE | Option.ENGINE_FINER | Option.CHANNELS_TOGETHER | Option.PitchHighQuality
    )
    if change.keeps_formants:
        options |= Option.FORMANT_PRESERVED
    stretcher = RubberBandStretcher(
        sample_rate, channels, options, change.ratio, 2 ** (change.semitones / 12)
    )
    stretcher.set_expected_input_duration(input_frames)
    stretcher.set_max_process_size(_PIECE_FRAMES)
    left_frames = round(input_frames * change.ratio)
    for piece, is_last in _pieces(blocks(), input_frames):
        stretcher.study(piece, is_last)
    for piece, is_last in _pieces(blocks(), input_frames):
        stretcher.process(piece, is_last)
        while (count := stretcher.available()) > 0:
            output = stretcher.retrieve(count)[:, :left_frames]
            left_frames -= output.shape[1]
            yield output
    yield silence(channels, left_frames)


def _pieces(blocks: Iterator[Audio], left_frames: int) -> Iterator[tuple[Audio, bool]]:
    for block in blocks:
        for start in range(0, block.shape[1], _PIECE_FRAMES):
            piece = np.ascontiguousarray(block[:, start : start + _PIECE_FRAMES])
            left_frames -= piece.shape[1]
            yield piece, not left_frames
