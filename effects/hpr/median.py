"""The masks of the median method (Fitzgerald; with a residual after Driedger, Müller and Disch).

It shares no code with the structure tensor methods.
"""

from collections.abc import Generator

import numpy as np

from effects.core.audio import Audio
from effects.dsp.history import RowDelay
from effects.dsp.median import TimeMedian, frequency_median
from effects.dsp.stft import Framing

_SPAN_MS = 200.0
_SPAN_HZ = 500.0


class MedianMasks:
    """A bin is harmonic if its median along time outweighs that along frequency, and the reverse."""

    def __init__(
        self, framing: Framing, low_latency: bool, residual: bool, *, separation_factor: float
    ) -> None:
        reach = round((_SPAN_MS / framing.hop_ms - 1) / 2)
        self.lookahead_hops = 2 if low_latency else reach
        self._along_time = TimeMedian(reach + 1 + self.lookahead_hops, framing.bins)
        self._span_bins = int(_SPAN_HZ / framing.bin_hz) | 1
        self._present = RowDelay(self.lookahead_hops, (framing.bins,))
        self._power_ratio = np.float32(separation_factor**2 if residual else 1)

    def process(self, power: Audio) -> Generator[None, None, Audio]:
        steady = self._along_time.process(power)
        yield
        broad = frequency_median(self._present.process(power), self._span_bins)
        masks = (steady > self._power_ratio * broad, broad >= self._power_ratio * steady)
        return np.stack(masks, axis=1, dtype=np.float32)
