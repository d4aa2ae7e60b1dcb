"""Following one harmonic's ridge in the spectrogram.

After "Algoritmo robusto para la detección de la frecuencia fundamental de la voz" (Ingeniería UC, 2003).
"""

from typing import NamedTuple

import numpy as np

from effects.core.audio import Audio, Doubles
from effects.core.errors import InputError
from effects.core.kernel import kernel
from effects.core.parameters import Integer, Number
from effects.dsp.stft import fast_length, spectra_of
from effects.pitch.partials import harmonic_power, peak_place, peak_power, strongest_peak
from effects.pitch.tracker import Tracker

_SIEVE_PARTIALS = 8
_SIEVE_STEP = 1.01
_HIGHEST_AUTOMATIC_HARMONIC = 6
# The ridge is given up for another pitch only if its own explains less than this share as much.
_LOYALTY = 0.85
_FLOOR = 1e-5
# With a ridge of our choosing, its pitch must hold this share of the power of all peaks.
_MIN_HARMONIC_SHARE = 0.6
_TOP_BIN_SHARE = 0.25


class _Search(NamedTuple):
    """The tracker's parameters, with frequencies in bins."""

    lowest: float
    highest: float
    start: float
    stop: float
    window: float
    least_db: float
    harmonic: int


class SpectrogramTracker(Tracker):
    """Finds a ridge that stands above the mean level around it, follows it, and divides by its number.

    The paper has the user choose the band and the harmonic by eye. Unless they are given, a harmonic sieve
    chooses them here, and checks on every frame that the ridge is still the harmonic it was.
    """

    analysis_rate_hz = 16000
    window_ms = Number(60, 16, 80, "The frame's length", live=False)
    hop_ms = Number(10, 1, 80, "The time between frames", live=False)
    search_from_hz = Number(0, 0, 7500, "Where the search for the ridge starts; 0 chooses", live=False)
    search_to_hz = Number(0, 0, 7500, "Where it ends; 0 chooses", live=False)
    base_width_hz = Number(400, 50, 4000, "The band whose mean level a peak is measured against", live=False)
    tracking_window_hz = Number(
        0, 0, 2000, "The band in which the ridge is followed; 0 is half the pitch", live=False
    )
    peak_height_db = Number(10, 0, 60, "How far a ridge must stand above that mean", live=False)
    harmonic = Integer(0, 0, 40, "The ridge's number; 0 chooses", live=False)

    def prepare(self) -> tuple[int, int, int]:
        if 0 < self.search_to_hz <= self.search_from_hz:
            raise InputError("search_from_hz must be below search_to_hz.")
        size = 2 * round(self.analysis_rate_hz * self.window_ms / 2000)
        self._size = fast_length(2.2 * size) // 2 * 2
        self._ridge = np.zeros(2)  # its bin, and its number
        return size, round(self.analysis_rate_hz * self.hop_ms / 1000), 0

    def analyse(self, frames: Audio) -> Doubles:
        from scipy.ndimage import uniform_filter1d

        bin_hz, power = self.analysis_rate_hz / self._size, np.abs(spectra_of(frames, self._size)) ** 2
        level_db = 10 * np.log10(power + _FLOOR * power.max(axis=1, keepdims=True) + np.float32(1e-20))
        height_db = level_db - uniform_filter1d(level_db, int(self.base_width_hz / bin_hz) | 1, mode="mirror")
        bands = (self.min_hz, self.max_hz, self.search_from_hz, self.search_to_hz, self.tracking_window_hz)
        rows = np.zeros((len(frames), 2))
        salience = power ** np.float32(0.25) * height_db.clip(0, 15)
        lowest, highest, start, stop, window = (each / bin_hz for each in bands)
        search = _Search(lowest, highest, start, stop, window, self.peak_height_db, self.harmonic)
        _follow(search, power, height_db, salience, self._ridge, rows)
        rows[:, 0] *= bin_hz
        return rows


@kernel
def _sieve(salience: Audio, fundamental: float) -> float:
    """What lies on the partials, less what lies between them."""
    total = 0.0
    for number in range(1, min(_SIEVE_PARTIALS, int((len(salience) - 2) / fundamental)) + 1):
        on, between = (
            salience[int(number * fundamental + 0.5)],
            salience[int((number - 0.5) * fundamental + 0.5)],
        )
        total += (on - between) / np.sqrt(number)
    return total


@kernel
def _follow(
    search: _Search, power: Audio, height_db: Audio, salience: Audio, ridge: Doubles, rows: Doubles
) -> None:
    lowest, highest, start, stop, window, least_db, harmonic = search
    banded = start > 0 or stop > 0
    for frame in range(len(power)):
        row, heights, found, number = power[frame], height_db[frame], 0, int(ridge[1])
        best, best_fit, candidate = lowest, -np.inf, lowest
        while candidate <= highest * _SIEVE_STEP:
            fit = _sieve(salience[frame], candidate)
            best, best_fit = (candidate, fit) if fit > best_fit else (best, best_fit)
            candidate *= _SIEVE_STEP

        if ridge[0]:
            reach = (window or 0.5 * ridge[0] / number) / 2
            found = strongest_peak(row, ridge[0] - reach, ridge[0] + reach)
            if found and not (banded and harmonic):
                found *= _sieve(salience[frame], peak_place(row, found) / number) >= _LOYALTY * best_fit
        if not found or heights[found] < least_db:
            found, merit = 0, -np.inf
            if banded:  # upward, to the first peak that is high enough
                for k in range(max(1, int(start or lowest)), min(len(row) - 1, int(stop) or len(row))):
                    if row[k - 1] <= row[k] > row[k + 1] and heights[k] >= least_db:
                        found, number = k, harmonic or max(1, round(k / best))
                        break
            else:  # a higher harmonic gives a finer pitch, if it is as clear
                for n in range(harmonic or 1, (harmonic or _HIGHEST_AUTOMATIC_HARMONIC) + 1):
                    k = strongest_peak(row, n * best * 0.98 - 0.5, n * best * 1.02 + 0.5)
                    if k and heights[k] >= least_db and heights[k] + 0.5 * n > merit:
                        found, number, merit = k, n, heights[k] + 0.5 * n

        if found and not banded:
            top = max(int(_TOP_BIN_SHARE * len(row)), int(2.5 * found / number))
            explained = harmonic_power(row, peak_place(row, found) / number, top)
            found *= explained >= _MIN_HARMONIC_SHARE * peak_power(row, int(lowest), top)
        ridge[0], ridge[1] = peak_place(row, found) if found else 0.0, number
        if found and 0.97 * lowest <= ridge[0] / number <= 1.03 * highest:
            rows[frame, 0], rows[frame, 1] = ridge[0] / number, min(1.0, heights[found] / 25)
