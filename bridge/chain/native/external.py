"""The adapter for a VST3 or an Audio Unit that pedalboard has loaded."""

from typing import Any

import numpy as np

from bridge.chain.native.base import Adapter
from bridge.chain.native.direct import DirectAdapter
from bridge.chain.native.instrument import Instrument, warm_up_s
from bridge.plugins.find import find_plugin
from bridge.plugins.info import PluginInfo
from bridge.plugins.opening import handles, open_plugin, resend, set_state
from effects.core.audio import Audio, fit_channels, silence
from effects.core.block import Context, StreamSpec


def open_instance(info: PluginInfo) -> Any:
    return open_plugin(info.path, info.part, warm_up_s(info))


class ExternalAdapter(Adapter):
    """A mono plug-in gets an instance for each channel. A stereo one gets mono on both inputs.

    An instrument leaves the audio alone: what it plays becomes the carrier for the nodes after it.
    """

    def __init__(self, plugin: Any, info: PluginInfo | None = None) -> None:
        super().__init__(plugin)
        self._info = info
        self._twins: list[Any] = []
        self._instrument: Instrument | None = None

    def prepare(self, spec: StreamSpec) -> None:
        wanted = 2 if self.plugin.is_instrument else spec.channels
        # Trying a width also hands the plug-in its newest values, which its twins are about to copy.
        self._width = next((count for count in (wanted, 2, 1) if self.accepts(count, spec)), 1)
        if self.plugin.is_instrument:
            self._instrument = Instrument(self.plugin, spec, self._width)
            self.carrier_channels = self._width
            return
        while len(self._twins) + 1 < wanted / self._width:
            self._info = self._info or find_plugin(self.plugin.name)
            self._twins.append(open_instance(self._info))
        instances = [self.plugin, *self._twins][: -(-wanted // self._width)]
        for twin in instances[1:]:
            set_state(twin, self.plugin.raw_state)
        self._adapters = [DirectAdapter(each) for each in instances]
        for adapter in self._adapters:
            adapter.start(spec.with_channels(self._width))
        self._mirrored = [
            pair
            for twin in instances[1:]
            for pair in zip(handles(self.plugin).values(), handles(twin).values(), strict=True)
        ]
        self.latency_samples, self.output_channels = self._adapters[0].latency_samples, wanted

    def process_block(self, audio: Audio, context: Context) -> Audio:
        if self._instrument:
            self.carrier_block = self._instrument.play(audio.shape[1], context.events)
            return audio
        for twin, raw in [
            (twin, raw) for first, twin in self._mirrored if (raw := first.raw_value) != twin.raw_value
        ]:
            resend(twin, raw)
        groups = fit_channels(audio, self._width * len(self._adapters)).reshape(
            -1, self._width, audio.shape[1]
        )
        outputs = [
            each.process_block(group, context) for each, group in zip(self._adapters, groups, strict=True)
        ]
        return fit_channels(
            outputs[0] if len(outputs) == 1 else np.concatenate(outputs), self.output_channels
        )

    def warnings(self) -> list[str]:
        return self._instrument.watch.warnings() if self._instrument else []

    def accepts(self, channels: int, spec: StreamSpec) -> bool:
        try:
            if self.plugin.is_instrument:
                self.plugin([], 0.01, spec.sample_rate, channels, reset=False)
            else:
                self.plugin(silence(channels, 256), spec.sample_rate, 256, False)
        except ValueError:
            return False
        return True
