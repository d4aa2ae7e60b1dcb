"""Glottal pulses, and the filter that gives an impulse train their shape."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from effects.core.audio import Audio, Doubles, cut, join
from effects.core.block import StreamSpec
from effects.core.kernel import copy, differ, kernel
from effects.core.ramp import Ramp
from effects.dsp.correlate import correlate, pattern_of

PULSES = ("saw", "triangle", "hamming", "square", "exponential")
MAX_WIDTH_MS = 5.0

_FILTER_MS = 6.5
_DESIGN_MS = 20.0
_OVERSAMPLING = 4
_SAW_CORNER_HZ = 100.0
# The tilt is the pulse's power averaged over an octave, and at least this wide.
_TILT_MIN_HZ = 150.0
# How far below the tilt a notch may reach; a deeper one would swallow a formant.
_NOTCH_DEPTH = 0.25


class PulseShape(NamedTuple):
    pulse: str
    width_ms: float
    rise: float
    fall: float
    tilt_compensation: float


def draw_pulse(shape: PulseShape, time_ms: Doubles) -> Doubles:
    """The pulse's height, from 0 to 1, at those times after its start."""
    x = time_ms / shape.width_ms
    inside = x < 1
    match shape.pulse:
        case "triangle":
            squeeze = max(1.0, shape.rise + shape.fall)
            height = np.minimum(x / shape.rise, (1 - x) / shape.fall) * squeeze
            return np.asarray(height.clip(0, 1))
        case "hamming":
            return np.asarray(inside * (0.54 - 0.46 * np.cos(2 * np.pi * x)))
        case "square":
            return inside.astype(np.float64)
        case "exponential":
            peak = shape.rise / (shape.rise + shape.fall)
            return np.asarray(np.exp(-6 * np.maximum((peak - x) / peak, (x - peak) / (1 - peak))))
        case _:  # a leaky integral turns an impulse train into a saw
            return np.asarray(np.exp(-2 * np.pi * _SAW_CORNER_HZ * time_ms / 1000))


class PulseFilter:
    """Convolves impulse trains with the pulse, and fades from one shape to the next.

    Designing a filter takes as long as several blocks of the vocoder. So it goes a step with each block, and
    the fade begins a fixed time after the change, however the blocks are cut.
    """

    def __init__(self, spec: StreamSpec, lanes: int, shape: PulseShape) -> None:
        self._spec = spec
        length = spec.frames(_FILTER_MS)
        self._size = 1 << (2 * length - 1).bit_length()
        self._time_ms = (np.arange(length * _OVERSAMPLING) + 0.5) * 1000 / (spec.sample_rate * _OVERSAMPLING)
        self._taper = np.minimum(1, np.linspace(4, 0, length, endpoint=False))
        bins = np.arange(self._size // 2 + 1)
        reach = np.maximum(bins / 3, _TILT_MIN_HZ * self._size / spec.sample_rate)
        self._band_start = (bins - reach).clip(0).astype(int)
        self._band_stop = (bins + reach + 1).clip(0, len(bins)).astype(int)
        self._history = np.zeros((lanes, len(pattern_of(length)) - 1 + spec.max_block_frames), np.float32)
        self._shape, self._design, self._wait_frames = shape, self._designing(shape), 0
        self._taps = self._old_taps = self._finished_design()
        self._fade = Ramp(spec, 1.0)

    def process(self, trains: Audio, shape: PulseShape) -> Audio:
        if shape == self._shape and not self._wait_frames:
            return self._shaped(trains)
        parts, start = [], 0
        while start < trains.shape[1]:
            if shape != self._shape and not self._wait_frames:
                self._shape, self._design = shape, self._designing(shape)
                self._wait_frames = self._spec.frames(_DESIGN_MS)
            frames = min(trains.shape[1] - start, self._wait_frames or trains.shape[1])
            parts.append(self._shaped(cut(trains, start, start + frames)))
            if self._wait_frames:
                self._go_on_designing(frames)
            start += frames
        return join(parts)

    def _shaped(self, trains: Audio) -> Audio:
        shaped = np.empty(trains.shape, np.float32)
        if not self._fade.moving:
            _convolve(trains, self._history, self._taps, shaped, True)
            return shaped
        old = np.empty(trains.shape, np.float32)
        _convolve(trains, self._history, self._old_taps, old, False)
        _convolve(trains, self._history, self._taps, shaped, True)
        return self._fade.blend(old, shaped)

    def _go_on_designing(self, frames: int) -> None:
        self._wait_frames -= frames
        if self._wait_frames:
            next(self._design, None)
            return
        self._old_taps = self._old_taps + np.float32(self._fade.value) * (self._taps - self._old_taps)
        self._taps, self._fade = self._finished_design(), Ramp(self._spec, 0.0)
        self._fade.aim(1.0)

    def _finished_design(self) -> Audio:
        for _ in self._design:
            pass
        return self._designed

    def _designing(self, shape: PulseShape) -> Iterator[None]:
        """Leaves in `_designed` the taps, last first, with unit gain in the formant range."""
        drawn = draw_pulse(shape, self._time_ms).reshape(-1, _OVERSAMPLING).sum(axis=1)
        yield
        power = np.abs(np.fft.rfft(drawn * self._taper, self._size)) ** 2
        yield
        above = np.append(np.cumsum(power[::-1])[::-1], 0)  # summed from the weak end, for precision
        tilt = (above[self._band_start] - above[self._band_stop]) / (self._band_stop - self._band_start)
        tilt += 1e-14 * tilt[0]
        yield
        wanted = (power + _NOTCH_DEPTH**2 * tilt) / tilt**shape.tilt_compensation
        log_gains = 0.5 * np.log(wanted)
        yield
        # Minimum phase keeps the pulse short and at the start of the filter, so it adds no latency.
        cepstrum = np.fft.irfft(log_gains)
        cepstrum[1 : self._size // 2] *= 2
        cepstrum[self._size // 2 + 1 :] = 0
        yield
        spectrum = np.exp(np.fft.rfft(cepstrum))
        yield
        taps = np.fft.irfft(spectrum)[: len(self._taper)] * self._taper
        formant_bins = max(2, int(1000 * self._size / self._spec.sample_rate))
        self._designed = pattern_of(len(taps))
        self._designed[-len(taps) :] = taps[::-1] / np.sqrt(wanted[:formant_bins].mean())


@kernel
def _convolve(trains: Audio, history: Audio, taps: Audio, shaped: Audio, advance: bool) -> None:
    kept, frames = len(taps) - 1, trains.shape[1]
    for lane in range(len(trains)):
        copy(trains[lane], history[lane, kept:])
        if lane and not differ(history[0, : kept + frames], history[lane, : kept + frames]):
            copy(shaped[0], shaped[lane])
        else:
            correlate(taps, history[lane], shaped[lane])
    for lane in range(len(trains) if advance else 0):
        copy(history[lane, frames : frames + kept], history[lane])
