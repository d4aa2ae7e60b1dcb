"""Finds sibilants: hiss that comes beside singing, and lasts longer than a drum's attack."""

import numpy as np

from effects.core.audio import Audio
from effects.core.kernel import kernel
from effects.dsp.history import History, RowDelay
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
        self._wait = RowDelay(lookahead_hops - _LASTING_HOPS // 2, (1,))
        self._sung = History(_NEAR_HOPS, ())

    def let_through(self, power: Audio, sung: Audio, masks: Audio) -> None:
        """Raise `masks` in place. `power` is (frames, bins), and `sung` how surely each frame has singing."""
        hiss = np.add.reduce(power[:, self._band], axis=1, keepdims=True)
        lasting, usual = self._wait.process(self._lasting.process(hiss)), self._usual.process(hiss)
        _raise_masks(lasting, usual, self._sung.extend(sung), self._shape, masks)


@kernel
def _raise_masks(lasting: Audio, usual: Audio, sung: Audio, shape: Audio, masks: Audio) -> None:
    for frame in range(len(masks)):
        near = 0.0
        for hop in range(frame, frame + _NEAR_HOPS + 1):
            near = max(near, sung[hop])
        share = np.float32(near * (1 - _MARGIN * usual[frame, 0] / (lasting[frame, 0] + 1e-20)))
        for k in range(len(shape)):
            masks[frame, k] = max(masks[frame, k], share * shape[k])
