"""Finds sibilants: hiss that comes beside singing, and lasts longer than a drum's attack."""

import numpy as np

from effects.core.audio import Audio
from effects.dsp.history import History
from effects.dsp.median import TimeMedian
from effects.dsp.stft import Framing

_BAND_HZ = (4000.0, 10000.0)
_USUAL_MS = 1000.0
_LASTING_HOPS = 9
_NEAR_HOPS = 25
# The hiss must have this many times the band's usual power before any of it is taken.
_MARGIN = 2.5


class Consonants:
    """It is fed `lookahead_hops` before the frames that it judges."""

    def __init__(self, framing: Framing, lookahead_hops: int) -> None:
        hz = framing.frequencies_hz
        self._band = slice(*np.searchsorted(hz, _BAND_HZ))
        self._shape = 1 / (1 + (np.float32(0.85 * _BAND_HZ[0]) / (hz + 1)).clip(0, 100) ** 8)
        self._usual = TimeMedian(round(_USUAL_MS / framing.hop_ms) | 1, 1)
        self._lasting = TimeMedian(_LASTING_HOPS, 1)
        self._wait = History(lookahead_hops - _LASTING_HOPS // 2, (1,))
        self._sung = History(_NEAR_HOPS, ())

    def process(self, power: Audio, sung: Audio) -> Audio:
        """Take (frames, bins) of power and (frames,) of how surely there is singing. Return a mask."""
        hiss = power[:, self._band].sum(axis=1, keepdims=True)
        lasting = self._wait.delay(self._lasting.process(hiss))
        share = np.maximum(0, 1 - _MARGIN * self._usual.process(hiss) / (lasting + np.float32(1e-20)))
        near = np.lib.stride_tricks.sliding_window_view(self._sung.extend(sung), _NEAR_HOPS + 1).max(axis=1)
        mask: Audio = share * near[:, np.newaxis] * self._shape
        return mask
