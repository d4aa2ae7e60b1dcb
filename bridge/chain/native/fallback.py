"""A plug-in in pedalboard, for where minihost cannot host it."""

from collections.abc import Sequence

from bridge.chain.native.external import ExternalAdapter, open_instance
from bridge.plugins.info import PluginInfo
from bridge.plugins.opening import handles, resend, set_state
from effects.core.audio import Audio
from effects.core.block import Context, StreamSpec


class PedalboardInstance:
    """It stands in for an `Instance`, and takes as many channels as it is asked to."""

    is_usable = True

    def __init__(self, info: PluginInfo, spec: StreamSpec) -> None:
        self._info = info
        self.plugin = open_instance(info)
        self._adapter = ExternalAdapter(self.plugin, info)
        self._handles = handles(self.plugin)
        self.inputs = self.outputs = spec.channels

    @property
    def latency_frames(self) -> int:
        return self._adapter.latency_samples

    def raw(self, index: int) -> float:
        return float(self._handles[index].raw_value)

    def set_raw(self, index: int, raw: float) -> None:
        self._handles[index].raw_value = raw

    def change_program(self, index: int, raw: float, others: Sequence[int]) -> None:
        before = [*map(self.raw, others)]
        self.set_raw(index, raw)
        for other, old in zip(others, before, strict=True):
            if (new := self.raw(other)) != old:
                resend(self._handles[other], new)

    def state(self) -> bytes:
        return bytes(self.plugin.raw_state)

    def load_state(self, state: bytes) -> None:
        set_state(self.plugin, state)
        self._handles = handles(self.plugin)

    def deliver_values(self) -> None:
        self._adapter.accepts(self._info.channels[0], StreamSpec(48000, 1))

    def can_start(self, spec: StreamSpec) -> bool:
        return True

    def start(self, spec: StreamSpec, warm_up_s: float = 0.0) -> None:
        """pedalboard does the waiting for an instrument."""
        try:
            self._adapter.start(spec)
        finally:  # a reset may load the plug-in anew
            self._handles = handles(self.plugin)
        self.inputs, self.outputs = spec.channels, self._adapter.carrier_channels or spec.channels

    def play(self, audio: Audio, context: Context) -> Audio:
        output = self._adapter.process_block(audio, context)
        return output if self._adapter.carrier_block is None else self._adapter.carrier_block
