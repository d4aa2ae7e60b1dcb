"""Tells a voice's partials from an instrument's: a voice never holds a frequency quite still."""

import numpy as np

from effects.core.audio import Audio
from effects.core.kernel import kernel
from effects.dsp.history import History
from effects.dsp.stft import Spectra

LOOKAHEAD_HOPS = 3
_PAST_HOPS = 8


class Fluctuation:
    """How unevenly each bin's phase advances: 0 for a steady partial, and up to 1."""

    def __init__(self, channels: int, bins: int) -> None:
        self._spectra = History(1, (channels, bins), np.complex64)
        self._advances = History(_PAST_HOPS + LOOKAHEAD_HOPS, (3, bins))

    def process(self, spectra: Spectra) -> Audio:
        """Return (frames, bins), `LOOKAHEAD_HOPS` late."""
        advances = np.zeros((len(spectra), 3, spectra.shape[2]), np.float32)
        _advance(self._spectra.extend(spectra), advances)
        sums, result = np.empty(advances[0].size, np.float32), np.empty_like(advances[:, 0])
        _unevenness(self._advances.extend(advances).reshape(-1, len(sums)), sums, result)
        return result


@kernel
def _unevenness(advances: Audio, sums: Audio, result: Audio) -> None:
    """Advances that agree add up to the sum of their lengths."""
    bins, one = result.shape[1], np.float32(1)
    real, imaginary, length = sums, sums[bins:], sums[2 * bins :]
    for frame in range(len(result)):
        sums[:] = 0
        for hop in range(frame, frame + _PAST_HOPS + LOOKAHEAD_HOPS + 1):
            for k in range(len(sums)):
                sums[k] += advances[hop, k]
        for k in range(bins):
            agreed = np.sqrt(real[k] * real[k] + imaginary[k] * imaginary[k])
            result[frame, k] = max(np.float32(0), one - agreed / (length[k] + np.float32(1e-15)))


@kernel
def _advance(spectra: Spectra, advances: Audio) -> None:
    """Each frame times the conjugate of the one before, scaled down so that its square cannot overflow."""
    for frame in range(len(advances)):
        for channel in range(spectra.shape[1]):
            for k in range(spectra.shape[2]):
                now, before = spectra[frame + 1, channel, k], spectra[frame, channel, k]
                real = np.float32(1e-4) * (now.real * before.real + now.imag * before.imag)
                imaginary = np.float32(1e-4) * (now.imag * before.real - now.real * before.imag)
                advances[frame, 0, k] += real
                advances[frame, 1, k] += imaginary
                advances[frame, 2, k] += np.sqrt(real * real + imaginary * imaginary)
