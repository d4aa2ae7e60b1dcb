"""The adapter for pedalboard's delay, which clicks when its time changes."""

import numpy as np

from bridge.chain.native.declarations import LONGEST_DELAY_S
from bridge.chain.native.direct import DirectAdapter
from effects.core.audio import Audio, silence
from effects.core.block import Context, StreamSpec
from effects.core.ramp import Ramp
from effects.dsp.tempo_delay import TempoDelay
from effects.music.note_value import note_value_beats
from effects.music.position import STANDING, Position

_TIME = "delay_seconds"


class DelayAdapter(DirectAdapter):
    """While the time is a note value, the input goes to a `TempoDelay` instead. The other rings out."""

    _in_time: TempoDelay | None = None

    def prepare(self, spec: StreamSpec) -> None:
        self._in_time, self._has_used_plugin = None, False
        super().prepare(spec)
        self._beats = 1.0
        self._share = Ramp(spec, float(_TIME in self.note_values))
        self._feedback, self._mix = Ramp(spec, self.plugin.feedback), Ramp(spec, self.plugin.mix)
        self._ready: TempoDelay | None = None
        if spec.live:  # so that a note value has nothing to compile or allocate while playing
            self._echoed(TempoDelay(spec, 0.01), silence(spec.channels, 1), STANDING)
            self._ready = TempoDelay(spec, LONGEST_DELAY_S)
            self._ready.clear()

    def clear(self) -> None:
        super().clear()
        if self._in_time:
            self._in_time.clear()

    def process_block(self, audio: Audio, context: Context) -> Audio:
        if note := self.note_values.get(_TIME):
            self._beats = note_value_beats(note, context.position.metre)
            self._in_time = self._in_time or self._ready or TempoDelay(self._format, LONGEST_DELAY_S)
        self._has_used_plugin |= not note
        if not self._in_time:
            self._share.aim(0)
            return super().process_block(audio, context)
        self._share.aim(1 if note else 0)
        if not self._has_used_plugin:
            return self._echoed(self._in_time, audio, context.position)
        sent = audio * self._share.advance(audio.shape[1])
        return self._echoed(self._in_time, sent, context.position) + super().process_block(
            audio - sent, context
        )

    def _take_timed_number(self, name: str, number: float) -> None:
        """The plug-in keeps its time, for its echoes that are still to come."""
        self._taken[name] = self.plugin.delay_seconds

    def _echoed(self, delay: TempoDelay, audio: Audio, position: Position) -> Audio:
        self._feedback.aim(self.plugin.feedback)
        self._mix.aim(self.plugin.mix)
        feedback, mix = np.empty((2, audio.shape[1]), np.float32)
        feedback[:], mix[:] = self._feedback.advance(len(mix)), self._mix.advance(len(mix))
        return delay.process(audio, position, self._beats, feedback, mix)
