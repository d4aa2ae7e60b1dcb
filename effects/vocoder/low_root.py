"""For `clarity`: a chord's lowest note again, far down, whose close harmonics can carry the words."""

import math
from collections.abc import Mapping

import numpy as np

from effects.core.audio import Audio
from effects.core.block import StreamSpec
from effects.core.keyboard import Key
from effects.core.ramp import Ramp
from effects.vocoder.allocator import VoiceAllocator
from effects.vocoder.oscillators import Oscillators
from effects.vocoder.settings import VocoderSettings

_HIGHEST_HZ = 150.0
_GAIN = 0.16


class LowRoot:
    def __init__(self, spec: StreamSpec, lanes: int, clarity: float) -> None:
        self._oscillators, self._rate = Oscillators(spec, lanes, is_plain=True), spec.sample_rate
        self.allocator = VoiceAllocator(self._oscillators.voices)
        self._level = Ramp(spec, clarity)

    def follow(self, voices: Mapping[Key, tuple[float, float]], glide_frames: int) -> None:
        """`voices` are the chord's, as the allocator takes them. One that is low already needs no help."""
        key = min(voices, key=voices.__getitem__, default=None)
        octaves = math.ceil(math.log2(voices[key][0] * self._rate / _HIGHEST_HZ)) if key else 0
        self.allocator.play(
            {key: (voices[key][0] / 2**octaves, 1.0)} if key and octaves > 0 else {}, glide_frames
        )

    def add_to(self, trains: Audio, start: int, stop: int, settings: VocoderSettings) -> None:
        if not settings.clarity and self._level.rests_at(0):
            return
        self._level.aim(settings.clarity)
        low, loudness = np.empty((len(trains), stop - start), np.float32), np.empty(stop - start, np.float32)
        self._oscillators.process(low, loudness, 0, stop - start, settings)
        trains[:, start:stop] += low * (np.float32(_GAIN) * self._level.advance(stop - start))
