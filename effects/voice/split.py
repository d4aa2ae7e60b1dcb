"""Vocals and accompaniment, by any method."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from effects.core.audio import Audio
from effects.core.block import Context, StreamSpec
from effects.core.effect import Effect
from effects.core.errors import InputError
from effects.core.parameters import Choice, Parameterised, Switch
from effects.core.splitter import Splitter
from effects.dsp.delay import DelayLine
from effects.hpr.split import HPRParts, HPRSplitter

METHODS = ("auditory", "auditory-classic", "neural")


class VoiceParts(NamedTuple):
    vocals: Audio
    accompaniment: Audio


class VoiceSettings(Parameterised):
    method = Choice("auditory", METHODS, "How the voice is found; neural needs its model", live=False)
    low_latency = Switch(False, "neural: a second of latency at most, as it always has live", live=False)


class VoiceSplitter(VoiceSettings, Splitter):
    """The accompaniment is what the vocals leave."""

    _pitch: tuple[ArrayLike, ArrayLike] | None = None

    _engine: Effect = Effect()

    @property
    def parts(self) -> tuple[str, ...]:
        return VoiceParts._fields

    def warnings(self) -> list[str]:
        return self._engine.warnings()

    def reset(self) -> None:
        super().reset()
        self._engine.reset()

    def prepare(self, spec: StreamSpec) -> None:
        self._engine = self._new_engine()
        self._engine.start(spec)
        self.latency_samples = self._engine.latency_samples
        self.output_channels = 2 * spec.channels
        self._dry = DelayLine(spec.channels, self.latency_samples)

    def process_block(self, audio: Audio, context: Context) -> Audio:
        vocals = self._engine.process_block(audio, context)
        return np.concatenate((vocals, self._dry.process(audio) - vocals))

    def _new_engine(self) -> Effect:
        if self.method == "auditory-classic":
            from effects.voice.classic.extractor import ClassicVocals

            return ClassicVocals(self._pitch)
        if self._pitch is not None:
            raise InputError('only method="auditory-classic" takes a pitch contour. Choose it, or give none.')
        if self.method == "neural":
            from effects.voice.neural.extractor import NeuralVocals

            return NeuralVocals(low_latency=self.low_latency)
        from effects.voice.auditory.extractor import AuditoryVocals

        return AuditoryVocals()


class SongSplitter(Splitter):
    """Vocals, and the harmonic, percussive and residual parts of the accompaniment."""

    def __init__(self, voice: VoiceSplitter, rest: HPRSplitter) -> None:
        super().__init__()
        self._voice, self._rest = voice, rest

    @property
    def parts(self) -> tuple[str, ...]:
        return ("vocals", *HPRParts._fields)

    def prepare(self, spec: StreamSpec) -> None:
        self._voice.start(spec)
        self._rest.start(spec)
        self.latency_samples = self._voice.latency_samples + self._rest.latency_samples
        self.output_channels = 4 * spec.channels
        self._vocals = DelayLine(spec.channels, self._rest.latency_samples)

    def process_block(self, audio: Audio, context: Context) -> Audio:
        vocals, accompaniment = self._voice.unstack(self._voice.process_block(audio, context))
        return np.concatenate(
            (self._vocals.process(vocals), self._rest.process_block(accompaniment, context))
        )


def split_voice(
    audio: ArrayLike, sample_rate: float, *, method: str = "auditory", pitch: Any = None, **settings: Any
) -> VoiceParts:
    """Split a song into `.vocals` and `.accompaniment`, which sum to it.

    audio: (frames,), (channels, frames) or (frames, channels). Each part is float32 in the same shape.
    method: "auditory"; "auditory-classic", the published system; or "neural", once its model is installed.
    pitch: for "auditory-classic", (times_s, f0_hz) or a `track_pitch` result, in place of its own.
    """
    splitter = VoiceSplitter(method=method, **settings)
    splitter._pitch = None if pitch is None else (pitch[0], pitch[1])
    return VoiceParts(*splitter.split(audio, sample_rate))
