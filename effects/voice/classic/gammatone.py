"""The cochlea: a bank of fourth-order gammatone filters."""

import numpy as np

from effects.core.audio import Audio, Doubles, Integers
from effects.core.kernel import kernel
from effects.dsp.history import History
from effects.voice.classic.units import CENTRES_HZ, CHANNELS, ERB_HZ, HOP, RATE_HZ

_ORDER = 4
_DECAYS = 2 * np.pi * 1.019 * ERB_HZ / RATE_HZ
_POLES = np.exp(-_DECAYS + 2j * np.pi * CENTRES_HZ / RATE_HZ)
_GAINS = 2 * (1 - np.abs(_POLES)) ** _ORDER
_NO_DENORMALS = 1e-15

DELAY_FRAMES = 2
"""Every channel's impulse response peaks this late."""


class GammatoneBank:
    """Each channel has unit gain at its centre."""

    def __init__(self) -> None:
        self._coefficients = np.stack((_POLES.real, _POLES.imag, _GAINS))
        self._state = np.zeros((_ORDER, 2, CHANNELS))
        self._history = History(DELAY_FRAMES * HOP, (CHANNELS,))
        # A cascade of one-pole filters peaks two samples before the continuous response does.
        self._peaks = np.round((_ORDER - 1) / _DECAYS - 2).astype(np.int64)

    def process(self, samples: Audio) -> Audio:
        """From (samples,) to (samples, channels)."""
        responses = np.empty((len(samples), CHANNELS), np.float32)
        _filter(samples, self._coefficients, self._state, np.empty((2, CHANNELS)), responses)
        _advance(self._history.extend(responses), self._peaks, responses)
        return responses


def power_responses(size: int) -> Doubles:
    """(channels, bins of a real FFT): the gain of filtering forwards and then backwards."""
    delay = np.exp(-2j * np.pi * np.fft.rfftfreq(size))
    poles = _POLES[:, np.newaxis]
    response = (1 - poles * delay) ** -_ORDER + (1 - poles.conj() * delay) ** -_ORDER
    power: Doubles = np.abs(response * _GAINS[:, np.newaxis] / 2) ** 2
    return power


@kernel
def _filter(samples: Audio, coefficients: Doubles, state: Doubles, work: Doubles, responses: Audio) -> None:
    cosines, sines, gains = coefficients[0], coefficients[1], coefficients[2]
    for n in range(len(samples)):
        sample = samples[n] + _NO_DENORMALS
        for c in range(len(gains)):
            work[0, c] = gains[c] * sample
            work[1, c] = 0
        source = work
        for stage in range(_ORDER):
            real, imaginary, from_real, from_imaginary = (
                state[stage, 0],
                state[stage, 1],
                source[0],
                source[1],
            )
            for c in range(len(gains)):
                x, y = real[c], imaginary[c]
                real[c] = cosines[c] * x - sines[c] * y + from_real[c]
                imaginary[c] = sines[c] * x + cosines[c] * y + from_imaginary[c]
            source = state[stage]
        for c in range(len(gains)):
            responses[n, c] = source[0, c]


@kernel
def _advance(responses: Audio, by: Integers, advanced: Audio) -> None:
    for n in range(len(advanced)):
        for c in range(len(by)):
            advanced[n, c] = responses[n + by[c], c]
