"""The default tracker, for one live voice."""

from typing import NamedTuple

import numpy as np

from effects.core.audio import Audio, Doubles
from effects.core.kernel import kernel
from effects.core.parameters import Number
from effects.dsp.stft import fast_length, mean_power, spectra_of
from effects.pitch.partials import fitted_fundamental
from effects.pitch.path import PitchPath
from effects.pitch.tracker import Tracker

_HOP_MS = 10.0
_CANDIDATES = 8
# Above this the partials count less and less, as noise and vibrato blur them first.
_CORNER_HZ = 900.0
_FLOOR_SHARE = np.float32(1e-3)
_EVEN_SHARE = np.float32(1 / 3)
# Merits are correlations, up to 1. Higher pitches get a little more, and a subharmonic less.
_MERIT_AN_OCTAVE = 0.025
_SUBHARMONIC_COST = 0.1
_VOICED = 0.43
# Further under the singer's recent level than this, a frame must be ever more periodic.
_QUIET_DB, _MERIT_A_DB, _MAX_VOICED = 12.0, 0.034, 0.97
_FALL_DB_A_FRAME = 0.03
_CLEAR, _PURE = 0.6, 0.9


class _Search(NamedTuple):
    taper: Audio
    """The window's own correlation, which would favour short lags."""
    rate_hz: float
    min_hz: float
    max_hz: float
    loudest_db: Doubles


class AutoTracker(Tracker):
    """Autocorrelation, a Viterbi path through its peaks, and a fit to the partials.

    Part of the correlation comes from a spectrum with its noise floor cut off and its partials evened out, so
    that neither a formant nor a missing fundamental decides the octave. Levels count only against the
    singer's own, so a quiet microphone does no harm.
    """

    analysis_rate_hz = 8000
    window_ms = Number(
        56, 20, 120, "The frame's length; at least three periods of min_hz are taken", live=False
    )
    lookahead_ms = Number(100, 0, 1000, "How long a decision waits for what follows", live=False)

    def prepare(self) -> tuple[int, int, int]:
        from scipy import fft

        rate, self._cosine_transform = self.analysis_rate_hz, fft.dct
        size = 2 * round(rate * max(self.window_ms / 1000, 3 / self.min_hz) / 2)
        self._size = 2 * fast_length(1.15 * size)
        hz = np.fft.rfftfreq(self._size, 1 / rate) + 1e-3
        band = 1 / (1 + (hz / _CORNER_HZ) ** 2) / (1 + (0.8 * self.min_hz / hz) ** 6)
        self._band = band.astype(np.float32)
        window_power = np.abs(np.fft.rfft(np.hanning(size), self._size)) ** 2
        taper = fft.dct(window_power, 3, self._size) / (2 * window_power.sum() - window_power[0])
        taper = (np.maximum(taper, 0.1) ** 0.9).astype(np.float32)
        self._search = _Search(taper, float(rate), self.min_hz, self.max_hz, np.full(1, -200.0))
        lag_frames = round(self.lookahead_ms / _HOP_MS)
        self._path = PitchPath(_CANDIDATES, lag_frames, jump_cost=1.2, max_jump_cost=1.0, switch_cost=0.6)
        return size, round(rate * _HOP_MS / 1000), lag_frames

    def analyse(self, frames: Audio) -> Doubles:
        power, levels = np.empty((len(frames), len(self._band)), np.float32), np.empty(len(frames))
        mean_power(spectra_of(frames, self._size)[:, np.newaxis], power)
        middle = power.shape[1] // 2
        noise = np.partition(power, middle)[:, middle].copy()
        blend = np.zeros((len(frames), self._size), np.float32)
        _blend(power, noise, self._band, blend, levels)
        # This gives the correlation at every half sample, from a quarter on, at half an inverse FFT's cost.
        correlation = self._cosine_transform(blend, 3, overwrite_x=True)
        candidates = np.zeros((len(frames), 3, _CANDIDATES))
        _find_candidates(self._search, correlation, power, levels, candidates)
        return self._path.process(candidates)


