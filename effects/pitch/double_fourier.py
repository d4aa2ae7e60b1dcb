"""The transform of the transform (Bertinetti and Gómez, "Detección de pitch: un entrenador de canto")."""

from typing import NamedTuple

import numpy as np

from effects.core.audio import Audio, Doubles
from effects.core.kernel import kernel
from effects.core.parameters import Integer, Number
from effects.dsp.stft import spectra_of
from effects.pitch.partials import fitted_fundamental, harmonic_power, peak_place, peak_power, strongest_peak
from effects.pitch.tracker import Tracker

_TOP_HZ = 4000.0
_LOUDEST_FALL_DB_A_FRAME = 0.03
# A pitch counts if its partials hold this share of the power of all peaks.
_MIN_CONFIDENCE = 0.55
# A multiple of the pitch takes its place if it keeps this share of its partials' power.
_KEPT_BY_A_MULTIPLE = 0.93


class _Picking(NamedTuple):
    triangle: Audio
    smoothed: Audio
    exponent: float
    threshold: float
    gate_db: float
    loudest_db: Doubles
    bin_hz: float
    min_hz: float
    max_hz: float


class DoubleFourierTracker(Tracker):
    """Evenly spaced partials make a ripple in the spectrum, which a second transform turns into a peak.

    Two steps follow the published ones. The smoothing hides the first peak of a high voice, so a pitch whose
    partials all belong to a multiple of it is raised. And whole indices are 70 cents apart at A4, so the
    result is fitted to the partials.
    """

    analysis_rate_hz = 22050
    window_samples = Integer(2048, 512, 8192, "The frame's length at 22,050 Hz", live=False)
    hop_ms = Number(10, 1, 200, "The time between frames", live=False)
    gate_db = Number(-25, -100, 0, "Frames this far under the loudest recent one are unvoiced", live=False)
    bins = Integer(
        0, 0, 1024, "The indices kept; 140 as published, or 0 for enough to reach min_hz", live=False
    )
    smoothing_points = Integer(15, 1, 63, "The length of the triangular smoothing", live=False)
    exponent = Number(3, 1, 8, "The power that sharpens the peaks", live=False)
    threshold = Number(0.08, 0, 1, "A peak's least height, as a share of the highest", live=False)

    def prepare(self) -> tuple[int, int, int]:
        self._size = self.window_samples // 2 * 2
        triangle = np.bartlett((self.smoothing_points | 1) + 2)[1:-1]
        wanted = self.bins or int(self.analysis_rate_hz / 2 / self.min_hz) + 3
        self._picking = _Picking(
            triangle=(triangle / triangle.sum()).astype(np.float32),
            smoothed=np.zeros(min(wanted, self._size // 4 - len(triangle)), np.float32),
            exponent=self.exponent,
            threshold=self.threshold,
            gate_db=self.gate_db,
            loudest_db=np.full(1, -200.0),
            bin_hz=self.analysis_rate_hz / self._size,
            min_hz=self.min_hz,
            max_hz=self.max_hz,
        )
        # Differentiating the frame is this weighting of its spectrum.
        self._slope = (2 * np.sin(np.pi * np.arange(self._size // 2) / self._size)).astype(np.float32)
        return self._size, round(self.analysis_rate_hz * self.hop_ms / 1000), 0

    def analyse(self, frames: Audio) -> Doubles:
        magnitude = np.abs(spectra_of(frames)[:, :-1])
        second, rows = np.abs(spectra_of(magnitude * self._slope)), np.zeros((len(frames), 2))
        _pick(self._picking, magnitude**2, second, rows)
        return rows


@kernel
def second_peak(second: Audio, triangle: Audio, smoothed: Audio, exponent: float, threshold: float) -> float:
    """The index of the first peak after the one at zero that passes the threshold, or 0."""
    highest, reach = 0.0, len(triangle) // 2
    for index in range(len(smoothed)):
        total = 0.0
        for tap in range(len(triangle)):
            total += triangle[tap] * second[index + tap - reach] if index + tap >= reach else 0.0
        smoothed[index] = (total / (second[0] + 1e-30)) ** exponent
        highest = max(highest, smoothed[index])
    for index in range(reach + 1, len(smoothed) - 1):
        if (
            smoothed[index - 1] < smoothed[index] >= smoothed[index + 1]
            and smoothed[index] > threshold * highest
        ):
            sharp = strongest_peak(second, index - reach / 2, index + reach / 2)
            return peak_place(second, sharp) if sharp else float(index)
    return 0.0


@kernel
def _pick(picking: _Picking, power: Audio, second: Audio, rows: Doubles) -> None:
    triangle, smoothed, exponent, threshold, gate_db, loudest_db, bin_hz, min_hz, max_hz = picking
    top, lowest, highest = int(_TOP_HZ / bin_hz), 0.97 * min_hz / bin_hz, 1.03 * max_hz / bin_hz
    for frame in range(len(power)):
        row = power[frame]
        peaks = peak_power(row, int(lowest), top)
        level_db = 10 * np.log10(peaks)
        loudest_db[0] = max(level_db, loudest_db[0] - _LOUDEST_FALL_DB_A_FRAME)
        strongest = strongest_peak(row, lowest, top)
        if level_db < loudest_db[0] + gate_db or not strongest:
            continue
        index = second_peak(second[frame], triangle, smoothed, exponent, threshold)
        fundamental = fitted_fundamental(row, len(row) / index, 0.03, 8) if index else 0.0
        explained = harmonic_power(row, fundamental, top) if fundamental >= lowest else 0.0
        if (
            explained < _MIN_CONFIDENCE * peaks
        ):  # a nearly pure tone has no ripple: take its peak, as published
            fundamental = peak_place(row, strongest)
            explained = harmonic_power(row, fundamental, top)
        for multiple in range(int(highest / fundamental), 1, -1):
            if harmonic_power(row, multiple * fundamental, top) > _KEPT_BY_A_MULTIPLE * explained:
                fundamental = fitted_fundamental(row, multiple * fundamental, 0.03, 8)
                break
        rows[frame, 1] = min(1.0, explained / peaks)
        if rows[frame, 1] >= _MIN_CONFIDENCE and lowest <= fundamental <= highest:
            rows[frame, 0] = fundamental * bin_hz
