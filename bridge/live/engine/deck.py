"""A chain made ready to play. Decks are built outside the audio callback."""

from collections.abc import Sequence

import numpy as np

from bridge.chain.chain import Chain
from bridge.live.messages import Patch
from bridge.presets.load import apply_setting, chain_from_document, play_chords_as_written
from bridge.presets.schema import at
from effects.core.audio import Audio, fit_channels
from effects.core.block import StreamSpec
from effects.core.events import NOTE_ON, Event

_WARM_UP_FRAMES = 4096


def build_chain(patch: Patch) -> Chain:
    with at(str(patch.path)):
        chain = chain_from_document(patch.document, patch.path.parent)
    if patch.typed_chords:
        play_chords_as_written(chain)
    for setting in patch.settings:
        if applies_to(chain, setting):
            apply_setting(chain, setting)
    return chain


def applies_to(chain: Chain, setting: str) -> bool:
    return setting.partition(".")[0].strip().lower() in map(str.lower, chain.nodes_by_id())


class Deck:
    def __init__(self, patch: Patch, spec: StreamSpec) -> None:
        self.patch = patch
        self.chain = build_chain(patch)
        self.nodes = self.chain.nodes_by_id()
        with at(patch.name):
            self._warm_up(spec)
            self._stream = self.chain.open_stream(spec)

    def process(self, audio: Audio, carrier: Audio | None, events: Sequence[Event], channels: int) -> Audio:
        self._stream.events.add(events)
        return fit_channels(self._stream.process(audio, carrier), channels)

    def _warm_up(self, spec: StreamSpec) -> None:
        """Play a little, so that every kernel is compiled and every module imported."""
        stream = self.chain.open_stream(spec)
        stream.events.add([Event(0, NOTE_ON, 60, 100)])
        frames = self.chain.latency_samples + _WARM_UP_FRAMES
        tone = np.tile(np.sin(np.arange(frames) / 30) / 10, (spec.channels, 1)).astype(np.float32)
        stream.process(tone, fit_channels(tone, spec.carrier_channels) if spec.carrier_channels else None)
