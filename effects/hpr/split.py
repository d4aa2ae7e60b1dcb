"""Harmonic, percussive and residual stems."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from effects.core.audio import Audio
from effects.core.block import Context, StreamSpec
from effects.core.parameters import Switch
from effects.core.splitter import Splitter
from effects.dsp.delay import DelayLine
from effects.dsp.stft import Spectra, masked
from effects.hpr.separator import Separator
from effects.hpr.settings import SeparatorSettings


class HPRParts(NamedTuple):
    harmonic: Audio
    percussive: Audio
    residual: Audio


class HPRSplitter(SeparatorSettings, Splitter):
    """The last part is what the others leave, so that they sum to the input."""

    residual = Switch(True, "Whether noise is a third part, or shared between the two", live=False)

    @property
    def parts(self) -> tuple[str, ...]:
        return HPRParts._fields[: 3 if self.residual else 2]

    def prepare(self, spec: StreamSpec) -> None:
        self._masked = len(self.parts) - 1
        self._separator = Separator(self, spec, self._masked * spec.channels, self.residual)
        self.latency_samples = self._separator.latency_frames
        self.output_channels = len(self.parts) * spec.channels
        self._dry = DelayLine(spec.channels, self.latency_samples)

    def process_block(self, audio: Audio, context: Context) -> Audio:
        parts = self._separator.process(audio, self._masked_parts)
        rest = self._dry.process(audio) - np.add.reduce(parts.reshape(self._masked, *audio.shape))
        return np.concatenate((parts, rest))

    def _masked_parts(self, spectra: Spectra, masks: Audio) -> Spectra:
        """Without a residual, the percussive mask alone decides."""
        return masked(spectra, masks if self._masked == 2 else 1 - masks[:, 1:])


def split_hpr(
    audio: ArrayLike, sample_rate: float, *, method: str = "tensor", residual: bool = True, **settings: Any
) -> HPRParts:
    """Split a signal into `.harmonic`, `.percussive` and `.residual`, which sum to it.

    audio: (frames,), (channels, frames) or (frames, channels). Each part is float32 in the same shape.
    method: "tensor", tuned for music; "tensor-classic", as in patent ES 2 788 682; or "median".
    residual: with False, noise goes to the other two parts and `.residual` is zeros.
    settings: the other parameters that `HPREmphasizer` has for its separator, such as `low_latency`.
    """
    parts = HPRSplitter(method=method, residual=residual, **settings).split(audio, sample_rate)
    return HPRParts(*parts) if residual else HPRParts(parts[0], parts[1], np.zeros_like(parts[0]))
