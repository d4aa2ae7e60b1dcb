"""The sung pitch as the root of the vocoder's chord."""

from typing import NamedTuple

from effects.core.audio import Audio, silence
from effects.core.block import StreamSpec
from effects.pitch.live import live_tracker

_STEP_MS = 10.0


class SungPitch(NamedTuple):
    frame: int
    hz: float


class PitchFollower:
    """Looks at the tracker on a fixed grid, so that the result does not depend on the blocks."""

    def __init__(self, spec: StreamSpec) -> None:
        self._tracker = live_tracker(spec.sample_rate)
        self._step = self._left = spec.frames(_STEP_MS)
        self._newest_hz = 0.0
        self._waiting = silence(1, self._step)

    def process(self, voice: Audio) -> list[SungPitch]:
        """The pitches that become known during this block of (1, frames)."""
        found, start = [], 0
        while start < voice.shape[1]:
            if not self._left:
                self._left = self._step
                if len(f0_hz := self._tracker.process(self._waiting).f0_hz):
                    self._newest_hz = float(f0_hz[-1])
                found += [SungPitch(start, self._newest_hz)] if self._newest_hz else []
            piece = voice[:, start : start + self._left]
            self._waiting[:, -self._left :][:, : piece.shape[1]] = piece
            self._left, start = self._left - piece.shape[1], start + piece.shape[1]
        return found
