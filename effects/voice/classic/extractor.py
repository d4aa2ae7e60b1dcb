"""The classic system as a streaming effect."""

import math

import numpy as np

from effects.core.audio import Audio
from effects.core.block import Context, StreamSpec
from effects.core.effect import Effect
from effects.dsp.fifo import Fifo
from effects.dsp.history import History
from effects.dsp.resample import Resampler
from effects.voice.classic.contour import GivenPitch, Pitch
from effects.voice.classic.masker import DELAY_FRAMES, Masker
from effects.voice.classic.resynthesis import MARGIN, resynthesise_chunk
from effects.voice.classic.units import CHANNELS, CHUNK, HOP, RATE_HZ

# A sample needs the frames on both sides of it.
_DELAY = (DELAY_FRAMES + 1) * HOP


class ClassicVocals(Effect):
    """The voiced singing in a mix, from 80 Hz to 5 kHz. One mask, from the mean, serves all channels.

    pitch: (times_s, f0_hz) from the start of the stream, with 0 for unvoiced, if the melody is known.
    """

    def __init__(self, pitch: Pitch | None = None) -> None:
        super().__init__()
        self._contour = None if pitch is None else GivenPitch(pitch)

    def prepare(self, spec: StreamSpec) -> None:
        self._down = Resampler(spec.sample_rate, RATE_HZ, spec.channels)
        self._up = Resampler(RATE_HZ, spec.sample_rate, spec.channels)
        held = (CHUNK + _DELAY + self._up.lookahead_frames) * round(spec.sample_rate) / RATE_HZ
        self.latency_samples = math.ceil(held) + self._down.lookahead_frames
        self._masker = Masker(self._contour)
        self._input, self._output = Fifo(spec.channels), Fifo(spec.channels, self.latency_samples)
        self._dry = History(_DELAY + MARGIN, (spec.channels,))
        self._mask = History(1, (CHANNELS,), np.bool_)
        self._to_skip = _DELAY

    def process_block(self, audio: Audio, context: Context) -> Audio:
        self._input.push(self._down.process(audio))
        while len(self._input) >= CHUNK:
            chunk = self._input.pop(CHUNK)
            mask = self._mask.extend(self._masker.process(chunk.mean(axis=0)))
            vocals = resynthesise_chunk(self._dry.extend(chunk.T)[: CHUNK + 2 * MARGIN].T, mask)
            if self._to_skip < CHUNK:
                self._output.push(self._up.process(np.ascontiguousarray(vocals[:, self._to_skip :])))
            self._to_skip = max(0, self._to_skip - CHUNK)
        return self._output.pop(audio.shape[1])
