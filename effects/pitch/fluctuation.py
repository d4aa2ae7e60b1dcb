"""Tells a voice's partials from an instrument's: a voice never holds a frequency quite still."""

import numpy as np

from effects.core.audio import Audio
from effects.dsp.history import History
from effects.dsp.kernel import kernel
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
        sums = window_sums(self._advances.extend(advances), len(spectra))
        result: Audio = 1 - np.sqrt(sums[:, 0] ** 2 + sums[:, 1] ** 2) / (sums[:, 2] + np.float32(1e-15))
        return result.clip(0, 1)


def window_sums(rows: Audio, count: int) -> Audio:
    """`count` sums of consecutive rows, each over all the rows that there is room for."""
    sums = rows[:count].copy()
    for offset in range(1, len(rows) - count + 1):
        sums += rows[offset : offset + count]
    return sums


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
