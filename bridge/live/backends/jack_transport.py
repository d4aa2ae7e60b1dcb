"""The position that JACK's transport gives. It runs on the audio thread."""

from typing import Any, NamedTuple

from effects.music.position import Position
from effects.music.tempo_map import TempoMap, bar_beats

_ROLLING, _HAS_BARS_AND_BEATS = 1, 0x10


class _Section(NamedTuple):
    """Bars of one metre."""

    first_bar: int
    first_beat: float
    metre: tuple[int, int]

    def start_of(self, bar: int) -> float:
        return self.first_beat + (bar - self.first_bar) * bar_beats(self.metre)


class JackTransport:
    """JACK tells the bar and its metre, but seldom how long the bars before were. So those are remembered."""

    def __init__(self, sample_rate: float) -> None:
        self._sample_rate = sample_rate
        self._sections: list[_Section] = []
        self._bar = 0
        self._last: tuple[int, float] | None = None
        self._tempo_counts_quarters = False

    def position(self, state: int, told: Any, tempo_map: TempoMap) -> Position:
        """`told` is a jack_position_t. With no timebase master, `tempo_map` counts its frames."""
        is_rolling = state == _ROLLING
        has_bars = told.valid & _HAS_BARS_AND_BEATS
        if has_bars and min(told.ticks_per_beat, told.beats_per_minute, told.beats_per_bar) > 0:
            metre = (max(1, round(told.beats_per_bar)), round(told.beat_type) if told.beat_type >= 1 else 4)
            within_bar = (told.beat - 1 + told.tick / told.ticks_per_beat) * 4 / metre[1]
            bar_line = self._start_of_bar(told, metre, within_bar)
            beat = bar_line + within_bar
            bpm = self._quarters_a_minute(told, metre, beat)
        else:
            at_s = told.frame / self._sample_rate
            beat, bpm, found = tempo_map.beats(at_s), tempo_map.bpm_at(at_s), tempo_map.metre_at(at_s)
            metre, bar_line = found[1:], tempo_map.metre_start_beat(found)
        return Position(
            beat, bpm / 60 / self._sample_rate if is_rolling else 0, bpm, metre, bar_line, is_rolling
        )

    def _start_of_bar(self, told: Any, metre: tuple[int, int], within_bar: float) -> float:
        bar, previous_bar, self._bar = told.bar, self._bar, told.bar
        earlier = [section for section in self._sections if section.first_bar <= bar]
        if (
            earlier
            and earlier[-1].metre == metre
            and (bar - previous_bar in (0, 1) or not _knows_start(told))
        ):
            return earlier[-1].start_of(bar)
        if earlier and bar == previous_bar + 1:  # it played into the new metre
            new = _Section(bar, earlier[-1].start_of(bar), metre)
        elif _knows_start(told):
            new = _Section(bar, told.bar_start_tick / told.ticks_per_beat * 4 / metre[1], metre)
        elif earlier:  # it leapt over the change, which is put where the time gone by suggests
            last, likely = earlier[-1], told.frame / self._sample_rate * told.beats_per_minute / 60
            guesses = (_Section(at, last.start_of(at), metre) for at in range(last.first_bar, bar + 1))
            new = min(guesses, key=lambda guess: abs(guess.start_of(bar) + within_bar - likely))
        else:
            new = _Section(min(1, bar), (min(1, bar) - 1) * bar_beats(metre), metre)
        self._sections = [*(section for section in earlier if section.first_bar < new.first_bar), new]
        return new.start_of(bar)

    def _quarters_a_minute(self, told: Any, metre: tuple[int, int], beat: float) -> float:
        """In 6/8 some masters count eighths a minute, and others quarters. How fast the beat moves tells."""
        last, self._last = self._last, (told.frame, beat)
        as_told, converted = told.beats_per_minute, told.beats_per_minute * 4 / metre[1]
        if last and as_told != converted and told.frame > last[0]:
            seen = (beat - last[1]) * 60 * self._sample_rate / (told.frame - last[0])
            if abs(seen / as_told - 1) < 0.2 or abs(seen / converted - 1) < 0.2:
                self._tempo_counts_quarters = abs(seen - as_told) < abs(seen - converted)
        return float(as_told if self._tempo_counts_quarters else converted)


def _knows_start(told: Any) -> bool:
    """Many masters leave the bar's start at 0, or just multiply the bar's number by its own length."""
    bars = told.bar_start_tick / (told.ticks_per_beat * told.beats_per_bar)
    return bool(bars > 0 and min(abs(bars - told.bar), abs(bars - told.bar + 1)) > 1e-6)
