"""Effects in series."""

from dataclasses import replace
from itertools import groupby

from bridge.chain.container import Container
from bridge.chain.stage import NativeRun, Stage
from effects.core.audio import Audio
from effects.core.block import Context, StreamSpec


class Chain(Container):
    """Runs effects in series.

    It holds ours, pedalboard's, whole `Pedalboard`s, other `Chain`s and `Mix`es. MIDI and the carrier reach
    each effect lined up with its audio, whatever latency lies before it.
    """

    child_keys = ("chain",)

    def prepare(self, spec: StreamSpec) -> None:
        stages: list[Stage] = []
        for node in self.nodes:
            stage = self._stage_for(node, spec)
            stage.lead_frames = sum(each.latency_samples for each in stages)
            stages.append(stage)
            carrier_channels = node.processor.carrier_channels or spec.carrier_channels
            spec = replace(spec, channels=stage.output_channels, carrier_channels=carrier_channels)
        self._stages = stages
        self.output_channels = spec.channels
        self.latency_samples = sum(stage.latency_samples for stage in stages)
        self._steps: list[Stage | NativeRun] = []
        for native, group in groupby(stages, NativeRun.admits):
            members = list(group)
            self._steps.extend([NativeRun(members)] if native else members)

    def process_block(self, audio: Audio, context: Context) -> Audio:
        for step in self._steps:
            audio = step.process(audio, context)
            context = step.pass_on(context)
        return audio
