"""Effects in parallel."""

from collections.abc import Sequence
from typing import ClassVar

from bridge.chain.container import Container
from effects.core.audio import Audio, fit_channels, silence
from effects.core.block import Context, StreamSpec
from effects.dsp.delay import DelayLine


class Mix(Container):
    """Sends the input through every branch, and sums the results, aligned for latency."""

    child_keys: ClassVar[tuple[str, ...]] = ("branches",)
    _delays: Sequence[DelayLine] = ()

    def prepare(self, spec: StreamSpec) -> None:
        old = dict(zip(self.stages, self._delays, strict=False))
        self.stages = [self._stage_for(node, spec) for node in self.nodes]
        self.latency_samples = max((stage.latency_samples for stage in self.stages), default=0)
        self.output_channels = max((stage.output_channels for stage in self.stages), default=spec.channels)
        delays = []
        for stage in self.stages:
            shape = (stage.output_channels, self.latency_samples - stage.latency_samples)
            delays.append(old[stage] if stage in old and old[stage].shape == shape else DelayLine(*shape))
        self._delays = delays

    def process_block(self, audio: Audio, context: Context) -> Audio:
        return self._sum([audio] * len(self.stages), context, audio.shape[1])

    def _sum(self, inputs: Sequence[Audio], context: Context, frames: int) -> Audio:
        total = silence(self.output_channels, frames)
        for audio, stage, delay in zip(inputs, self.stages, self._delays, strict=True):
            total += fit_channels(delay.process(stage.process(audio, context)), self.output_channels)
        return total
