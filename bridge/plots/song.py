"""A song's tempo and keys; and in rows, its chords, bars and beats over its waveform."""

import math
from pathlib import Path

import numpy as np
from matplotlib import colors, ticker
from matplotlib.axes import Axes

from bridge.files.atomic import Placement
from bridge.files.reader import AudioReader
from bridge.plots.canvas import drawing
from effects.core.audio import Doubles
from effects.core.sanitise import sanitised
from effects.music.chord_symbols import parse_chord
from effects.music.song_map import NO_CHORD, SongMap

_USUAL_ROW_S, _MOST_ROWS = 25, 12
_COLUMNS_IN_A_ROW = 1200
_LETTERS_IN_A_ROW = 130
_MOST_LINES_IN_A_ROW = 300
_CHORDS_FROM = 0.62
"""Of a row's height. The waveform lies below."""


def plot_song(
    song: SongMap,
    title: str,
    path: Path,
    recording: Path | None = None,
    audio_track: int | None = None,
    *,
    overwrite: bool,
) -> Placement:
    duration_s = max(song.duration_s, 1.0)
    rows = min(math.ceil(duration_s / _USUAL_ROW_S), _MOST_ROWS)
    row_s = duration_s / rows
    peaks = np.zeros(rows * _COLUMNS_IN_A_ROW)
    if recording:
        _find_peaks(peaks, recording, audio_track, _COLUMNS_IN_A_ROW / row_s)
    with drawing(path, 2 + 1.1 * rows, overwrite=overwrite) as (figure, output):
        top, *others = figure.subplots(1 + rows, height_ratios=[1.5] + [1] * rows)
        top.set_title(title, loc="left")
        _draw_tempo(top, song, duration_s)
        for row, (axes, row_peaks) in enumerate(zip(others, peaks.reshape(rows, -1), strict=True)):
            from_s, to_s = row * row_s, (row + 1) * row_s
            axes.set(xlim=(from_s, to_s), ylim=(0, 1), yticks=[])
            middle, times_s = _CHORDS_FROM / 2, np.linspace(from_s, to_s, len(row_peaks))
            axes.fill_between(times_s, middle * (1 - row_peaks), middle * (1 + row_peaks), color="0.4", lw=0)
            _draw_chords(axes, song)
            _draw_beats(axes, song)
        for axes in (top, *others):
            axes.xaxis.set_major_locator(ticker.MaxNLocator(integer=True, steps=[1, 2, 3, 5, 6, 10]))
            axes.xaxis.set_major_formatter(lambda at_s, _: f"{at_s // 60:.0f}:{at_s % 60:02.0f}")
            axes.tick_params(labelsize=8)
    return output


def _find_peaks(peaks: Doubles, recording: Path, audio_track: int | None, columns_a_second: float) -> None:
    """Fill it with the loudest sample of each column, as a share of the loudest of all."""
    with AudioReader(recording, audio_track) as reader:
        done = 0
        for block in reader.blocks():
            columns = (
                np.arange(done, done + block.shape[1]) * (columns_a_second / reader.sample_rate)
            ).astype(int)
            starts = np.flatnonzero(np.diff(columns, prepend=-1))
            loudest = np.maximum.reduceat(np.abs(sanitised(block)).max(axis=0), starts)
            np.maximum.at(peaks, columns[starts].clip(max=len(peaks) - 1), loudest)
            done += block.shape[1]
    peaks /= max(peaks.max(), 1e-6)


def _draw_tempo(axes: Axes, song: SongMap, duration_s: float) -> None:
    axes.set(xlim=(0, duration_s), ylabel="Tempo (bpm)")
    if len(beats_s := song.beats_s) > 1:
        tempos = [song.tempo_map.bpm_at(at_s + 1e-6) for at_s in beats_s[:-1]]
        axes.stairs(tempos, beats_s, baseline=None, color="#ff5a36", lw=1.5)
        axes.set_ylim(0.92 * min(tempos), 1.12 * max(tempos))
    else:
        axes.set_yticks([])
        axes.text(0.5, 0.5, "no steady beat", transform=axes.transAxes, ha="center", va="center", color="0.7")
    for index, (beat, key) in enumerate(song.key_changes):
        at_s = song.tempo_map.seconds(beat) if index else 0.0
        axes.axvline(at_s, color="0.6", lw=0.8)
        axes.text(at_s, 0.95, f" {key}", transform=axes.get_xaxis_transform(), va="top", size=9, clip_on=True)


def _draw_chords(axes: Axes, song: SongMap) -> None:
    from_s, to_s = axes.get_xlim()
    shown = [
        (max(start_s, from_s), min(end_s, to_s) - max(start_s, from_s), symbol)
        for start_s, end_s, symbol in song.chords
        if end_s > from_s and start_s < to_s
    ]
    axes.broken_barh(
        [(start_s, length_s) for start_s, length_s, _ in shown],
        (_CHORDS_FROM, 1 - _CHORDS_FROM),
        facecolors=[_colour(symbol) for _, _, symbol in shown],
        edgecolor="black",
        lw=0.5,
    )
    for start_s, length_s, symbol in shown:
        letters, middle = _LETTERS_IN_A_ROW * length_s / (to_s - from_s), (1 + _CHORDS_FROM) / 2
        if (room := letters / (len(symbol) + 1)) > 0.65:
            axes.text(start_s, middle, f" {symbol}", va="center", size=10 * min(1, room))
        elif letters > 1:
            axes.text(start_s + length_s / 2, middle, symbol, ha="center", va="center", size=6, rotation=90)


def _colour(symbol: str) -> tuple[float, ...]:
    """By its bass note, around the circle of fifths, so that chords of one key are near in hue."""
    if symbol == NO_CHORD:
        return (0.12, 0.12, 0.12)
    return tuple(colors.hsv_to_rgb((7 * parse_chord(symbol)[0] % 12 / 12, 0.65, 0.55)))


def _draw_beats(axes: Axes, song: SongMap) -> None:
    from_s, to_s = axes.get_xlim()
    beats = song.counted_beats
    beats_s = [at_s for at_s, _ in beats if from_s <= at_s < to_s]
    if len(beats_s) < _MOST_LINES_IN_A_ROW:
        axes.vlines(beats_s, 0, 0.14, color="#7fd0ff", lw=0.9)
    bar_lines_s = [at_s for at_s, place in beats if place == 1 and at_s > song.tempo_map.first_bar_s - 1e-6]
    shown = [(number, at_s) for number, at_s in enumerate(bar_lines_s, 1) if from_s <= at_s < to_s]
    axes.vlines([at_s for _, at_s in shown], 0, _CHORDS_FROM, color="w", lw=0.9 if len(shown) < 40 else 0.3)
    for number, at_s in shown[:: 1 + len(shown) // 30]:
        axes.text(at_s, _CHORDS_FROM - 0.03, f" {number}", va="top", size=7, clip_on=True)
