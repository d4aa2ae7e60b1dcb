"""Effects in series."""

from dataclasses import replace

from bridge.chain.container import Container
from bridge.chain.stage import Series, Stage
from effects.core.audio import Audio
from effects.core.block import Context, StreamSpec


class Chain(Container):
    """Runs effects in series.

    It holds ours, pedalboard's, whole `Pedalboard`s, other `Chain`s and `Mix`es. MIDI, the carrier and the
    side chain reach each effect lined up with its audio, whatever latency lies before it.
    """

    child_keys = ("chain",)

    def prepare(self, spec: StreamSpec) -> None:
        stages: list[Stage] = []
        for node in self.nodes:
            stage = self._stage_for(node, spec)
            stage.lead_frames = sum(each.latency_samples for each in stages)
            stages.append(stage)
            spec = spec.with_channels(stage.output_channels)
            if channels := node.processor.carrier_channels:
                spec = replace(spec, carrier_channels=channels, in_daw=False)
        self.stages = stages
        self.output_channels = spec.channels
        self.latency_samples = sum(stage.latency_samples for stage in stages)
        self._series = Series(stages)

    def process_block(self, audio: Audio, context: Context) -> Audio:
        return self._series.process(audio, context)[0]
