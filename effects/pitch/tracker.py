"""What all pitch trackers share: their range, their framing and their result."""

from collections.abc import Iterable
from typing import Any, ClassVar, NamedTuple

import numpy as np

from effects.core.audio import Audio, Doubles, fit_channels, silence
from effects.core.block import StreamSpec
from effects.core.errors import InputError
from effects.core.parameters import Number, Parameterised
from effects.dsp.resample import Resampler
from effects.dsp.sanitise import sanitised
from effects.dsp.stft import Framer, Framing

_BLOCK_FRAMES = 32768


class PitchTrack(NamedTuple):
    times: Doubles
    """The centres of the frames, in seconds."""
    f0_hz: Doubles
    """0 where there is no pitch."""
    confidence: Doubles
    """From 0 to 1."""

    def statistics(self) -> dict[str, float | None]:
        """Mean, minimum, maximum and deviation in Hz, None without any pitch; and the share that has one."""
        voiced = self.f0_hz[self.f0_hz > 0]
        measures: dict[str, Any] = {
            "mean_hz": np.mean,
            "min_hz": np.min,
            "max_hz": np.max,
            "deviation_hz": np.std,
        }
        figures = {
            name: float(measure(voiced)) if len(voiced) else None for name, measure in measures.items()
        }
        return {**figures, "coverage": len(voiced) / max(1, len(self.f0_hz))}


class Tracker(Parameterised):
    """Call `start`, then `process` with each block. Frame n is centred on n hops."""

    analysis_rate_hz: ClassVar[int]
    min_hz = Number(65, 30, 1000, "The lowest pitch", live=False)
    max_hz = Number(1100, 100, 2500, "The highest pitch", live=False)

    def prepare(self) -> tuple[int, int, int]:
        """Build the state. Return the frames' size and hop in samples, and the look-ahead in hops."""
        raise NotImplementedError

    def analyse(self, frames: Audio) -> Doubles:
        """For Hann-windowed (frames, size), return (frames, 2): pitch and confidence, the look-ahead late."""
        raise NotImplementedError

    def start(self, sample_rate: float) -> None:
        if self.min_hz >= self.max_hz:
            raise InputError(f"min_hz ({self.min_hz:g}) must be below max_hz ({self.max_hz:g}).")
        self._sample_rate = StreamSpec(sample_rate, 1).sample_rate
        size, hop, lookahead_hops = self.prepare()
        self._framing = Framing(self.analysis_rate_hz, size, hop)
        self._resampler = Resampler(sample_rate, self.analysis_rate_hz)
        self._framer = Framer(self._framing, 1, self._framing.sine_window() ** 2, centred=True)
        self._next_frame = -lookahead_hops
        self._delay_s = (size / 2 + lookahead_hops * hop) / self.analysis_rate_hz
        self._delay_s += self._resampler.lookahead_frames / sample_rate

    @property
    def delay_s(self) -> float:
        """How long after its centre a frame is reported."""
        return self._delay_s

    @property
    def hop_s(self) -> float:
        return self._framing.hop_ms / 1000

    def process(self, audio: Audio) -> PitchTrack:
        """Take finite (channels, frames), and return the frames that are settled."""
        frames = self._framer.process(self._resampler.process(fit_channels(audio, 1)))
        rows = self.analyse(frames[:, 0]) if len(frames) else np.empty((0, 2))
        first, self._next_frame = self._next_frame, self._next_frame + len(rows)
        rows = rows[max(0, -first) :]
        return PitchTrack(
            (max(0, first) + np.arange(len(rows), dtype=float)) * self.hop_s, rows[:, 0], rows[:, 1]
        )

    def track(self, blocks: Iterable[Audio], sample_rate: float) -> PitchTrack:
        """Track a whole signal, given as blocks of (channels, frames)."""
        self.start(sample_rate)
        parts, frames = [], 0
        for block in blocks:
            frames += block.shape[1]
            for start in range(0, block.shape[1], _BLOCK_FRAMES):
                parts.append(self.process(sanitised(block[:, start : start + _BLOCK_FRAMES])))
        parts.append(self.process(silence(1, round((self.delay_s + self.hop_s) * sample_rate))))
        times, f0_hz, confidence = (np.concatenate(column) for column in zip(*parts, strict=True))
        inside = times < frames / sample_rate - 1e-9
        return PitchTrack(times[inside], f0_hz[inside], confidence[inside])
