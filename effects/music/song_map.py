"""What is known of a song: its tempo map, keys and tuning, and its chords on beats."""

import math
from bisect import bisect_right
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from effects.music.chord_symbols import parse_chord
from effects.music.key import Key
from effects.music.tempo_map import COMMON_TIME, DEFAULT_BPM, ROUGHLY, Metre, Tempo, TempoMap

NO_CHORD = "N.C."


class ChordChange(NamedTuple):
    beat: float
    symbol: str
    """As `parse_chord` reads it, or `NO_CHORD`."""


class KeyChange(NamedTuple):
    beat: float
    key: Key


T = TypeVar("T")


class OnBeats(Generic[T]):
    """Values that each hold from a beat until the next, for looking up with each block."""

    def __init__(self, before: T, changes: Sequence[tuple[float, T]], loop_beats: float) -> None:
        self._beats = [-math.inf, *(beat for beat, _ in changes), loop_beats]
        self._values = [before, *(value for _, value in changes)]

    def at(self, beat: float) -> tuple[T, float]:
        """The value, and the beats for which it holds at least."""
        if beat > 0:
            beat %= self._beats[-1]
        index = bisect_right(self._beats, beat, hi=len(self._values))
        return self._values[index - 1], self._beats[index] - beat


@dataclass(frozen=True)
class SongMap:
    """Typing, a chord sheet, a MIDI file and `analyse` each give one. Beats are the tempo map's."""

    tempo_map: TempoMap = field(default_factory=lambda: TempoMap.steady(DEFAULT_BPM))
    has_tempo: bool = False
    """Without one, the tempo map is a stand-in at 120 bpm."""
    chord_changes: tuple[ChordChange, ...] = ()
    key_changes: tuple[KeyChange, ...] = ()
    """The first key holds from the start."""
    end_beat: float = 0.0
    """Where the song, and so its last chord, ends."""
    repeats: bool = False
    """Whether it then begins again at beat 0, as typed chords do."""
    tuning_cents: float = 0.0
    """From A = 440 Hz."""
    beating_s: tuple[float, float] | None = None
    """The first and last beat of a recording, which may open and close in silence or free time."""
    other_bpm: float | None = None
    """The half or double tempo, if that is nearly as likely."""
    warnings: tuple[str, ...] = ()

    @classmethod
    def of_recording(
        cls,
        duration_s: float,
        beats: Sequence[tuple[float, int]] = (),
        chords: Sequence[tuple[float, str]] = (),
        keys: Sequence[tuple[float, Key]] = (),
        tuning_cents: float = 0.0,
        other_bpm: float | None = None,
        warnings: Sequence[str] = (),
    ) -> "SongMap":
        """From times in seconds. Each beat is a quarter note, with its place in the bar, from 1."""
        has_tempo = len(beats) > 1
        tempo_map = _tempo_map_through(beats) if has_tempo else TempoMap.steady(DEFAULT_BPM)
        return cls(
            tempo_map,
            has_tempo,
            tuple(ChordChange(tempo_map.beats(start_s), symbol) for start_s, symbol in chords),
            tuple(KeyChange(tempo_map.beats(start_s), key) for start_s, key in keys),
            tempo_map.beats(duration_s),
            tuning_cents=tuning_cents,
            beating_s=(beats[0][0], beats[-1][0]) if has_tempo else None,
            other_bpm=other_bpm,
            warnings=tuple(warnings),
        )

    @cached_property
    def voicings(self) -> OnBeats[tuple[int, ...]]:
        """The MIDI notes of its chords."""
        symbols = {change.symbol for change in self.chord_changes} - {NO_CHORD}
        notes = {symbol: parse_chord(symbol) for symbol in symbols}
        changes = [
            (beat, notes.get(symbol, ())) for beat, symbol in self.chord_changes if beat < self.end_beat
        ]
        return OnBeats((), changes if self.repeats else [*changes, (self.end_beat, ())], self._loop_beats)

    @cached_property
    def keys(self) -> OnBeats[Key | None]:
        first = self.key_changes[0].key if self.key_changes else None
        later = [change for change in self.key_changes[1:] if change.beat < self.end_beat]
        return OnBeats(first, later, self._loop_beats if later else math.inf)

    @property
    def _loop_beats(self) -> float:
        return self.end_beat if self.repeats and self.end_beat > 0 else math.inf

    @property
    def duration_s(self) -> float:
        return self.tempo_map.seconds(self.end_beat)

    @cached_property
    def bpm(self) -> float | None:
        """The tempo of most of its beats; None if it has no steady beat."""
        if not self.has_tempo:
            return None
        tempos = self.tempo_map.tempos
        if len(tempos) == 1 or len(times_s := self.beats_s) < 2:
            return tempos[0].bpm
        lengths_s = np.diff(times_s) / np.diff([self.tempo_map.beats(each) for each in times_s])
        middle_s = np.sort(lengths_s)[len(lengths_s) // 2]
        return float(60 / lengths_s[abs(lengths_s / middle_s - 1) < ROUGHLY].mean())

    @cached_property
    def metre(self) -> tuple[int, int] | None:
        """That of most of its beats, such as (3, 4); None if it has no steady beat."""
        if not self.has_tempo:
            return None
        counts = Counter(self.tempo_map.metre_at(each + 1e-6)[1:] for each in self.beats_s)
        return counts.most_common(1)[0][0] if counts else self.tempo_map.metres[0][1:]

    @property
    def beats_per_bar(self) -> int | None:
        return metre[0] if (metre := self.metre) else None

    @property
    def counted_beats(self) -> list[tuple[float, int]]:
        """Each beat's time in seconds, and its place in the bar, from 1."""
        if not self.has_tempo:
            return []
        return self.tempo_map.counted_beats(*(self.beating_s or (0.0, self.duration_s - 1e-3)))

    @property
    def beats_s(self) -> NDArray[np.float64]:
        return np.array([at_s for at_s, _ in self.counted_beats], np.float64)

    @property
    def downbeats_s(self) -> NDArray[np.float64]:
        return np.array([at_s for at_s, place in self.counted_beats if place == 1], np.float64)

    @cached_property
    def key(self) -> Key | None:
        """The one that it is in for longest."""
        lengths: dict[Key, float] = {}
        for (beat, key), (end, _) in pairwise([*self.key_changes, (self.end_beat, None)]):
            if key:
                lengths[key] = lengths.get(key, 0.0) + end - beat
        return max(lengths, key=lengths.__getitem__, default=None)

    @property
    def chords(self) -> list[tuple[float, float, str]]:
        """(start_s, end_s, symbol) from the start to the end, without gaps."""
        starts = [(0.0, NO_CHORD)]
        for beat, symbol in self.chord_changes:
            start_s = max(0.0, round(self.tempo_map.seconds(beat), 9))
            if start_s <= starts[-1][0]:
                starts.pop()
            if not starts or symbol != starts[-1][1]:
                starts.append((start_s, symbol))
        ends_s = [*(start_s for start_s, _ in starts[1:]), round(self.duration_s, 9)]
        return [
            (start_s, end_s, symbol)
            for (start_s, symbol), end_s in zip(starts, ends_s, strict=True)
            if end_s > start_s
        ]


def _tempo_map_through(beats: Sequence[tuple[float, int]]) -> TempoMap:
    """A tempo for each beat, and a metre for each bar of another length than the one before."""
    # Rounded, so that a machine's grid has one tempo. That moves no beat by as much as a microsecond.
    tempos = [Tempo(at_s, round(60 / (next_s - at_s), 8)) for (at_s, _), (next_s, _) in pairwise(beats)]
    downbeats = [index for index, (_, place) in enumerate(beats) if place == 1] or [0]
    metres = [Metre(beats[index][0], end - index, 4) for index, end in pairwise(downbeats)]
    longest = max(COMMON_TIME[0], *(place for _, place in beats))
    if not metres or len(beats) - downbeats[-1] > metres[-1].numerator:
        metres.append(Metre(beats[downbeats[-1]][0], longest, 4))
    return TempoMap(tempos, metres, beats[downbeats[0]][0])
