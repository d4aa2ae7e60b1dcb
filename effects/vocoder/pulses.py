"""Glottal pulses, and the filter that gives an impulse train their shape."""

from typing import NamedTuple

import numpy as np

from effects.core.audio import Audio, Doubles
from effects.core.block import StreamSpec
from effects.dsp.correlate import PADDING, correlate, padded
from effects.dsp.kernel import kernel
from effects.dsp.ramp import Ramp

PULSES = ("saw", "triangle", "hamming", "square", "exponential")
MAX_WIDTH_MS = 5.0

_FILTER_MS = 6.5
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
    """Convolves impulse trains with the pulse, and fades from one shape to the next."""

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
        self._history = np.zeros((lanes, length + 2 * PADDING + spec.max_block_frames), np.float32)
        self._shape = shape
        self._taps = self._old_taps = self._design(shape)
        self._fade = Ramp(spec, 1.0)

    def process(self, trains: Audio, shape: PulseShape) -> Audio:
        if shape != self._shape:
            self._old_taps = self._old_taps + np.float32(self._fade.value) * (self._taps - self._old_taps)
            self._shape, self._taps = shape, self._design(shape)
            self._fade = Ramp(self._spec, 0.0)
            self._fade.aim(1.0)
        shaped = np.empty_like(trains)
        if not self._fade.moving:
            _convolve(trains, self._history, self._taps, shaped, True)
            return shaped
        old = np.empty_like(trains)
        _convolve(trains, self._history, self._old_taps, old, False)
        _convolve(trains, self._history, self._taps, shaped, True)
        return self._fade.blend(old, shaped)

    def _design(self, shape: PulseShape) -> Audio:
        """Return the taps, last first, with unit gain in the formant range."""
        drawn = draw_pulse(shape, self._time_ms).reshape(-1, _OVERSAMPLING).sum(axis=1)
        spectrum = np.fft.rfft(drawn * self._taper, self._size)
        power = np.abs(spectrum) ** 2
        above = np.append(np.cumsum(power[::-1])[::-1], 0)  # summed from the weak end, for precision
        tilt = (above[self._band_start] - above[self._band_stop]) / (self._band_stop - self._band_start)
        tilt += 1e-14 * tilt[0]
        wanted = (power + _NOTCH_DEPTH**2 * tilt) / tilt**shape.tilt_compensation
        # Minimum phase keeps the pulse short and at the start of the filter, so it adds no latency.
        cepstrum = np.fft.irfft(0.5 * np.log(wanted))
        cepstrum[1 : self._size // 2] *= 2
        cepstrum[self._size // 2 + 1 :] = 0
        taps = np.fft.irfft(np.exp(np.fft.rfft(cepstrum)))[: len(self._taper)] * self._taper
        formant_bins = max(2, int(1000 * self._size / self._spec.sample_rate))
        return padded(taps[::-1] / np.sqrt(wanted[:formant_bins].mean()))


@kernel
def _convolve(trains: Audio, history: Audio, taps: Audio, shaped: Audio, advance: bool) -> None:
    kept, frames = len(taps) - 2 * PADDING - 1, trains.shape[1]
    for lane in range(len(trains)):
        past, arrived = history[lane], history[lane, kept:]
        for n in range(frames):
            arrived[n] = trains[lane, n]
        correlate(taps, past, shaped[lane])
        if advance:
            remaining = past[frames:]
            for n in range(kept):
                past[n] = remaining[n]
