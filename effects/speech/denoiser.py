"""The denoiser effect."""

from typing import Any

from effects.core.audio import Audio
from effects.core.block import Context, StreamSpec
from effects.core.effect import Effect
from effects.core.parameters import Choice, Number
from effects.core.ramp import Ramp
from effects.core.traits import Traits
from effects.dsp.delay import DelayLine
from effects.dsp.reduction import ReductionMeter
from effects.speech.neural import NeuralSuppressor
from effects.speech.speaker.watch import SpeakerWatch
from effects.speech.spectral import SpectralSuppressor


class Denoiser(Effect):
    """Takes the room's noise out from under a voice."""

    method = Choice(
        "spectral",
        ("spectral", "neural"),
        "spectral learns fans, hiss and hum; neural takes clatter out too, and needs the neural extra",
        live=False,
    )
    depth_db = Number(24, 0, 60, "How far the noise is turned down", musical=(0, 40))

    traits = Traits(learns=True)

    _neural: NeuralSuppressor | None = None
    _meter: ReductionMeter | None = None

    def __init__(self, method: str = "spectral", **settings: Any) -> None:
        super().__init__(method=method, **settings)

    def prepare(self, spec: StreamSpec) -> None:
        self._watch = SpeakerWatch(spec)
        self._spectral, self._neural = SpectralSuppressor(spec), None
        if self.method == "neural":
            self._neural = NeuralSuppressor(spec, self._spectral.latency_frames)
        self.latency_samples = (self._neural or self._spectral).latency_frames
        self._dry = DelayLine(spec.channels, self.latency_samples)
        # The verdicts run one window ahead of the sound, so that a gate is open when a word reaches it.
        self._verdicts = DelayLine(1, self.latency_samples - self._spectral.latency_frames)
        self._wet, self._meter = Ramp(spec, self._wet_share()), ReductionMeter(spec)

    def process_block(self, audio: Audio, context: Context) -> Audio:
        assert self._meter is not None
        heard = self._watch.hear(audio)
        audio, self.speech_block = heard.audio, self._verdicts.process(heard.verdicts)
        cleaned = self._spectral.process(heard)
        if self._neural:
            cleaned = self._neural.process(audio, cleaned, heard.note_ms)
        self._wet.aim(self._wet_share())
        result = self._wet.blend(dry := self._dry.process(audio), cleaned)
        self._meter.add(dry, result)
        return result

    def readings(self) -> dict[str, Any]:
        return {"gain_reduction_db": self._meter.reduction_db() if self._meter else 0.0}

    def warnings(self) -> list[str]:
        spikes = self._watch.warnings() if self._meter else []
        if self._neural is None or self._neural.keeps_up:
            return spikes
        return [
            *spikes,
            "the neural denoiser fell behind, so the spectral one stood in at times. Close other programs, "
            'or set method to "spectral".',
        ]

    def reset(self) -> None:
        super().reset()
        self._neural = self._meter = None  # which ends its thread

    def _wet_share(self) -> float:
        """What is left of the noise is the noise itself, so it sounds like the room."""
        return float(1 - 10 ** (-self.depth_db / 20))
