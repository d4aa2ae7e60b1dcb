"""Running medians of a spectrogram, (frames, bins)."""

import numpy as np

from effects.core.audio import Audio
from effects.core.kernel import copy, kernel
from effects.dsp.history import RowDelay


class TimeMedian:
    """For each bin, the median of the last `length` frames."""

    def __init__(self, length: int, bins: int) -> None:
        self._history = RowDelay(length, (bins,))
        # Two copies, each written from the other, in order between infinite rows.
        self._sorted = np.zeros((2, length + 2, bins), np.float32)
        self._sorted[:, 0], self._sorted[:, -1] = -np.inf, np.inf
        self._current = 0

    def process(self, rows: Audio) -> Audio:
        medians = np.empty_like(rows)
        self._current = _along_time(self._history.process(rows), rows, self._sorted, self._current, medians)
        return medians


def frequency_median(rows: Audio, length: int) -> Audio:
    """The median of `length` bins, an odd number, around each. The spectrum is mirrored at its ends."""
    medians = np.empty_like(rows)
    _along_frequency(_mirrored(rows, length // 2), np.empty(length, np.float32), medians)
    return medians


def rough_frequency_median(rows: Audio) -> Audio:
    """Near the median of 15 bins, and ten times as quick: the median of five medians of three."""
    medians = np.empty_like(rows)
    _median_of_medians(rows, np.empty((2, rows.shape[1] + 14), np.float32), medians)
    return medians


def _mirrored(rows: Audio, reach: int) -> Audio:
    if reach >= rows.shape[1] - 1:
        return np.pad(rows, ((0, 0), (reach, reach)), "reflect")
    return np.concatenate((rows[:, reach:0:-1], rows, rows[:, -2 : -reach - 2 : -1]), axis=1)


@kernel
def _middle(a: np.float32, b: np.float32, c: np.float32) -> np.float32:
    return max(min(a, b), min(max(a, b), c))


@kernel
def _median_of_medians(rows: Audio, scratch: Audio, medians: Audio) -> None:
    row, threes, last = scratch[0], scratch[1], rows.shape[1] - 1
    for frame in range(len(medians)):
        copy(rows[frame], row[7:])
        for k in range(1, 8):  # mirrored at its ends
            row[7 - k], row[7 + last + k] = rows[frame, min(k, last)], rows[frame, max(0, last - k)]
        for k in range(len(threes) - 2):
            threes[k] = _middle(row[k], row[k + 1], row[k + 2])
        for k in range(medians.shape[1]):
            a, b, c, d = threes[k], threes[k + 3], threes[k + 9], threes[k + 12]
            medians[frame, k] = _middle(threes[k + 6], max(min(a, b), min(c, d)), min(max(a, b), max(c, d)))


@kernel
def _along_time(leaving: Audio, arriving: Audio, copies: Audio, current: int, medians: Audio) -> int:
    """Swaps one value for another in every bin's sorted list, without branches."""
    length = copies.shape[1] - 2
    for frame in range(len(arriving)):
        old, new, source, target = leaving[frame], arriving[frame], copies[current], copies[1 - current]
        for place in range(1, length + 1):
            for k in range(len(new)):
                below, here, above = source[place - 1, k], source[place, k], source[place + 1, k]
                lower, upper = below if below < old[k] else here, here if here < old[k] else above
                target[place, k] = min(max(lower, new[k]), upper)
        for k in range(len(new)):
            medians[frame, k] = target[1 + length // 2, k]
        current = 1 - current
    return current


@kernel
def _along_frequency(mirrored: Audio, ordered: Audio, medians: Audio) -> None:
    length = len(ordered)
    for frame in range(len(medians)):
        row = mirrored[frame]
        ordered[:] = 0
        for n in range(len(row)):
            old, new = row[n - length] if n >= length else np.float32(0), row[n]
            at = 0
            for place in range(length):
                at += ordered[place] < old
            while at + 1 < length and ordered[at + 1] < new:
                ordered[at] = ordered[at + 1]
                at += 1
            while at > 0 and ordered[at - 1] > new:
                ordered[at] = ordered[at - 1]
                at -= 1
            ordered[at] = new
            if n >= length - 1:
                medians[frame, n - length + 1] = ordered[length // 2]
