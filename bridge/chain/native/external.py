"""Adapters for VST3 and Audio Unit plug-ins."""

from dataclasses import replace
from typing import Any

import numpy as np
import pedalboard

from bridge.chain.native.base import Adapter
from bridge.chain.native.direct import DirectAdapter
from bridge.plugins.scan import PluginInfo, find_plugin
from effects.core.audio import Audio, fit_channels, silence
from effects.core.block import Context, StreamSpec
from effects.core.events import data_length
from effects.dsp.sanitise import sanitised


def open_instance(info: PluginInfo) -> Any:
    return pedalboard.load_plugin(str(info.path), plugin_name=info.part or None)


class ExternalAdapter(Adapter):
    """A mono plug-in gets an instance for each channel. A stereo one gets mono on both inputs.

    An instrument leaves the audio alone: what it plays becomes the carrier for the nodes after it.
    """

    def __init__(self, plugin: Any, info: PluginInfo | None = None) -> None:
        super().__init__(plugin)
        self._info = info
        self._twins: list[Any] = []

    def keeps_stereo(self) -> bool:
        """Whether a mono input comes out with both of the plug-in's channels."""
        return False

    def prepare(self, spec: StreamSpec) -> None:
        self._format, self._mirrored = spec, []
        wanted = 2 if self.plugin.is_instrument else max(spec.channels, 1 + self.keeps_stereo())
        self._width = next((count for count in (wanted, 2) if self._accepts(count, spec)), 1)
        if self.plugin.is_instrument:
            self.plugin.reset()
            self.carrier_channels = self._width
            self._play_instrument(spec.max_block_frames, Context())
            return
        while len(self._twins) + 1 < wanted / self._width:
            self._info = self._info or find_plugin(self.plugin.name)
            self._twins.append(open_instance(self._info))
        instances = [self.plugin, *self._twins][: -(-wanted // self._width)]
        for twin in instances[1:]:
            twin.raw_state = self.plugin.raw_state
        self._adapters = [DirectAdapter(each) for each in instances]
        for adapter in self._adapters:
            adapter.start(replace(spec, channels=self._width))
        if len(instances) > 1:
            handles = zip(*(each._parameters for each in instances), strict=True)
            self._mirrored = [group for group in handles if group[0].is_automatable]
        self.latency_samples, self.output_channels = self._adapters[0].latency_samples, wanted

    def process_block(self, audio: Audio, context: Context) -> Audio:
        if self.carrier_channels:
            self.carrier_block = self._play_instrument(audio.shape[1], context)
            return audio
        for first, *others in self._mirrored:
            for other in others:
                if other.raw_value != first.raw_value:
                    other.raw_value = first.raw_value
        groups = fit_channels(audio, self._width * len(self._adapters)).reshape(
            -1, self._width, audio.shape[1]
        )
        outputs = [
            each.process_block(group, context) for each, group in zip(self._adapters, groups, strict=True)
        ]
        return fit_channels(
            outputs[0] if len(outputs) == 1 else np.concatenate(outputs), self.output_channels
        )

    def _accepts(self, channels: int, spec: StreamSpec) -> bool:
        try:
            if self.plugin.is_instrument:
                self.plugin([], 0.01, spec.sample_rate, channels)
            else:
                self.plugin(silence(channels, 256), spec.sample_rate, 256, False)
        except ValueError:
            return False
        return True

    def _play_instrument(self, frames: int, context: Context) -> Audio:
        rate = self._format.sample_rate
        # Half a frame more, as pedalboard rounds seconds down to frames.
        midi = [
            (bytes(each[1 : 2 + data_length(each.status)]), (each.frame + 0.5) / rate)
            for each in context.events
        ]
        played = self.plugin(
            midi, (frames + 0.5) / rate, rate, self._width, self._format.max_block_frames, False
        )
        return sanitised(played)
