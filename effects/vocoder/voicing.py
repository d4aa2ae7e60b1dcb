"""How periodic the voice is: the evidence for the voiced or unvoiced decision."""

import numpy as np

from effects.core.audio import Audio, Doubles, Integers
from effects.core.block import StreamSpec
from effects.dsp.kernel import kernel
from effects.vocoder.analysis import HOP_MS

_WINDOW_MS = 32.0
_LOWEST_HZ, _HIGHEST_HZ = 65.0, 500.0
_ANALYSIS_RATE_HZ = 6000.0


class PeriodicityMeter:
    """The peak of the normalised autocorrelation within the pitch range.

    Pitch lives in the low band, so the lags are taken at a reduced rate. They are divided by the power of
    the full band, so that hiss counts against them. A higher voice shows at a multiple of its period.
    """

    def __init__(self, spec: StreamSpec) -> None:
        self._hop = spec.frames(HOP_MS)
        self._factor = max(1, round(spec.sample_rate / _ANALYSIS_RATE_HZ))
        rate = spec.sample_rate / self._factor
        length = round(rate * _WINDOW_MS / 1000)
        self._lags = (max(1, int(rate / _HIGHEST_HZ)), int(rate / _LOWEST_HZ) + 1)
        # Samples, then their full-band power; each ring is written twice so that it reads in one piece.
        self._rings = np.zeros((2, 2 * length), np.float32)
        self._sums = np.zeros(2)
        self._counts = np.zeros(2, np.int64)

    def process(self, voice: Audio, first_hop: int) -> Doubles:
        """Return a value from 0 to 1 for each hop that begins in mono `voice`."""
        periodicity = np.empty(len(range(first_hop, len(voice), self._hop)))
        _measure(
            voice, first_hop, self._hop, self._factor, *self._lags, self._rings, self._sums, self._counts,
            periodicity,
        )  # fmt: skip
        return periodicity


@kernel
def _peak(samples: Audio, powers: Audio, shortest_lag: int, longest_lag: int) -> float:
    power = np.float32(0)
    for n in range(len(powers)):
        power += powers[n]
    if power < 1e-20:
        return 0.0
    peak = np.float32(0)
    for lag in range(shortest_lag, longest_lag + 1):
        total, later = np.float32(0), samples[lag:]
        for n in range(len(later)):
            total += samples[n] * later[n]
        peak = max(peak, total)
    return float(peak / power)


@kernel
def _measure(
    voice: Audio, next_hop: int, hop: int, factor: int, shortest_lag: int, longest_lag: int,
    rings: Audio, sums: Doubles, counts: Integers, periodicity: Doubles,
) -> None:  # fmt: skip
    length = rings.shape[1] // 2
    total, power = sums[0], sums[1]
    summed, at = counts[0], counts[1]
    row = 0
    for n in range(len(voice)):
        if n == next_hop:
            periodicity[row] = _peak(
                rings[0, at : at + length], rings[1, at : at + length], shortest_lag, longest_lag
            )
            row += 1
            next_hop += hop
        total += voice[n]
        power += voice[n] * voice[n]
        summed += 1
        if summed == factor:
            rings[0, at] = rings[0, at + length] = total / factor
            rings[1, at] = rings[1, at + length] = power / factor
            total = power = 0.0
            summed, at = 0, (at + 1) % length
    sums[0], sums[1] = total, power
    counts[0], counts[1] = summed, at
