"""Nodes that take a sound apart, give each part a chain of its own, and sum the results."""

from collections.abc import Iterable
from typing import Any

from bridge.chain.chain import Chain
from bridge.chain.container import Container
from bridge.chain.mix import Mix
from bridge.chain.node import Node
from effects.core.audio import Audio
from effects.core.block import Context, StreamSpec
from effects.core.errors import InputError
from effects.core.parameters import Parameterised
from effects.core.splitter import Splitter
from effects.dsp.delay import ContextDelay
from effects.hpr.settings import SeparatorSettings, faceplate_with
from effects.hpr.split import HPRParts, HPRSplitter
from effects.separation.instruments import InstrumentParts, InstrumentSettings, ModelSplitter
from effects.separation.registry import MODELS
from effects.voice.split import VoiceParts, VoiceSettings, VoiceSplitter


class StemMix(Mix):
    """A list of one `Chain` for each of `child_keys`."""

    _splitter = Splitter()

    def __init__(self, branches: Iterable[Any], settings: dict[str, Any]) -> None:
        super().__init__(_as_chain(branch) for branch in branches)
        Parameterised.__init__(self, **settings)

    def splitter(self) -> Splitter:
        raise NotImplementedError

    @classmethod
    def from_children(cls, children: list[list[Node]]) -> Container:
        named: dict[str, Any] = dict(zip(cls.child_keys, children, strict=True))
        return cls(**named)

    def children(self) -> list[list[Node]]:
        plain = [
            isinstance(node.effect, Chain) and not (node.changed_values() or node.controls or node.id)
            for node in self.nodes
        ]
        return [node.effect.nodes if bare else [node] for node, bare in zip(self.nodes, plain, strict=True)]

    @property
    def preferred_channels(self) -> int:
        return 2

    def prepare(self, spec: StreamSpec) -> None:
        if len(self) != len(self.child_keys):
            raise InputError(
                f"{type(self).__name__} must hold one chain each for {', '.join(self.child_keys)}."
            )
        super().prepare(spec)
        self._splitter = self.splitter()
        self._splitter.start(spec)
        self._context_delay = ContextDelay(spec, self._splitter.latency_samples)
        self.latency_samples += self._splitter.latency_samples
        for stage in self.stages:
            stage.lead_frames = self._splitter.latency_samples

    def reset(self) -> None:
        self._splitter.reset()
        super().reset()

    def warnings(self) -> list[str]:
        return [*(self._splitter.warnings() if self.stages else ()), *super().warnings()]

    def process_block(self, audio: Audio, context: Context) -> Audio:
        parts = self._splitter.unstack(self._splitter.process_block(audio, context))
        return self._sum(list(parts), self._context_delay.process(context, audio.shape[1]), audio.shape[1])


class HPRMix(SeparatorSettings, StemMix):
    """Gives the harmonic, percussive and residual parts a chain each, and sums them.

    Each argument is an effect, a `Chain` or a list of effects. A part without one passes unchanged.
    """

    faceplate = faceplate_with("method")
    child_keys = HPRParts._fields

    def __init__(self, harmonic: Any = (), percussive: Any = (), residual: Any = (), **settings: Any) -> None:
        StemMix.__init__(self, (harmonic, percussive, residual), settings)

    def splitter(self) -> Splitter:
        return HPRSplitter(**SeparatorSettings.values_of(self))


class VoiceMix(VoiceSettings, StemMix):
    """Gives a song's vocals and accompaniment a chain each, and sums them."""

    child_keys = VoiceParts._fields

    def __init__(self, vocals: Any = (), accompaniment: Any = (), **settings: Any) -> None:
        StemMix.__init__(self, (vocals, accompaniment), settings)

    def splitter(self) -> Splitter:
        return VoiceSplitter(**VoiceSettings.values_of(self))


class InstrumentMix(InstrumentSettings, StemMix):
    """Gives a song's vocals, drums, bass and the rest a chain each, and sums them; on files only."""

    child_keys = InstrumentParts._fields

    def __init__(
        self, vocals: Any = (), drums: Any = (), bass: Any = (), other: Any = (), **settings: Any
    ) -> None:
        StemMix.__init__(self, (vocals, drums, bass, other), settings)

    def splitter(self) -> Splitter:
        return ModelSplitter(MODELS[self.method])


def _as_chain(branch: Any) -> Chain:
    if isinstance(branch, Chain):
        return branch
    return Chain(branch if isinstance(branch, list | tuple) else [branch])
