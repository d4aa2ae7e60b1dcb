"""Direct correlation, for lags and filters too short to repay an FFT."""

from typing import Any

import numpy as np

from effects.core.audio import Audio
from effects.core.kernel import kernel
from effects.core.vectors import WIDTH, element, load, store, zeros_for

_STRIDE = 3 * WIDTH
_PIECE = 4 * _STRIDE
_GROUP = 4 * WIDTH


def pattern_of(length: int) -> Audio:
    """Zeros, at least that many, to be filled from the start. `correlate` takes only certain lengths."""
    return np.zeros(-(-length // _STRIDE) * _STRIDE, np.float32)


@kernel
def correlate(pattern: Audio, signal: Audio, result: Audio) -> None:
    """result[lag] = sum(pattern[n] * signal[lag + n]), for flat arrays.

    `pattern` comes from `pattern_of`. `signal` must be finite for len(pattern) + len(result) - 1 samples.
    """
    grouped = len(result) // _GROUP * _GROUP
    for lag in range(0, grouped, _GROUP):
        _correlate_group(pattern, signal[lag:], result[lag:])
    if grouped and len(result) - grouped > WIDTH:  # it is quicker to do some of them again
        _correlate_group(pattern, signal[len(result) - _GROUP :], result[len(result) - _GROUP :])
        return
    for lag in range(grouped, len(result)):
        total, later = np.float32(0), signal[lag:]
        for n in range(len(pattern)):
            total += pattern[n] * later[n]
        result[lag] = total


@kernel
def _correlate_group(pattern: Audio, signal: Audio, result: Audio) -> None:
    """Four vectors of lags. Plain long sums would round enough to be heard in the vocoder, as buzz."""
    first = second = third = fourth = (zeros_for(signal), zeros_for(signal))
    for start in range(0, len(pattern), _PIECE):
        a, b, c, d = _correlate_piece(pattern, signal, start, min(len(pattern), start + _PIECE))
        first, second, third, fourth = _plus(first, a), _plus(second, b), _plus(third, c), _plus(fourth, d)
    store(result, 0, first[0])
    store(result, WIDTH, second[0])
    store(result, 2 * WIDTH, third[0])
    store(result, 3 * WIDTH, fourth[0])


@kernel
def _plus(total: tuple[Any, Any], term: Any) -> tuple[Any, Any]:
    """Kahan's sum: a total comes with what its last rounding lost."""
    term = term + total[1]
    rounded = total[0] + term
    return rounded, term - (rounded - total[0])


@kernel
def _correlate_piece(pattern: Audio, signal: Audio, first: int, stop: int) -> tuple[Any, ...]:
    """Three samples of the pattern share each load, as loads limit the speed."""
    a0 = a1 = a2 = a3 = b0 = b1 = b2 = b3 = c0 = c1 = c2 = c3 = zeros_for(signal)
    for start in range(first, stop, _STRIDE):
        for n in range(start, start + WIDTH):
            a, b, c = element(pattern, n), element(pattern, n + WIDTH), element(pattern, n + 2 * WIDTH)
            later = load(signal, n)
            a0 = a0 + a * later
            later = load(signal, n + WIDTH)
            a1, b0 = a1 + a * later, b0 + b * later
            later = load(signal, n + 2 * WIDTH)
            a2, b1, c0 = a2 + a * later, b1 + b * later, c0 + c * later
            later = load(signal, n + 3 * WIDTH)
            a3, b2, c1 = a3 + a * later, b2 + b * later, c1 + c * later
            later = load(signal, n + 4 * WIDTH)
            b3, c2 = b3 + b * later, c2 + c * later
            c3 = c3 + c * load(signal, n + 5 * WIDTH)
    return a0 + b0 + c0, a1 + b1 + c1, a2 + b2 + c2, a3 + b3 + c3
