"""A look-ahead limiter of true peaks, which only ever gets louder when it is driven harder."""

import numpy as np

from effects.core.audio import Audio, Doubles
from effects.core.block import Context, StreamSpec
from effects.core.effect import Effect
from effects.core.kernel import kernel
from effects.dsp.delay import DelayLine
from effects.dsp.loudness import TruePeaks

_ATTACK_MS = 1.5


class TruePeakLimiter(Effect):
    """All channels share one gain. It glides down before a peak, holds, and recovers.

    release_ms: a long one is cleaner, and a short one louder.
    """

    def __init__(self, ceiling_db: float, release_ms: float) -> None:
        super().__init__()
        self._ceiling = 10 ** (ceiling_db / 20)
        self._release_ms = release_ms

    def prepare(self, spec: StreamSpec) -> None:
        self._peaks = TruePeaks(spec.channels)
        self._attack_frames = spec.frames(_ATTACK_MS)
        # Holding for part of the release keeps the gain from riding on each cycle of a bass note.
        self._window_frames = self._attack_frames + 1 + spec.frames(self._release_ms / 5)
        self._recovery = 1 / spec.frames(self._release_ms)
        self._needed: Doubles = np.ones(self._window_frames - 1)
        self._released: Doubles = np.ones(self._attack_frames)
        self.latency_samples = self._peaks.latency_frames + self._attack_frames - 1
        self._delay = DelayLine(spec.channels, self.latency_samples)

    def process_block(self, audio: Audio, context: Context) -> Audio:
        from scipy.ndimage import minimum_filter1d

        frames, window, attack = audio.shape[1], self._window_frames, self._attack_frames
        needed = np.concatenate(
            (self._needed, self._ceiling / np.maximum(self._peaks.of(audio), self._ceiling))
        )
        held = minimum_filter1d(needed, window)[window // 2 :][:frames]
        released = np.concatenate((self._released, held))
        _release(released[attack - 1 :], self._recovery)
        self._needed, self._released = needed[frames:], released[frames:]
        # The mean of gains that are all low enough for a peak is low enough too.
        sums = np.cumsum(released)
        gain: Audio = ((sums[attack:] - sums[:-attack]) / attack).astype(np.float32)
        return self._delay.process(audio) * gain


@kernel
def _release(gains: Doubles, recovery: float) -> None:
    """Let each gain after the first rise only by a share of its way in decibels."""
    for n in range(1, len(gains)):
        if gains[n] > gains[n - 1]:
            gains[n] = gains[n - 1] * (gains[n] / gains[n - 1]) ** recovery