@kernel
def _blend(power: Audio, noise: Audio, band: Audio, blend: Audio, levels: Doubles) -> None:
    """Mix the plain spectrum and the evened one, in shares that bring the correlation at lag 0 to 1."""
    for frame in range(len(power)):
        row, even, highest = power[frame], blend[frame], np.float32(0)
        for k in range(len(row)):
            highest = max(highest, row[k] * band[k])
        floor = np.sqrt(max(noise[frame], _FLOOR_SHARE * highest))
        plain_sum = even_sum = np.float32(1e-20)
        for k in range(len(row)):
            even[k] = max(np.float32(0), np.sqrt(row[k]) - floor) * band[k]
            plain_sum += row[k] * band[k]
            even_sum += even[k]
        even_share = _EVEN_SHARE if even_sum > 1e-19 else np.float32(0)
        twice = np.float32(2)  # each bin stands for a negative frequency too
        even_gain, plain_gain = (
            even_share / (twice * even_sum),
            (np.float32(1) - even_share) / (twice * plain_sum),
        )
        for k in range(len(row)):
            even[k] = even[k] * even_gain + row[k] * band[k] * plain_gain
        levels[frame] = plain_sum


@kernel
def _find_candidates(
    search: _Search, correlation: Audio, power: Audio, levels: Doubles, candidates: Doubles
) -> None:
    lag_rate, bin_hz, loudest_db = (
        2 * search.rate_hz,
        search.rate_hz / correlation.shape[1],
        search.loudest_db,
    )
    shortest, longest = max(1, int(lag_rate / search.max_hz - 0.5)), int(lag_rate / search.min_hz - 0.5) + 1
    for frame in range(len(power)):
        row, hz, merits, strengths = (
            correlation[frame],
            candidates[frame, 0],
            candidates[frame, 1],
            candidates[frame, 2],
        )
        merits[1:] = best = -1e3
        for lag in range(shortest - 1, longest + 2):
            row[lag] /= search.taper[lag]
        for lag in range(shortest, longest + 1):
            below, at, above = row[lag - 1], row[lag], row[lag + 1]
            if at > 0 and at >= below and at > above:
                shift = 0.5 * (below - above) / (below - 2 * at + above)
                strength, frequency = (
                    min(1.0, at - 0.25 * (below - above) * shift),
                    lag_rate / (lag + 0.5 + shift),
                )
                merit, weakest = strength + _MERIT_AN_OCTAVE * np.log2(frequency / 220), 1
                for index in range(2, _CANDIDATES):
                    weakest = index if merits[index] < merits[weakest] else weakest
                if merit > merits[weakest]:
                    hz[weakest], merits[weakest], strengths[weakest] = frequency, merit, strength
                best = max(best, strength)

        for index in range(1, _CANDIDATES):
            rival = 0.0
            for other in range(1, _CANDIDATES):
                ratio = hz[other] / max(1.0, hz[index])
                if ratio > 1.5 and abs(ratio / round(ratio) - 1) < 0.04:
                    rival = max(rival, strengths[other] / max(1e-3, strengths[index]))
            merits[index] -= _SUBHARMONIC_COST * min(1.0, max(0.0, (rival - 0.7) / 0.3))
        for index in range(1, _CANDIDATES):
            if strengths[index] > _PURE:  # only a steady tone has partials sharp enough to gain by it
                hz[index] = bin_hz * fitted_fundamental(power[frame], hz[index] / bin_hz, 0.01, 6)

        level_db = 10 * np.log10(levels[frame])
        loudest_db[0] = max(loudest_db[0] - _FALL_DB_A_FRAME, level_db if best > _CLEAR else -200.0)
        merits[0] = min(_MAX_VOICED, _VOICED + _MERIT_A_DB * max(0.0, loudest_db[0] - _QUIET_DB - level_db))
