"""Channel and peak selection, and how well the chosen peaks bear out each pitch period."""

import numpy as np

from effects.core.audio import Audio, Doubles
from effects.core.kernel import kernel
from effects.voice.classic.features import Features
from effects.voice.classic.units import CENTRES_HZ, CHANNELS, LAGS, LOW_CHANNELS, MAX_LAG, MIN_LAG, RATE_HZ

_CLEAN_LOW, _CLEAN_HIGH = 0.945, 0.5
"""A channel whose best peak is lower holds more than one source, and has no say."""
_BASS_HZ = 160
"""Nor has a channel below this, where the bass usually rules. A low voice is found by its harmonics."""
_PEAK_SHARE = 0.7
_SPREAD_LOW, _SPREAD_HIGH = 0.8, 1.5
"""In samples; a low channel's is for a period of 50, and grows with the period."""
_STRAY_LOW, _STRAY_HIGH = 0.2, 0.3
"""How often a selected channel hears something other than the pitch."""
_STEPS_A_SAMPLE = 4


class PeakEvidence:
    """A channel that hears the pitch has a peak near its period, off by a Laplacian error.

    Any other has its nearest peak anywhere. The evidence is the log of the ratio of the two likelihoods.
    """

    def __init__(self) -> None:
        low = (np.arange(CHANNELS) < LOW_CHANNELS)[:, np.newaxis]
        periods = RATE_HZ / CENTRES_HZ[:, np.newaxis]
        spread = np.where(low, _SPREAD_LOW * (periods / 50) ** 0.5, _SPREAD_HIGH)
        spacing = np.where(low, periods, MAX_LAG - MIN_LAG)
        stray = np.where(low, _STRAY_LOW, _STRAY_HIGH)
        distance = np.arange(LAGS * _STEPS_A_SAMPLE) / _STEPS_A_SAMPLE
        laplacian = np.exp(-distance / spread) / (2 * spread)
        self._table = np.log(stray + (1 - stray) * spacing * laplacian).astype(np.float32)
        self._clean = np.where(low[:, 0], _CLEAN_LOW, _CLEAN_HIGH)
        self._clean[CENTRES_HZ < _BASS_HZ] = np.inf

    def of(self, features: Features) -> Audio:
        """(frames, channels, lags); zero throughout a channel that is not selected."""
        correlogram = np.concatenate((features.response[:, :LOW_CHANNELS], features.envelope), axis=1)
        evidence = np.zeros_like(correlogram)
        _weigh(correlogram, self._clean, self._table, np.empty(LAGS), evidence)
        return evidence


@kernel
def _select(curve: Audio, clean: float, first_only: bool, peaks: Doubles) -> int:
    """Put the lags of the selected peaks in `peaks`, and return how many there are."""
    best, trough = -1.0, 1.0
    for lag in range(MIN_LAG, MAX_LAG + 1):
        trough = min(trough, curve[lag])
        if curve[lag - 1] < curve[lag] >= curve[lag + 1]:
            best = max(best, curve[lag])
    if best < clean or best - trough < 0.01:  # a cell at rest gives a flat line at 1
        return 0
    count = 0
    for lag in range(MIN_LAG if first_only else 2, MAX_LAG + 1):
        below, at, above = curve[lag - 1], curve[lag], curve[lag + 1]
        if below < at >= above and at > _PEAK_SHARE * best:
            # On a curve that is almost flat the bend may round to 0.
            bend = min(-1e-12, (below - at) + (above - at))
            peaks[count] = lag + min(0.5, max(-0.5, 0.5 * (below - above) / bend))
            count += 1
            if first_only:
                break
    return count


@kernel
def _weigh(correlogram: Audio, clean: Doubles, table: Audio, peaks: Doubles, evidence: Audio) -> None:
    for m in range(len(correlogram)):
        for c in range(len(table)):
            # An envelope's later peaks are multiples of the period, and would invite octave errors.
            count = _select(correlogram[m, c], clean[c], c >= LOW_CHANNELS, peaks)
            nearest = 0
            for lag in range(MIN_LAG, MAX_LAG + 1 if count else 0):
                while nearest + 1 < count and peaks[nearest + 1] - lag < lag - peaks[nearest]:
                    nearest += 1
                evidence[m, c, lag] = table[c, int(abs(lag - peaks[nearest]) * _STEPS_A_SAMPLE + 0.5)]
