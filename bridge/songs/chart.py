"""A song as a chord chart, for a musician to read and for `read_sheet` to take back."""

import math
from bisect import bisect_right
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from bridge.files.names import printable
from effects.music.key import Key
from effects.music.song_map import NO_CHORD, SongMap
from effects.music.tempo_map import FASTEST_BPM, SLOWEST_BPM

_BARS_IN_A_ROW = 4
_FREE_CHORDS_IN_A_ROW = 6
_NEAR_S = 0.02
"""One tempo holds for as long as it keeps the bar lines this near to the song's."""
_NEAR_IN_A_ROW_S = 0.05
"""A row has one tempo, and is cut in two where that would miss a bar line by more."""
_ON_THE_BEAT_S = 0.002
_NEW_TEMPO = 0.05
"""A smaller change is the drummer's drift, which goes in the margin."""


class _Bar(NamedTuple):
    number: int
    start_s: float
    end_s: float
    metre: tuple[int, int]
    key: Key | None
    text: str

    @property
    def beats(self) -> float:
        return 4 * self.metre[0] / self.metre[1]


def chart_of(song: SongMap, title: str = "") -> str:
    return _Chart(song).text(title)


def summary_of(song: SongMap) -> str:
    """Such as "96 bpm in 4/4, Bb major"."""
    beat = "no steady beat"
    if song.bpm and song.metre:
        beat = f"{round(song.bpm, 1):g} bpm in {song.metre[0]}/{song.metre[1]}"
    return f"{beat}, {song.key or 'no key'}"


def clock_time(at_s: float) -> str:
    minutes, seconds = divmod(int(at_s + 1e-6), 60)
    return f"{minutes}:{seconds:02}"


