"""The streaming separator: spectra, and the masks that share them out."""

from typing import Protocol

import numpy as np

from effects.core.audio import Audio
from effects.core.block import StreamSpec
from effects.dsp.history import History
from effects.dsp.stft import Framer, Framing, Spectra, Synthesis, mean_power, spectra_of
from effects.hpr.settings import SeparatorSettings

# The published frames, 1024 and 256 samples at 22,050 Hz.
_HOP_MS = 256 / 22.05


class Masks(Protocol):
    lookahead_hops: int

    def process(self, power: Audio) -> Audio:
        """For (frames, bins), return the harmonic and percussive masks, (frames, 2, bins), that late."""


class Separator:
    """All channels share one pair of masks, so that the stereo image holds."""

    def __init__(self, settings: SeparatorSettings, spec: StreamSpec, residual: bool = True) -> None:
        self.framing = Framing.of_hop(spec.sample_rate, _HOP_MS / 2 if settings.low_latency else _HOP_MS)
        self._window = self.framing.sine_window()
        self._framer = Framer(self.framing, spec.channels, self._window)
        self._masks = _masks(settings, self.framing, residual)
        self._spectra = History(self._masks.lookahead_hops, (spec.channels, self.framing.bins), np.complex64)
        self.latency_frames = self.framing.latency_frames(self._masks.lookahead_hops)

    def synthesis(self, channels: int) -> Synthesis:
        """A synthesis whose output is `latency_frames` behind the input."""
        return Synthesis(self.framing, channels, self._window)

    def process(self, audio: Audio) -> tuple[Spectra, Audio] | None:
        """The spectra that are due and their masks, or None if `audio` completes no frame."""
        frames = self._framer.process(audio)
        if not len(frames):
            return None
        spectra, power = spectra_of(frames), np.empty((len(frames), self.framing.bins), np.float32)
        mean_power(spectra, power)
        return self._spectra.delay(spectra), self._masks.process(power)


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
