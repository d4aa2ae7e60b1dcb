"""How periodic the voice is, for the voiced or unvoiced decision, and roughly how high."""

from typing import NamedTuple

import numpy as np

from effects.core.audio import Audio, Doubles, Integers, Records
from effects.core.block import StreamSpec
from effects.core.kernel import copy, kernel, pinned_kernel
from effects.dsp.correlate import correlate, pattern_of

_WINDOW_MS = 32.0
_LOWEST_HZ, _HIGHEST_HZ = 65.0, 500.0
_ANALYSIS_RATE_HZ = 6000.0
# Every multiple of the period is a peak too, so a later peak must be this much higher to count.
_LATER_PEAK_RATIO = 1.08

_VOICING = np.dtype(
    [
        ("periodicity", "f8"),  # 0 to 1
        ("pitch_hz", "f8"),  # quick and rough; 0 where none is found
        ("certainty", "f8"),  # the share of the low band's power that repeats at that pitch
        ("purity", "f8"),  # the share of all power that is in the fundamental
    ]
)


class _Meter(NamedTuple):
    hop: int
    factor: int
    """Frames to a sample at the reduced rate."""
    rate_hz: float
    """That rate."""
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
    """From 0 to the longest."""


class PeriodicityMeter:
    """The peak of the normalised autocorrelation within the pitch range.

    Pitch lives in the low band, so the lags are taken at a reduced rate. They are divided by the power of
    the full band, so that hiss counts against them. A higher voice shows at a multiple of its period.
    """

    def __init__(self, spec: StreamSpec, hop: int) -> None:
        factor = max(1, round(spec.sample_rate / _ANALYSIS_RATE_HZ))
        rate = spec.sample_rate / factor
        length = round(rate * _WINDOW_MS / 1000)
        shortest_lag, longest_lag = max(1, int(rate / _HIGHEST_HZ)), int(rate / _LOWEST_HZ) + 1
        pattern_length = len(pattern_of(length))
        window = np.zeros(pattern_length + longest_lag, np.float32)
        self._meter = _Meter(
            hop=hop,
            factor=factor,
            rate_hz=rate,
            shortest_lag=shortest_lag,
            rings=np.zeros((2, 2 * length), np.float32),
            sums=np.zeros(2),
            counts=np.zeros(2, np.int64),
            window=window,
            pattern=window[:pattern_length],
            lags=np.zeros(longest_lag + 1, np.float32),
        )

    def process(self, voice: Audio, first_hop: int) -> Records:
        """Return a `_VOICING` record for each hop that begins in mono `voice`."""
        voicing = np.zeros(len(range(first_hop, len(voice), self._meter.hop)), _VOICING)
        _measure(self._meter, voice, first_hop, voicing)
        return voicing


@kernel
def _period(lags: Audio, window_length: int) -> tuple[float, float]:
    """The lag of the highest peak after the first trough, and its height. Both are 0 if there is none."""
    period, best, has_dipped = 0.0, 0.0, False
    for lag in range(1, len(lags) - 1):
        before, at, after = lags[lag - 1], lags[lag], lags[lag + 1]
        has_dipped = has_dipped or at < 0
        if has_dipped and before < at >= after:
            offset = 0.5 * (before - after) / (before - 2 * at + after)
            height = at - 0.25 * (before - after) * offset
            height /= 1 - lag / window_length  # or a formant's ringing would outdo a low pitch
            if height > _LATER_PEAK_RATIO * best:
                period, best = lag + offset, height
    return period, best


@kernel
def _fundamental_power(lags: Audio, period: float) -> float:
    """The first term of the cosine series of one period of the lags."""
    count, turn = int(period + 0.5), np.exp(2j * np.pi / period)
    total, pointer = 0.0, 1 + 0j
    for lag in range(count):
        total += lags[lag] * pointer.real
        pointer *= turn
    return 2 * total / count


@kernel
def _measure_hop(meter: _Meter, at: int, voicing: Records, row: int) -> None:
    """Fill that row, which comes in as zeros."""
    length, power, peak = meter.rings.shape[1] // 2, np.float32(0), np.float32(0)
    powers = meter.rings[1, at:]
    for n in range(length):
        power += powers[n]
    if power < 1e-20:
        return
    copy(meter.rings[0, at : at + length], meter.window)
    correlate(meter.pattern, meter.window, meter.lags)
    for lag in range(meter.shortest_lag, len(meter.lags)):
        peak = max(peak, meter.lags[lag])
    found = voicing[row]
    found["periodicity"] = peak / power
    period, height = _period(meter.lags, length)
    if period > 0:
        found["pitch_hz"], found["certainty"] = meter.rate_hz / period, height / meter.lags[0]
        found["purity"] = _fundamental_power(meter.lags, period) / power


@pinned_kernel
def _measure(meter: _Meter, voice: Audio, next_hop: int, voicing: Records) -> None:
    rings, factor, length = meter.rings, meter.factor, meter.rings.shape[1] // 2
    total, power, summed, at, row = meter.sums[0], meter.sums[1], meter.counts[0], meter.counts[1], 0
    for n in range(len(voice)):
        if n == next_hop:
            _measure_hop(meter, at, voicing, row)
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
