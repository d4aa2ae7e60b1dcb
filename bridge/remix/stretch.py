"""Changes tempo and pitch with Rubber Band's finer engine, in flat memory."""

from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from effects.core.audio import Audio, join, silence
from effects.core.errors import InputError

_PIECE_FRAMES = 4096
_READ_FRAMES = 32_768
_AIM_S = 0.012  # how far ahead a steered stretch aims to be back on its map
_MOST_RATIO = 6.0
_NOISE_FLOOR = 1e-4  # 80 dB below the sound
_WINDOW_S = 0.04
_HEADROOM = 2.0  # so that a steady noise, whose spectrum flickers, passes whole


class Stretch(NamedTuple):
    ratio: float
    """The new length over the old."""
    semitones: float
    keeps_formants: bool


class Pins:
    """A map between source and output frames: straight from pin to pin, and straight on beyond the ends."""

    def __init__(self, pins: Sequence[tuple[int, int]]) -> None:
        self._sources, self._outputs = [source for source, _ in pins], [output for _, output in pins]

    def output_frame(self, source_frame: float) -> float:
        return _along(source_frame, self._sources, self._outputs)

    def source_frame(self, output_frame: float) -> float:
        return _along(output_frame, self._outputs, self._sources)


def stretched(
    blocks: Callable[[], Iterator[Audio]], input_frames: int, sample_rate: int, channels: int, change: Stretch
) -> Iterator[Audio]:
    """`blocks` is read twice."""
    from pylibrb import Option, RubberBandStretcher

    _check_rate(sample_rate)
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


def steered(
    read: Callable[[int, int], Audio],
    sample_rate: int,
    pins: Pins,
    first_frame: int,
    pitch: float,
    keeps_formants: bool,
) -> Iterator[Audio]:
    """The output from `first_frame` on, without end. `pitch` multiplies frequencies.

    pylibrb cannot pass a key-frame map on. So Rubber Band gets one hop at a time, each with the ratio that
    leads from where it really is back to the map, and no error adds up.
    """
    from pylibrb import MAX_CHANNELS_NUM, Option, RubberBandStretcher

    _check_rate(sample_rate)
    if (channels := len(read(0, 1))) > MAX_CHANNELS_NUM:
        raise InputError(f"at most {MAX_CHANNELS_NUM} channels can be warped together. Use fewer stems.")
    options = Option.PROCESS_REALTIME | Option.ENGINE_FINER | Option.CHANNELS_TOGETHER
    if pitch != 1:
        options |= Option.PitchHighConsistency  # it resamples last, so that a hop is counted in source frames
    if keeps_formants:
        options |= Option.FORMANT_PRESERVED
    stretcher = RubberBandStretcher(sample_rate, channels, options, 1.0, pitch)
    # The middle of its window, in the source and in the output.
    output_frame: float = first_frame + stretcher.get_start_delay()
    source_frame = round(pins.source_frame(output_frame))
    half_window, aim = stretcher.get_preferred_start_pad(), _AIM_S * sample_rate
    blocks = _with_noise_floor(read, source_frame - half_window)
    waiting, wanted, is_first = next(blocks), 2 * half_window, True
    while True:
        if waiting.shape[1] < wanted:
            waiting = join([waiting, next(blocks)])
        ahead = aim if is_first else max(aim, 2 * wanted)
        ratio = (pins.output_frame(source_frame + ahead) - output_frame) / ahead
        stretcher.time_ratio = ratio = min(max(ratio, 1 / _MOST_RATIO), _MOST_RATIO)
        stretcher.process(np.ascontiguousarray(waiting[:, :wanted]))
        output = stretcher.retrieve_available()
        waiting, wanted = waiting[:, wanted:], stretcher.get_samples_required()
        source_frame += wanted
        # The resampler keeps back some of the first hop.
        output_frame += wanted * ratio if is_first else output.shape[1]
        is_first = False
        yield output


def continuation(before: Audio, after: Audio, sample_rate: int) -> Audio:
    """`after`, less what begins in it: at no frequency much louder than the end of `before`.

    A stretch spreads each sound over tens of milliseconds. So what follows a cut, such as the next bar's hit,
    would be heard before it. Silence in its place would make held notes sag there.
    """
    if not after.any():
        return after
    hop = max(1, round(_WINDOW_S * sample_rate / 4))
    size = 4 * hop
    window = np.hanning(size + 1)[:size]
    last = np.pad(before[:, -size:], ((0, 0), (max(0, size - before.shape[1]), 0)))
    ceiling = _HEADROOM * np.abs(np.fft.rfft(last * window))
    given = np.concatenate((last, after, silence(len(after), size)), axis=1)
    kept = np.zeros(given.shape)
    for start in range(0, given.shape[1] - size + 1, hop):
        spectrum = np.fft.rfft(given[:, start : start + size] * window)
        spectrum *= np.minimum(1, ceiling / np.maximum(np.abs(spectrum), 1e-20))
        kept[:, start : start + size] += np.fft.irfft(spectrum, size) * window
    overlap = (window**2).sum() / hop
    return np.asarray(kept[:, size:-size] / overlap, np.float32)


def _pieces(blocks: Iterator[Audio], left_frames: int) -> Iterator[tuple[Audio, bool]]:
    for block in blocks:
        for start in range(0, block.shape[1], _PIECE_FRAMES):
            piece = np.ascontiguousarray(block[:, start : start + _PIECE_FRAMES])
            left_frames -= piece.shape[1]
            yield piece, not left_frames


def _with_noise_floor(read: Callable[[int, int], Audio], start: int) -> Iterator[Audio]:
    """Between a synthesiser's pure tones, Rubber Band takes rounding errors for hits, and drops notes out."""
    random = np.random.default_rng(0)
    while True:
        block = read(start, start + _READ_FRAMES)
        pieces = block.reshape(len(block), -1, _PIECE_FRAMES)
        floors = _NOISE_FLOOR * pieces.std(axis=2, keepdims=True)
        yield (pieces + floors * random.standard_normal(pieces.shape[1:], np.float32)).reshape(block.shape)
        start += _READ_FRAMES


def _check_rate(sample_rate: int) -> None:
    from pylibrb import MAX_SAMPLE_RATE, MIN_SAMPLE_RATE

    if sample_rate < MIN_SAMPLE_RATE:
        raise InputError(f"audio below {MIN_SAMPLE_RATE} Hz cannot be stretched or transposed. Resample it.")
    if sample_rate > MAX_SAMPLE_RATE:
        raise InputError(f"audio above {MAX_SAMPLE_RATE} Hz cannot be stretched or transposed. Resample it.")


def _along(frame: float, given: Sequence[int], wanted: Sequence[int]) -> float:
    after = bisect_right(given, frame, 1, len(given) - 1)
    slope = (wanted[after] - wanted[after - 1]) / (given[after] - given[after - 1])
    return wanted[after - 1] + (frame - given[after - 1]) * slope
