"""A clip in its place, and when each moment of its source is played as it loops and follows the tempo."""

from dataclasses import dataclass, replace
from functools import cached_property

from bridge.remix.recording import Recording
from bridge.remix.stems import Stem
from effects.music.tempo_map import TempoMap

SEAM_S = 0.003  # enough against a click at a cut
SHORTEST_PART_S = 0.01


@dataclass(frozen=True)
class Timing:
    """Of a part of a source that plays again and again from `start_s` in the remix."""

    tempo_map: TempoMap
    start_s: float
    from_s: float
    to_s: float
    pinned: TempoMap | None = None
    """A map of the source, whose beats are stretched onto the remix's."""

    @property
    def part_s(self) -> float:
        return self.to_s - self.from_s

    def time_s(self, played_s: float) -> float:
        """In the remix, once that much of the source has been played."""
        if not self.pinned:
            return self.start_s + played_s
        start_beat, from_beat, part_beats = self._beats
        passes, within_s = divmod(played_s, self.part_s)
        beats = passes * part_beats + self.pinned.beats(self.from_s + within_s) - from_beat
        return self.tempo_map.seconds(start_beat + beats)

    def played_s(self, time_s: float) -> float:
        """The inverse of `time_s`."""
        if not self.pinned:
            return time_s - self.start_s
        start_beat, from_beat, part_beats = self._beats
        passes, within = divmod(self.tempo_map.beats(time_s) - start_beat, part_beats)
        return passes * self.part_s + self.pinned.seconds(from_beat + within) - self.from_s

    def source_s(self, time_s: float) -> float:
        """What would sound then, if the first pass went on both ways beyond the part."""
        if not self.pinned:
            return self.from_s + time_s - self.start_s
        start_beat, from_beat, _ = self._beats
        return self.pinned.seconds(from_beat + self.tempo_map.beats(time_s) - start_beat)

    def remix_s(self, source_s: float) -> float:
        """The inverse of `source_s`."""
        if not self.pinned:
            return self.start_s + source_s - self.from_s
        start_beat, from_beat, _ = self._beats
        return self.tempo_map.seconds(start_beat + self.pinned.beats(source_s) - from_beat)

    @cached_property
    def _beats(self) -> tuple[float, float, float]:
        """At its start in the remix, at its start in the source, and in one pass."""
        assert self.pinned
        from_beat = self.pinned.beats(self.from_s)
        return self.tempo_map.beats(self.start_s), from_beat, self.pinned.beats(self.to_s) - from_beat


@dataclass(frozen=True)
class Clip:
    stem: Stem
    recording: Recording
    timing: Timing
    end_s: float
    is_looped: bool
    ends_in_cut: bool
    fade_in_s: float | None
    fade_out_s: float | None
    """None is the shortest, at a cut."""
    gain_db: float
    semitones: float
    keeps_formants: bool
    is_stretched_alone: bool
    """Else the whole source is stretched, with its song's other stems, and its clips are cut from that."""

    @property
    def start_s(self) -> float:
        return self.timing.start_s

    @property
    def frames(self) -> int:
        """At the source's rate."""
        return round((self.end_s - self.start_s) * self.recording.sample_rate)

    def starting_at(self, start_s: float) -> "Clip":
        timing = replace(self.timing, start_s=start_s)
        return replace(self, timing=timing, end_s=timing.time_s(self.timing.played_s(self.end_s)))

    def span_at(self, sample_rate: int) -> tuple[int, int]:
        """Its first frame in the remix, and the one after its last."""
        start = round(self.start_s * sample_rate)
        return start, start + round(self.frames / self.recording.sample_rate * sample_rate)
