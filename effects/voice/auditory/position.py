"""Stereo position as a cue: what comes from elsewhere than the singer is not the singer."""

import numpy as np

from effects.core.audio import Audio, Doubles
from effects.core.kernel import kernel
from effects.dsp.stft import Framing, Spectra

_SINGER_MS, _BIN_MS = 1500.0, 30.0
# Stereo reverberation belongs to the voice too, so nothing is shut out altogether.
_ELSEWHERE = 0.15


class Position:
    """Learns where the singer stands from the masks so far, so the middle is not assumed."""

    def __init__(self, framing: Framing) -> None:
        self._singer = np.zeros(3)
        self._bins = np.zeros((3, framing.bins))
        self._shares = (framing.hop_ms / _SINGER_MS, framing.hop_ms / (framing.hop_ms + _BIN_MS))

    def narrow(self, spectra: Spectra, masks: Audio) -> None:
        """Lower (frames, bins) `masks` in place."""
        _narrow(spectra, masks, self._singer, self._bins, *self._shares)


@kernel
def _narrow(
    spectra: Spectra, masks: Audio, singer: Doubles, bins: Doubles, slow: float, quick: float
) -> None:
    """A position is the direction of (L² - R², 2·L·R). If it is clear, its length is the power."""
    leans, shares, powers = bins[0], bins[1], bins[2]
    for frame in range(len(masks)):
        lean = share = 0.0
        for k in range(masks.shape[1]):
            left, right = spectra[frame, 0, k], spectra[frame, 1, k]
            left_power, right_power = left.real**2 + left.imag**2, right.real**2 + right.imag**2
            alike = np.float32(2) * (left.real * right.real + left.imag * right.imag)
            leans[k] += quick * (left_power - right_power + 1e-30 - leans[k])
            shares[k] += quick * (alike + 1e-30 - shares[k])
            powers[k] += quick * (left_power + right_power + 1e-30 - powers[k])
            weight = masks[frame, k] * masks[frame, k]
            lean, share = lean + weight * leans[k] + 1e-30, share + weight * shares[k] + 1e-30
        singer[0], singer[1] = (1 - slow) * singer[0] + lean, (1 - slow) * singer[1] + share
        length = np.hypot(singer[0], singer[1]) + 1e-40
        lean, share = singer[0] / length, singer[1] / length
        for k in range(masks.shape[1]):
            likeness = (lean * leans[k] + share * shares[k]) / powers[k]
            masks[frame, k] *= _ELSEWHERE + (1 - _ELSEWHERE) * min(1.0, max(0.0, likeness))
