"""Small effects with known behaviour."""

import numpy as np

from effects import Effect, Integer
from effects.dsp.delay import DelayLine


class Late(Effect):
    """Does nothing but take time."""

    frames = Integer(100, 0, 10000, "The latency", live=False)

    def prepare(self, spec):
        self.latency_samples = self.frames
        self._line = DelayLine(spec.channels, self.frames)

    def process_block(self, audio, context):
        return self._line.process(audio)


class Marker(Effect):
    """Adds 1 at the frame of each event, and adds the carrier."""

    def process_block(self, audio, context):
        marked = audio.copy() if context.carrier is None else audio + context.carrier
        for event in context.events:
            marked[:, event.frame] += 1
        return marked


class Widen(Effect):
    """Mono in; the signal and its negative out."""

    def prepare(self, spec):
        self.output_channels = 2

    def process_block(self, audio, context):
        return np.concatenate((audio, -audio))
