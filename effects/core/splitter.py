"""Effects that take a sound apart into stems, and effects that put stems together again."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from effects.core.audio import Audio, to_channels_first, to_layout
from effects.core.block import Context, StreamSpec
from effects.core.effect import Effect
from effects.core.parameters import Level
from effects.core.ramp import Ramp

_OFFLINE_BLOCK_FRAMES = 16384


class Splitter(Effect):
    """Its output is the channels of each part in turn. The parts sum to the input, delayed."""

    @property
    def parts(self) -> tuple[str, ...]:
        raise NotImplementedError

    @property
    def preferred_channels(self) -> int:
        return 2

    def unstack(self, output: Audio) -> Audio:
        """(parts, channels, frames)."""
        return output.reshape(len(self.parts), len(output) // len(self.parts), output.shape[1])

    def split(self, audio: ArrayLike, sample_rate: float) -> list[Audio]:
        """The parts of a whole signal, each in its layout and lined up with it."""
        samples, layout = to_channels_first(audio)
        output = self.open_stream(StreamSpec(sample_rate, len(samples), _OFFLINE_BLOCK_FRAMES)).whole(samples)
        self.reset()
        return [to_layout(part, layout) for part in self.unstack(output)]


class Rebalancer(Effect):
    """Gives each part of a splitter a level of its own."""

    _splitter = Splitter()

    def splitter(self) -> Splitter:
        raise NotImplementedError

    def levels_db(self) -> Sequence[float]:
        """One for each part, from `Level` parameters."""
        raise NotImplementedError

    @property
    def preferred_channels(self) -> int:
        return 2

    def prepare(self, spec: StreamSpec) -> None:
        self._splitter = self.splitter()
        self._splitter.start(spec)
        self.latency_samples = self._splitter.latency_samples
        self._gains = [Ramp(spec, Level.gain(level_db)) for level_db in self.levels_db()]

    def process_block(self, audio: Audio, context: Context) -> Audio:
        parts = self._splitter.unstack(self._splitter.process_block(audio, context))
        total = np.zeros(audio.shape, np.float32)
        for part, gain, level_db in zip(parts, self._gains, self.levels_db(), strict=True):
            gain.aim(Level.gain(level_db))
            if not gain.rests_at(0):
                total += part * gain.advance(audio.shape[1])
        return total

    def warnings(self) -> list[str]:
        return self._splitter.warnings()

    def reset(self) -> None:
        super().reset()
        self._splitter.reset()