class _Chart:
    def __init__(self, song: SongMap) -> None:
        self._song, self._tempo_map = song, song.tempo_map
        self._chords = song.chords or [(0.0, 0.001, NO_CHORD)]
        self._starts_s = [start_s for start_s, _, _ in self._chords]
        self._keys = [(song.tempo_map.seconds(beat), key) for beat, key in song.key_changes]
        self._key = self._keys[0][1] if self._keys else None
        """The one that the chart has stated last."""

    def text(self, title: str) -> str:
        song, rows = self._song, list(_rows(list(self._bars())))
        start_s = round(rows[0][0].start_s, 3) if rows else 0.0
        tempos, end_s = _tempos(rows, start_s)
        name = f"{printable(title)}, " if title else ""
        lines = [f"# {name}{clock_time(song.duration_s)}: {summary_of(song)}"]
        if song.other_bpm and song.bpm:
            other = f"{round(song.other_bpm, 1):g}"
            pace = "Double" if song.other_bpm > song.bpm else "Half"
            lines.append(f"# {pace} that tempo, {other} bpm, is nearly as likely. --bpm {other} settles it.")
        if song.bpm and song.metre:
            metre = rows[0][0].metre if rows else song.metre
            lines += [self._tempo_line(tempos[0] if rows else round(song.bpm, 2)), _time_line(metre)]
        if self._key:
            lines.append(f"Key: {self._key}")
        lines.append(f"Tuning: {round(song.tuning_cents, 1) + 0.0:+g} cents")
        if start_s:
            lines.append(f"Start: {_decimal(start_s)} s")
        lines += ["Loop: yes" if song.repeats else "Loop: no", ""]
        if rows:
            lines += [*self._pickup_lines(start_s, tempos[0], rows[0][0]), *self._row_lines(rows, tempos)]
        lines += self._free_lines(rows[-1][-1].end_s if rows else 0.0, end_s)
        return "\n".join(lines) + "\n"

    def _between(self, from_s: float, to_s: float) -> list[tuple[float, str]]:
        """The chord that sounds at `from_s`, and those that follow it, each with its start."""
        first = max(0, bisect_right(self._starts_s, from_s + _ON_THE_BEAT_S) - 1)
        end = max(first + 1, bisect_right(self._starts_s, to_s - _ON_THE_BEAT_S))
        later = [(start_s, symbol) for start_s, _, symbol in self._chords[first + 1 : end]]
        return [(from_s, self._chords[first][2]), *later]

    def _key_at(self, at_s: float) -> Key | None:
        index = max(0, bisect_right(self._keys, at_s, key=lambda change: change[0]) - 1)
        return self._keys[index][1] if self._keys else None

    def _bars(self) -> Iterator[_Bar]:
        """The whole bars, up to the one with the last beat."""
        song, number = self._song, 1
        last_beat_s = song.beating_s[1] if song.beating_s else song.duration_s
        while song.has_tempo:
            start_s, end_s = self._tempo_map.bar_line_s(number - 1), self._tempo_map.bar_line_s(number)
            if start_s > last_beat_s + _ON_THE_BEAT_S or end_s > song.duration_s + _ON_THE_BEAT_S:
                return
            metre = self._tempo_map.metre_at(start_s + 1e-6)[1:]
            key = self._key_at((start_s + end_s) / 2)
            yield _Bar(number, start_s, end_s, metre, key, self._bar_text(start_s, end_s, metre))
            number += 1

    def _bar_text(self, start_s: float, end_s: float, metre: tuple[int, int]) -> str:
        chords = self._between(start_s, end_s)
        if len(chords) == 1:
            return chords[0][1]
        beats = [self._tempo_map.beats(at_s) for at_s, _ in chords]
        counts = [round((beat - beats[0]) * metre[1] / 4) for beat in beats]
        on_beats_s = [self._tempo_map.seconds(beats[0] + count * 4 / metre[1]) for count in counts]
        if len(set(counts)) == len(counts) and all(
            abs(at_s - beat_s) < _ON_THE_BEAT_S for (at_s, _), beat_s in zip(chords, on_beats_s, strict=True)
        ):
            by_count = dict(zip(counts, (symbol for _, symbol in chords), strict=True))
            return " ".join(by_count.get(count, "/") for count in range(metre[0]))
        # The last chord has no length, and so takes the rest of the bar.
        words = []
        for ((at_s, symbol), (next_s, _)), (beat, end) in zip(pairwise(chords), pairwise(beats), strict=True):
            if end - beat >= 1 / 16:
                words.append(f"{symbol}:{_decimal(math.floor((end - beat) * 1e3 + 0.2) / 1e3)}")
            elif next_s - at_s >= 1e-3:
                words.append(_in_seconds(symbol, at_s, next_s))
        return " ".join([*words, chords[-1][1]])

    def _tempo_line(self, bpm: float) -> str:
        is_in_quarters = all(metre.denominator == 4 for metre in self._tempo_map.metres)
        return f"Tempo: {'' if is_in_quarters else '1/4 = '}{_decimal(bpm)}"

    def _pickup_lines(self, start_s: float, bpm: float, first: _Bar) -> list[str]:
        """Laid back from the first bar line: in slashes where those are true, or else in seconds."""
        chords = self._between(0.0, first.start_s) if start_s > 2 * _ON_THE_BEAT_S else []
        if chords and chords[0][1] == NO_CHORD:
            del chords[0]
        beat_s, words, end_s = 240 / first.metre[1] / bpm, [], start_s
        for at_s, symbol in reversed(chords):
            count = round((end_s - at_s) / beat_s)
            if (
                at_s
                and 0 < count <= first.metre[0]
                and abs(end_s - count * beat_s - at_s) < min(_NEAR_S, at_s)
            ):
                words.append(symbol + " /" * (count - 1))
                end_s -= count * beat_s
            elif (length_s := math.ceil((end_s - at_s) * 1e3 - 1e-6) / 1e3) > 0:
                words.append(_in_seconds(symbol, 0.0, length_s))
                end_s -= length_s
        words.reverse()
        step = _FREE_CHORDS_IN_A_ROW
        return [f"Pickup: {'  '.join(words[at : at + step])}" for at in range(0, len(words), step)]

    def _row_lines(self, rows: list[list[_Bar]], tempos: list[float]) -> list[str]:
        widths = [
            max((len(row[column].text) for row in rows if column < len(row)), default=0)
            for column in range(_BARS_IN_A_ROW)
        ]
        lines: list[tuple[str, str, str]] = []
        metre, bpm, stated_bpm = rows[0][0].metre, tempos[0], tempos[0]
        for row, row_bpm in zip(rows, tempos, strict=True):
            stated, margin = self._key_lines(row[0].key), ""
            if row[0].metre != metre:
                stated.append(_time_line(row[0].metre))
            if abs(row_bpm / stated_bpm - 1) > _NEW_TEMPO:
                stated.append(self._tempo_line(stated_bpm := row_bpm))
            elif row_bpm != bpm:
                margin = f"({_decimal(row_bpm)} bpm)"
            metre, bpm = row[0].metre, row_bpm
            cells = " | ".join(bar.text.ljust(width) for bar, width in zip(row, widths, strict=False))
            lines += [(line, "", "") for line in stated]
            lines.append((f"| {cells} |", margin, f"# {clock_time(row[0].start_s)}, bar {row[0].number}"))
        return _aligned(lines)

    def _key_lines(self, key: Key | None) -> list[str]:
        is_new, self._key = key != self._key, key
        return [f"Key: {key}"] if is_new else []

    def _free_lines(self, from_s: float, chart_s: float) -> list[str]:
        """What is left after the bars, in seconds. The chart has reached `chart_s` by then."""
        end_s = self._chords[-1][1]
        if from_s and end_s - from_s < _ON_THE_BEAT_S:
            return []
        chords = self._between(from_s, end_s)
        lines: list[tuple[str, str, str]] = []
        in_row = 0
        for (at_s, symbol), (next_s, _) in pairwise([*chords, (end_s, "")]):
            if round(next_s, 3) <= round(chart_s, 3) and (lines or from_s):
                continue
            word, chart_s = _in_seconds(symbol, chart_s, next_s), next_s
            stated = self._key_lines(self._key_at((at_s + next_s) / 2))
            lines += [(line, "", "") for line in stated]
            if stated or in_row % _FREE_CHORDS_IN_A_ROW == 0:
                lines.append((word, "", f"# {clock_time(at_s)}"))
                in_row = 0
            else:
                lines[-1] = (f"{lines[-1][0]}  {word}", *lines[-1][1:])
            in_row += 1
        return _aligned(lines)


