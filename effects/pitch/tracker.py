"""What all pitch trackers share: their range, their framing and their result."""

from collections.abc import Iterable
from typing import Any, ClassVar, NamedTuple

import numpy as np

from effects.core.audio import Audio, Doubles, silence
from effects.core.block import StreamSpec
from effects.core.errors import InputError
from effects.core.parameters import Number, Parameterised, Switch
from effects.core.sanitise import sanitised
from effects.core.speakers import Speakers
from effects.dsp.history import RowDelay
from effects.dsp.resample import Resampler
from effects.dsp.stft import Framer, Framing
from effects.dsp.voice_finder import VoiceFinder
from effects.pitch.hum import HumGate

_BLOCK_FRAMES = 32768
_HANN_POWER = 3 / 8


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
    ignore_hum = Switch(False, "Gives no pitch to mains hum in the pauses, as the trainer does", live=False)

    def prepare(self) -> tuple[int, int, int]:
        """Build the state. Return the frames' size and hop in samples, and the look-ahead in hops."""
        raise NotImplementedError

    def analyse(self, frames: Audio) -> Doubles:
        """For Hann-windowed (frames, size), return (frames, 2): pitch and confidence, the look-ahead late."""
        raise NotImplementedError

    def start(self, sample_rate: float, speakers: Speakers = ()) -> None:
        if self.min_hz >= self.max_hz:
            raise InputError(f"min_hz ({self.min_hz:g}) must be below max_hz ({self.max_hz:g}).")
        self._sample_rate, self._speakers = StreamSpec(sample_rate, 1).sample_rate, speakers
        self._finder: VoiceFinder | None = None
        size, hop, lookahead_hops = self.prepare()
        self._framing = Framing(self.analysis_rate_hz, size, hop)
        self._resampler = Resampler(sample_rate, self.analysis_rate_hz)
        self._framer = Framer(self._framing, 1, self._framing.sine_window() ** 2, centred=True)
        self._hum, self._levels_db = HumGate(), RowDelay(lookahead_hops, (), np.float64)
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
        return PitchTrack(*self._follow(self._voice_in(audio))[:3])

    def track(self, blocks: Iterable[Audio], sample_rate: float, speakers: Speakers = ()) -> PitchTrack:
        """Track a whole signal, given as blocks of (channels, frames)."""
        return self.track_with_levels(blocks, sample_rate, speakers)[0]

    def track_with_levels(
        self, blocks: Iterable[Audio], sample_rate: float, speakers: Speakers = ()
    ) -> tuple[PitchTrack, Doubles]:
        """Also returns each frame's level in dBFS."""
        self.start(sample_rate, speakers)
        parts, frames = [], 0
        for block in blocks:
            frames += block.shape[1]
            for start in range(0, block.shape[1], _BLOCK_FRAMES):
                parts.append(self._follow(self._voice_in(sanitised(block[:, start : start + _BLOCK_FRAMES]))))
        parts.append(self._follow(silence(1, round((self.delay_s + self.hop_s) * sample_rate))))
        rows = np.concatenate(parts, axis=1)
        rows = rows[:, rows[0] < frames / sample_rate - 1e-9].copy(order="C")
        if self.ignore_hum:  # again, for what came before the hum was known
            rows[1] = self._hum.process(rows[1], rows[3])
        return PitchTrack(*rows[:3]), rows[3]

    def _voice_in(self, audio: Audio) -> Audio:
        if self._finder is None or self._finder.channels != len(audio):
            self._finder = VoiceFinder(StreamSpec(self._sample_rate, len(audio), speakers=self._speakers))
        return self._finder.process(audio)

    def _follow(self, voice: Audio) -> Doubles:
        """Return rows of times, pitches, confidences and levels."""
        frames = self._framer.process(self._resampler.process(voice))[:, 0]
        if not len(frames):
            return np.empty((4, 0))
        power = np.einsum("ij,ij->i", frames, frames) / (_HANN_POWER * frames.shape[1])
        levels_db = 10 * np.log10(power.astype(float) + 1e-20)
        if self.ignore_hum:  # or the path would lean to it as the next note starts
            frames = frames * (levels_db >= self._hum.ceiling_db)[:, np.newaxis]
        first, self._next_frame = self._next_frame, self._next_frame + len(frames)
        times_s = np.arange(first, self._next_frame) * self.hop_s
        rows = np.vstack((times_s, self.analyse(frames).T, self._levels_db.process(levels_db)))[
            :, max(0, -first) :
        ]
        if self.ignore_hum:
            rows[1] = self._hum.process(rows[1], rows[3])
        return rows
