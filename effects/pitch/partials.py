"""Reads partials off a spectrum, finer than its bins. Frequencies are in bins."""

import numpy as np

from effects.core.audio import Audio
from effects.core.kernel import kernel


@kernel
def strongest_peak(values: Audio, low: float, high: float) -> int:
    """The highest local maximum within those bins, or 0."""
    best = 0
    for k in range(max(1, int(low + 0.5)), min(len(values) - 2, int(high + 0.5)) + 1):
        if (
            values[k] >= values[k - 1]
            and values[k] > values[k + 1]
            and (not best or values[k] > values[best])
        ):
            best = k
    return best


@kernel
def peak_place(power: Audio, k: int) -> float:
    """The top of the parabola through the logarithms around a local maximum."""
    below, at, above = np.log(power[k - 1] + 1e-30), np.log(power[k] + 1e-30), np.log(power[k + 1] + 1e-30)
    return float(k + 0.5 * (below - above) / min(-1e-12, below - 2 * at + above))


@kernel
def fitted_fundamental(power: Audio, guess: float, tolerance: float, partials: int) -> float:
    """The fundamental that fits the partials within `tolerance`, a ratio, of those of `guess`."""
    weighted = weights = 0.0
    for number in range(1, partials + 1):
        reach = min(0.4 * guess, number * guess * tolerance + 0.5)
        k = strongest_peak(power, number * guess - reach, number * guess + reach)
        if k:
            weighted += power[k] * number * peak_place(power, k)
            weights += power[k] * number * number
    return weighted / weights if weights > 0 else guess


@kernel
def harmonic_power(power: Audio, fundamental: float, top: int) -> float:
    """The power of the peaks at the multiples of `fundamental` below bin `top`."""
    total = 0.0
    for number in range(1, int(top / fundamental) + 1):
        reach = min(0.2 * fundamental, 1 + 0.01 * number * fundamental)
        k = strongest_peak(power, number * fundamental - reach, number * fundamental + reach)
        if k:
            total += power[k]
    return total


@kernel
def peak_power(power: Audio, low: int, top: int) -> float:
    """The power of all peaks in those bins."""
    total = 1e-20
    for k in range(max(1, low), min(top, len(power) - 1)):
        total += power[k] if power[k - 1] <= power[k] > power[k + 1] else 0.0
    return total
