"""Instrument plug-ins: waiting for their sounds, noticing their silence, and playing them in pedalboard."""

from collections.abc import Sequence
from typing import Any

from bridge.plugins.info import PluginInfo
from bridge.plugins.pacing import EventPacer
from bridge.plugins.trial import seconds_from_environment
from effects.core.audio import Audio, join
from effects.core.block import StreamSpec
from effects.core.events import MACRO, NOTE_ON, Event, data_length
from effects.core.sanitise import sanitised

_WARM_UP = "VOCALBOARD_PLUGIN_WARM_UP_S"


def warm_up_s(info: PluginInfo) -> float:
    """How long to wait at most for an instrument to sound."""
    return seconds_from_environment(_WARM_UP, info.warm_up_s) if info.is_instrument else 0.0


class InstrumentWatch:
    def __init__(self, name: str) -> None:
        self._name = name
        self._got_notes = self._has_sounded = False

    def hear(self, events: Sequence[Event], played: Audio) -> None:
        if not self._has_sounded:
            self._got_notes = self._got_notes or any(each.kind == NOTE_ON and each.data2 for each in events)
            self._has_sounded = bool(played.any())

    def warnings(self) -> list[str]:
        if self._has_sounded:
            return []
        if not self._got_notes:
            return [f'{self._name} got no notes. Play some, or give --midi FILE or --chords "C Am F G".']
        return [
            f"{self._name} got notes but made no sound. Check its level and its range of keys. "
            f"If it loads samples, give it time for that by setting {_WARM_UP} to 10."
        ]


class Instrument:
    """Plays MIDI into one that pedalboard has loaded, block by block."""

    def __init__(self, plugin: Any, spec: StreamSpec, channels: int) -> None:
        self.watch = InstrumentWatch(plugin.name)
        self._plugin = plugin
        self._spec = spec
        self._channels = channels
        self._pacer = EventPacer()
        plugin.reset()
        self._call(0, spec.max_block_frames, [])  # meeting the largest block later would wipe its state

    def play(self, frames: int, events: Sequence[Event]) -> Audio:
        calls = self._pacer.calls(frames, [each for each in events if each.status != MACRO])
        played = join([self._call(*each) for each in calls])
        self.watch.hear(events, played)
        return played

    def _call(self, start: int, stop: int, events: Sequence[Event]) -> Audio:
        rate = self._spec.sample_rate
        midi = [(bytes(each[1 : 2 + data_length(each.status)]), 0.0) for each in events]
        seconds = (stop - start + 0.5) / rate  # half a frame more, as pedalboard rounds seconds down
        return sanitised(
            self._plugin(midi, seconds, rate, self._channels, self._spec.max_block_frames, False)
        )