def _time_line(metre: tuple[int, int]) -> str:
    return f"Time: {metre[0]}/{metre[1]}"


def _decimal(number: float) -> str:
    return f"{number:.6f}".rstrip("0").rstrip(".")


def _in_seconds(symbol: str, start_s: float, end_s: float) -> str:
    """Each end is rounded, and not the length, so that errors do not add up."""
    return f"{symbol}:{_decimal(max(0.001, round(end_s, 3) - round(start_s, 3)))}s"


def _aligned(lines: list[tuple[str, str, str]]) -> list[str]:
    chords, margin = (max((len(line[column]) for line in lines), default=0) for column in (0, 1))
    return [
        f"{text:<{chords}}  {tempo:<{margin + 2 if margin else 0}}{place}".rstrip()
        for text, tempo, place in lines
    ]


def _rows(bars: list[_Bar]) -> Iterator[list[_Bar]]:
    """A new metre or key begins a row, and so does a new tempo."""
    row: list[_Bar] = []
    for bar in bars:
        is_same = bool(row) and (bar.metre, bar.key) == (row[0].metre, row[0].key)
        if row and not (is_same and len(row) < _BARS_IN_A_ROW and _has_one_tempo([*row, bar])):
            yield row
            row = []
        row.append(bar)
    if row:
        yield row


def _has_one_tempo(row: list[_Bar]) -> bool:
    bar_s = (row[-1].end_s - row[0].start_s) / len(row)
    return all(
        abs(row[0].start_s + index * bar_s - bar.start_s) < _NEAR_IN_A_ROW_S for index, bar in enumerate(row)
    )


def _tempos(rows: list[list[_Bar]], start_s: float) -> tuple[list[float], float]:
    """Each row's tempo, with few changes; and where the chart's last bar then ends.

    Each tempo starts from where the chart has got to, so no error is carried on.
    """
    tempos: list[float] = []
    while len(tempos) < len(rows):
        count, beats, beat_s = _longest_stretch(rows[len(tempos) :], start_s)
        exact = min(max(60 / beat_s, SLOWEST_BPM), FASTEST_BPM)
        rounded = (round(exact, decimals) for decimals in range(7))
        bpm = next((bpm for bpm in rounded if abs(60 / bpm - beat_s) * beats < _ON_THE_BEAT_S), exact)
        tempos += [bpm] * count
        start_s += beats * 60 / bpm
    return tempos, start_s


def _longest_stretch(rows: list[list[_Bar]], start_s: float) -> tuple[int, float, float]:
    """How many rows one tempo serves, their beats, and the length of such a beat."""
    shortest_s, longest_s, beats = 0.0, math.inf, 0.0
    stretch = None
    for count, row in enumerate(rows, 1):
        for bar in row:
            beats += bar.beats
            shortest_s = max(shortest_s, (bar.end_s - _NEAR_S - start_s) / beats)
            longest_s = min(longest_s, (bar.end_s + _NEAR_S - start_s) / beats)
        ends_in_time_s = max(1e-3, (row[-1].end_s - start_s) / beats)
        if shortest_s > longest_s:
            return stretch or (count, beats, ends_in_time_s)
        stretch = (count, beats, min(max(ends_in_time_s, shortest_s), longest_s))
    assert stretch
    return stretch
