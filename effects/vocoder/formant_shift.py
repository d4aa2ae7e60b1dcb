"""Moves the formants, by reading the voice's autocorrelation faster or slower."""

from typing import NamedTuple

import numpy as np

from effects.core.audio import Doubles, Integers
from effects.core.kernel import copy, kernel

MOST_LAGS_A_POLE = 2  # an octave up
REACH_LAGS = 24
_SHARPNESS = 12 / REACH_LAGS**2


class FormantShift(NamedTuple):
    weights: Doubles
    """For each lag of the result, those of the voice's lags."""
    spans: Integers
    """For each, the first of them that counts, and the one past the last."""
    ratio: Doubles

    @classmethod
    def of(cls, order: int) -> "FormantShift":
        lags = MOST_LAGS_A_POLE * (order + REACH_LAGS) + 1
        return cls(np.zeros((order + 1, lags)), np.zeros((order + 1, 2), np.int64), np.ones(1))


@kernel
def set_ratio(shift: FormantShift, ratio: float) -> None:
    """A Gaussian-windowed sinc has no negative spectrum, so the result is still a valid autocorrelation."""
    shift.ratio[0] = ratio
    if ratio == 1:
        shift.spans[-1, 1] = len(shift.spans)
        return
    stretch = max(1.0, ratio)
    reach, turn = REACH_LAGS * stretch, np.exp(-1j * np.pi / stretch)
    steepening = np.exp(-2 * _SHARPNESS / stretch**2)
    for row in range(len(shift.spans)):
        first, last = int(np.ceil(row * ratio - reach)), int(row * ratio + reach)
        weights = shift.weights[row]
        weights[max(0, first) : last + 1] = 0
        shift.spans[row, 0], shift.spans[row, 1] = max(0, first), last + 1
        # The sine and the bell go from lag to lag by multiplying, as a knob runs this in the callback.
        x = (row * ratio - first) / stretch
        pointer, bell = np.exp(1j * np.pi * x), np.exp(-_SHARPNESS * x * x) / stretch
        rise = np.exp(_SHARPNESS * (2 * x - 1 / stretch) / stretch)
        for lag in range(first, last + 1):
            x = (row * ratio - lag) / stretch
            weights[abs(lag)] += bell * (pointer.imag / (np.pi * x) if abs(x) > 1e-5 else 1.0)
            pointer, bell, rise = pointer * turn, bell * rise, rise * steepening


@kernel
def read_shifted(shift: FormantShift, lags: Doubles, shifted: Doubles) -> None:
    """`lags` are as many as the last span needs."""
    if shift.ratio[0] == 1:
        copy(lags, shifted)
        return
    for row in range(len(shift.spans)):
        start, stop, total = shift.spans[row, 0], shift.spans[row, 1], 0.0
        weights, read = shift.weights[row, start:stop], lags[start:stop]
        for n in range(len(read)):
            total += weights[n] * read[n]
        shifted[row] = total
