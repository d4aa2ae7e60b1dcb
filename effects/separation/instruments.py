"""Vocals, drums, bass and whatever else a model knows."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from effects.core.audio import Audio
from effects.core.block import Context, StreamSpec
from effects.core.parameters import Choice, Parameterised
from effects.core.splitter import Splitter
from effects.dsp.delay import DelayLine
from effects.separation.model import Model
from effects.separation.registry import INSTRUMENT_METHODS, MODELS
from effects.separation.runner import ChunkRunner


class InstrumentParts(NamedTuple):
    vocals: Audio
    drums: Audio
    bass: Audio
    other: Audio


class InstrumentSettings(Parameterised):
    method = Choice(
        INSTRUMENT_METHODS[-1], INSTRUMENT_METHODS, "The model, which must be installed", live=False
    )


class ModelSplitter(Splitter):
    """All of a model's stems. The last is what the others leave, so that they sum to the input."""

    def __init__(self, model: Model) -> None:
        super().__init__()
        self._model, self._runner = model, ChunkRunner(model, model.stems[:-1])

    @property
    def parts(self) -> tuple[str, ...]:
        return self._model.stems

    def reset(self) -> None:
        super().reset()
        self._runner.reset()

    def prepare(self, spec: StreamSpec) -> None:
        self._runner.start(spec)
        self.latency_samples = self._runner.latency_samples
        self.output_channels = len(self.parts) * spec.channels
        self._dry = DelayLine(spec.channels, self.latency_samples)

    def process_block(self, audio: Audio, context: Context) -> Audio:
        stems = self._runner.process_block(audio, context)
        return np.concatenate((stems, self._dry.process(audio) - stems.reshape(-1, *audio.shape).sum(axis=0)))


def split_instruments(audio: ArrayLike, sample_rate: float, *, method: str = "htdemucs") -> InstrumentParts:
    """Split a song into `.vocals`, `.drums`, `.bass` and `.other`, which sum to it.

    audio: (frames,), (channels, frames) or (frames, channels). Each part is float32 in the same shape.
    method: "htdemucs", once its model is installed. Its weights are for personal and research use only.
    """
    splitter = ModelSplitter(MODELS[InstrumentSettings(method=method).method])
    return InstrumentParts(**dict(zip(splitter.parts, splitter.split(audio, sample_rate), strict=True)))
