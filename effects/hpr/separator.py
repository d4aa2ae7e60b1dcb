"""The streaming separator: spectra, and the masks that share them out."""

from collections.abc import Callable, Generator
from typing import Protocol

import numpy as np

from effects.core.audio import Audio
from effects.core.block import StreamSpec
from effects.dsp.frame_work import FrameWork, Steps
from effects.dsp.history import RowDelay
from effects.dsp.stft import Framing, Spectra, mean_power
from effects.hpr.settings import SeparatorSettings

# The published frames, 1024 and 256 samples at 22,050 Hz.
_HOP_MS = 256 / 22.05
_MOST_LATENCY_MS, _MOST_LOW_LATENCY_MS = 130.0, 35.0


class Masks(Protocol):
    lookahead_hops: int

    def process(self, power: Audio) -> Generator[None, None, Audio]:
        """For (frames, bins), return the harmonic and percussive masks, (frames, 2, bins), that late.

        It yields wherever it may pause.
        """


class Separator:
    """All channels share one pair of masks, so that the stereo image holds."""

    def __init__(
        self, settings: SeparatorSettings, spec: StreamSpec, output_channels: int, residual: bool = True
    ) -> None:
        self.framing = Framing.of_hop(spec.sample_rate, _HOP_MS / 2 if settings.low_latency else _HOP_MS)
        self._masks = _masks(settings, self.framing, residual)
        self._spectra = RowDelay(self._masks.lookahead_hops, (spec.channels, self.framing.bins), np.complex64)
        self._work = FrameWork(
            spec,
            self.framing,
            self.framing.sine_window(),
            output_channels=output_channels,
            lookahead_hops=self._masks.lookahead_hops,
            most_latency_ms=_MOST_LOW_LATENCY_MS if settings.low_latency else _MOST_LATENCY_MS,
        )
        self.latency_frames = self._work.latency_frames

    def process(self, audio: Audio, shape: Callable[[Spectra, Audio], Spectra]) -> Audio:
        """`shape` makes the output's spectra from the input's and their masks, now or in a later block."""

        def steps(spectra: Spectra) -> Steps:
            power = np.empty((len(spectra), self.framing.bins), np.float32)
            mean_power(spectra, power)
            masks = yield from self._masks.process(power)
            yield
            return shape(self._spectra.process(spectra), masks)

        return self._work.process(audio, steps)


def _masks(settings: SeparatorSettings, framing: Framing, residual: bool) -> Masks:
    """Each method is imported only when chosen, so that `median` runs without any tensor code."""
    common = (framing, settings.low_latency, residual)
    if settings.method == "median":
        from effects.hpr.median import MedianMasks

        return MedianMasks(*common, separation_factor=settings.separation_factor)
    if settings.method == "tensor":
        from effects.hpr.soft import SoftMasks

        return SoftMasks(*common)
    from effects.hpr.classic import ClassicMasks

    return ClassicMasks(
        *common,
        harmonic_max_hz_per_s=settings.harmonic_max_hz_per_s,
        percussive_min_hz_per_s=settings.percussive_min_hz_per_s,
        min_anisotropy=settings.min_anisotropy,
        min_energy=settings.min_energy,
    )
