"""The normalised autocorrelation of every unit (equation 2)."""

import numpy as np

from effects.core.audio import Audio, Doubles
from effects.core.kernel import kernel
from effects.dsp.correlate import correlate, pattern_of
from effects.dsp.history import History
from effects.voice.classic.units import HOP, LAGS, WINDOW

DELAY_FRAMES = 1


class Correlogram:
    """A window starts one hop before its frame's centre, so that with a usual lag it straddles the centre."""

    def __init__(self, channels: int) -> None:
        self._history = History((DELAY_FRAMES + 1) * HOP, (channels,))

    def process(self, signals: Audio) -> Audio:
        """From (whole hops of samples, channels) to (frames, channels, lags)."""
        rows = np.ascontiguousarray(self._history.extend(signals).T)
        result = np.empty((len(signals) // HOP, len(rows), LAGS), np.float32)
        _autocorrelate(rows, pattern_of(WINDOW), np.zeros(rows.shape[1] + 1), result)
        return result


@kernel
def _autocorrelate(rows: Audio, pattern: Audio, running: Doubles, result: Audio) -> None:
    for c in range(len(rows)):
        row, total = rows[c], 0.0
        for n in range(len(row)):
            total += np.float64(row[n]) ** 2
            running[n + 1] = total
        for m in range(len(result)):
            signal, before, after = row[m * HOP :], running[m * HOP :], running[m * HOP + WINDOW :]
            for n in range(WINDOW):
                pattern[n] = signal[n]
            sums = result[m, c]
            correlate(pattern, signal, sums)
            energy = after[0] - before[0] + 1e-6
            for lag in range(len(sums)):
                sums[lag] /= np.sqrt(np.float32(energy * (after[lag] - before[lag] + 1e-6)))
