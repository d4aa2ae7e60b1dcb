"""How periodic the voice is: the evidence for the voiced or unvoiced decision."""

from typing import NamedTuple

import numpy as np

from effects.core.audio import Audio, Doubles, Integers
from effects.core.block import StreamSpec
from effects.core.kernel import copy, kernel, pinned_kernel
from effects.dsp.correlate import correlate, pattern_of
from effects.vocoder.analysis import HOP_MS

_WINDOW_MS = 32.0
_LOWEST_HZ, _HIGHEST_HZ = 65.0, 500.0
_ANALYSIS_RATE_HZ = 6000.0


class _Meter(NamedTuple):
    hop: int
    factor: int
    """Frames to a sample at the reduced rate."""
    shortest_lag: int
    rings: Audio
    """Those samples, and their full-band power. Each is written twice so that it reads in one piece."""
    sums: Doubles
    """Of the frames towards the next sample, and of their squares."""
    counts: Integers
    """How many those are, and that sample's place in the rings."""
    window: Audio
    """The samples, then zeros for the lags to slide over."""
    pattern: Audio
    """The start of `window`."""
    lags: Audio


class PeriodicityMeter:
    """The peak of the normalised autocorrelation within the pitch range.

    Pitch lives in the low band, so the lags are taken at a reduced rate. They are divided by the power of
    the full band, so that hiss counts against them. A higher voice shows at a multiple of its period.
    """

    def __init__(self, spec: StreamSpec) -> None:
        factor = max(1, round(spec.sample_rate / _ANALYSIS_RATE_HZ))
        rate = spec.sample_rate / factor
        length = round(rate * _WINDOW_MS / 1000)
        shortest_lag, longest_lag = max(1, int(rate / _HIGHEST_HZ)), int(rate / _LOWEST_HZ) + 1
        pattern_length = len(pattern_of(length))
        window = np.zeros(pattern_length + longest_lag, np.float32)
        self._meter = _Meter(
            hop=spec.frames(HOP_MS),
            factor=factor,
            shortest_lag=shortest_lag,
            rings=np.zeros((2, 2 * length), np.float32),
            sums=np.zeros(2),
            counts=np.zeros(2, np.int64),
            window=window,
            pattern=window[:pattern_length],
            lags=np.zeros(longest_lag - shortest_lag + 1, np.float32),
        )

    def process(self, voice: Audio, first_hop: int) -> Doubles:
        """Return a value from 0 to 1 for each hop that begins in mono `voice`."""
        periodicity = np.empty(len(range(first_hop, len(voice), self._meter.hop)))
        _measure(self._meter, voice, first_hop, periodicity)
        return periodicity


@kernel
def _peak(meter: _Meter, at: int) -> float:
    length, power, peak = meter.rings.shape[1] // 2, np.float32(0), np.float32(0)
    powers = meter.rings[1, at:]
    for n in range(length):
        power += powers[n]
    if power < 1e-20:
        return 0.0
    copy(meter.rings[0, at : at + length], meter.window)
    correlate(meter.pattern, meter.window[meter.shortest_lag :], meter.lags)
    for lag in range(len(meter.lags)):
        peak = max(peak, meter.lags[lag])
    return float(peak / power)


@pinned_kernel
def _measure(meter: _Meter, voice: Audio, next_hop: int, periodicity: Doubles) -> None:
    rings, factor, length = meter.rings, meter.factor, meter.rings.shape[1] // 2
    total, power, summed, at, row = meter.sums[0], meter.sums[1], meter.counts[0], meter.counts[1], 0
    for n in range(len(voice)):
        if n == next_hop:
            periodicity[row] = _peak(meter, at)
            row += 1
            next_hop += meter.hop
        total += voice[n]
        power += voice[n] * voice[n]
        summed += 1
        if summed == factor:
            rings[0, at] = rings[0, at + length] = total / factor
            rings[1, at] = rings[1, at + length] = power / factor
            total = power = 0.0
            summed, at = 0, at + 1 if at + 1 < length else 0
    meter.sums[0], meter.sums[1], meter.counts[0], meter.counts[1] = total, power, summed, at
