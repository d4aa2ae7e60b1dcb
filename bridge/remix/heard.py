"""A song as the remix takes it: its analysis, steadied and corrected, and its beats laid on the grid."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np

from bridge.remix.beats import steadied
from bridge.remix.plan import Song
from bridge.remix.times import bar_at, bar_line_s
from bridge.songs.map_file import is_map
from effects.core.errors import InputError
from effects.music.corrections import in_metre, settled, with_first_downbeat
from effects.music.song_map import NO_CHORD, ChordChange, KeyChange, SongMap
from effects.music.tempo_map import COMMON_TIME, Tempo, TempoMap, bar_beats

_UNNOTICED_S = 0.003
_NEAR_A_BEAT_S = 0.07
_HAIR_BEATS = 1e-4


def corrected(found: SongMap, song: Song) -> SongMap:
    heard = found if is_map(song.file.path) else _steadied(found)
    if song.about_bpm:
        heard = settled(heard, song.about_bpm)
    if song.downbeat_s is not None and len(beats_s := heard.beats_s):
        if song.downbeat_s > heard.duration_s:
            raise InputError(f"downbeat_s lies after the song's end at {heard.duration_s:.1f} s. Correct it.")
        nearest_s = float(beats_s[np.abs(beats_s - song.downbeat_s).argmin()])
        downbeat_s = nearest_s if abs(nearest_s - song.downbeat_s) < _NEAR_A_BEAT_S else song.downbeat_s
        heard = with_first_downbeat(in_metre(heard, heard.metre or COMMON_TIME), downbeat_s)
    if song.key:
        heard = replace(heard, key_changes=(KeyChange(0.0, song.key),))
    changes, own = list(heard.chord_changes), heard.tempo_map
    for start, end, symbol in song.chords:
        first, last = (own.beats(place.place_s(own)) for place in (start, end))
        if last <= first:
            raise InputError(f"its corrected chord {symbol} ends before it begins. Put `to` after `from`.")
        before = [change for change in changes if change.beat < first - _HAIR_BEATS]
        after = [change for change in changes if change.beat > last + _HAIR_BEATS]
        covered = changes[: len(changes) - len(after)]
        resumed = covered[-1].symbol if covered else NO_CHORD
        changes = [*before, ChordChange(first, symbol), ChordChange(last, resumed), *after]
    return replace(heard, chord_changes=tuple(changes))


def counting_factor(song_bpm: float, bpm: float) -> float:
    """The remix's beats to each of the song's: whichever of its half, whole and double tempo is nearest."""
    return min((1.0, 0.5, 2.0), key=lambda factor: abs(math.log(factor * song_bpm / bpm)))


def on_grid(heard: SongMap, factor: float) -> TempoMap:
    """A map of the song whose beats are the remix's.

    A short bar would put all later downbeats out. So its last beats are held twice as long, to fill it.
    """
    own, usual = heard.tempo_map, bar_beats(heard.metre or COMMON_TIME)
    held_s: list[tuple[float, float]] = []
    bars = bar_at(own, heard.duration_s) if len(own.metres) > 1 else 0
    for start, end in pairwise(own.beats(bar_line_s(own, bar)) for bar in range(bars + 1)):
        if missing := round(start - end, 6) % usual:
            held_s.append((own.seconds(end - missing), own.seconds(end)))
    changes_s = sorted(
        {*(tempo.start_s for tempo in own.tempos), *(at_s for span in held_s for at_s in span)}
    )
    holds = np.zeros(len(changes_s))
    for start_s, end_s in held_s:
        holds[np.searchsorted(changes_s, start_s) : np.searchsorted(changes_s, end_s)] += 1
    tempos = [
        Tempo(at_s, own.bpm_at(at_s) * factor * (1 + hold))
        for at_s, hold in zip(changes_s, holds.tolist(), strict=True)
    ]
    return TempoMap(tempos, (), own.first_bar_s)


def _steadied(found: SongMap) -> SongMap:
    """Its chords and keys stay on their beats."""
    old = found.tempo_map
    if len(found_s := found.beats_s) < 2:
        return found
    beats, beats_s = np.array([old.beats(at_s) for at_s in found_s]), steadied(found_s)
    bpms = 60 * np.diff(beats) / np.diff(beats_s)
    if np.allclose(bpms, bpms[0], rtol=1e-7):
        bpm = _rounded_if_unnoticed(float(bpms.mean()), beats_s[-1] - beats_s[0])
        tempos, first_bar_s = [Tempo(0.0, bpm)], beats_s.mean() - beats.mean() * 60 / bpm
    else:
        tempos = [*map(Tempo, beats_s.tolist(), bpms.tolist())]
        first_bar_s = np.interp(0, beats, beats_s)
    bare = TempoMap(tempos, (), float(first_bar_s))
    first, *later = old.metres
    metres = [first, *(metre._replace(start_s=bare.seconds(old.beats(metre.start_s))) for metre in later)]
    new = TempoMap(tempos, metres, float(first_bar_s))
    return replace(
        found,
        tempo_map=new,
        end_beat=new.beats(found.duration_s),
        beating_s=(max(0.0, new.seconds(beats[0])), new.seconds(beats[-1])),
    )


def _rounded_if_unnoticed(bpm: float, length_s: float) -> float:
    """A machine was most likely set to a round number."""
    rounded = round(2 * bpm) / 2
    return rounded if abs(rounded / bpm - 1) * length_s / 2 < _UNNOTICED_S else round(bpm, 4)
