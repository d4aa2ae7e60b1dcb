"""Direct correlation, for lags and filters too short to repay an FFT."""

import numpy as np

from effects.core.audio import Audio
from effects.dsp.kernel import kernel

PADDING = 8


def padded(pattern: Audio) -> Audio:
    """Return `pattern` between the zeros that `correlate` needs."""
    result = np.zeros(len(pattern) + 2 * PADDING, np.float32)
    result[PADDING:-PADDING] = pattern
    return result


@kernel
def correlate(pattern: Audio, signal: Audio, result: Audio) -> None:
    """result[lag] = sum(pattern[PADDING + n] * signal[lag + n]), for 1-D arrays.

    `pattern` has PADDING zeros at each end. `signal` must be finite for len(pattern) + len(result) samples.
    Twelve lags at a time share seven loads, which are what limits the speed.
    """
    first, second, third = pattern[8:], pattern[4:], pattern
    for lag in range(0, len(result), 12):
        a0 = a1 = a2 = a3 = b0 = b1 = b2 = b3 = c0 = c1 = c2 = c3 = np.float32(0)
        later = signal[lag:]
        for n in range(len(first)):
            s0, s1, s2, s3 = later[n], later[n + 1], later[n + 2], later[n + 3]
            a, b, c = first[n], second[n], third[n]
            a0, a1, a2, a3 = a0 + a * s0, a1 + a * s1, a2 + a * s2, a3 + a * s3
            b0, b1, b2, b3 = b0 + b * s0, b1 + b * s1, b2 + b * s2, b3 + b * s3
            c0, c1, c2, c3 = c0 + c * s0, c1 + c * s1, c2 + c * s2, c3 + c * s3
        sums = (a0, a1, a2, a3, b0, b1, b2, b3, c0, c1, c2, c3)
        for offset in range(min(12, len(result) - lag)):
            result[lag + offset] = sums[offset]
