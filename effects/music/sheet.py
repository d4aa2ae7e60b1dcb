"""Reads typed chords, "C Am7 F/A:2 G:2", and chord sheets as musicians paste them.

A text with nothing but chords, lengths and bar lines is a list, in which bar lines only part the chords.
Anything more makes it a sheet, which has bars.
"""

import math
import re
from collections import Counter
from itertools import accumulate

from effects.core.errors import InputError
from effects.music.chord_symbols import doubts, parse_chord
from effects.music.key import Key
from effects.music.sheet_bars import Bar, BarReader, moved
from effects.music.sheet_lines import Line, Role, at_line, read_lines
from effects.music.sheet_lyrics import notations
from effects.music.sheet_words import RESTS, Kind, Word, lettered_chord, split_length
from effects.music.song_map import NO_CHORD, ChordChange, KeyChange, SongMap
from effects.music.tempo_map import COMMON_TIME, DEFAULT_BPM, Metre, Tempo, TempoMap
from effects.music.transposing import SCALE_STEPS

__all__ = ["RESTS", "read_sheet", "split_length"]

_LISTED_BEATS = 4.0
_MOST_WARNINGS = 12
# Spaces, commas and bar lines part the chords, but not the changes in C7(b9, #11).
_LISTED = re.compile(r"(?:\([^()|;]*\)|[^\s,;|])+")
_HOW_TO = 'Write them as in "C Am7 F/A:2 G:2".'


def read_sheet(text: str, *, key: Key | None = None, metre: tuple[int, int] | None = None) -> SongMap:
    """`key` and `metre` hold where the text states none."""
    try:
        listed = [[lettered_chord(word) for word in _LISTED.findall(bar)] for bar in text.split("|")]
    except InputError:
        return _song_of_sheet(text, key, metre or COMMON_TIME)
    return _song_of_list(listed, key, metre or COMMON_TIME)


def _song_of_list(bars: list[list[Word]], key: Key | None, metre: tuple[int, int]) -> SongMap:
    if not (words := [word for bar in bars for word in bar]):
        raise InputError(f"the progression has no chords. {_HOW_TO}")
    *starts, end_beat = accumulate((word.beats or _LISTED_BEATS for word in words), initial=0.0)
    symbols = [NO_CHORD if word.kind is Kind.REST else word.text for word in words]
    return SongMap(
        TempoMap.steady(DEFAULT_BPM, metre),
        chord_changes=tuple(map(ChordChange, starts, symbols)),
        key_changes=(KeyChange(0.0, key),) if key else (),
        end_beat=end_beat,
        repeats=True,
        warnings=(*doubts(word.text for word in words), *_doubts_of_list(bars, words, metre)),
    )


def _doubts_of_list(bars: list[list[Word]], words: list[Word], metre: tuple[int, int]) -> list[str]:
    warnings = []
    remedy = f'begin with the line "Time: {metre[0]}/{metre[1]}"'
    crowded = next((bar for bar in bars if len(bar) > 1 and not all(word.beats for word in bar)), None)
    if crowded and len(bars) > 1:
        shown = " ".join(word.text for word in crowded[:4])
        warnings.append(
            f"bar lines only part the chords here, so each of | {shown} | lasts four beats unless it has a "
            f"length. To have them share a bar, give lengths as in C:2 G:2, or {remedy}."
        )
    elif metre[0] != metre[1] and not all(word.beats for word in words):
        warnings.append(
            f"a chord with no length lasts four quarter notes, which is no bar of {metre[0]}/{metre[1]}. "
            f"To give each a bar, {remedy}."
        )
    ways = [notations([word]) for word in words]
    if {"letters"} in ways and {"small solfège"} in ways:
        word = words[ways.index({"small solfège"})].text
        warnings.append(f"{word!r} is played as a chord in solfège. If it is a lyric, begin its line with #.")
    is_dash = [word.text == "-" and not word.beats for word in words]
    if len(words) > 3 and all(is_dash[1::2]) and not any(is_dash[::2]) and len(words) % 2:
        warnings.append("each - is a rest of four beats. If they only part the chords, leave them out.")
    return warnings


def _song_of_sheet(text: str, key: Key | None, metre: tuple[int, int]) -> SongMap:
    lines, warnings = read_lines(text)
    reader = BarReader(lines, key, metre)
    if not any(step.symbol for bar in reader.bars for step in bar.steps):
        _refuse_as_empty(lines)
    bars, settings = reader.bars, reader.settings
    beat = -sum(step.beats for step in reader.pickup)
    pickup_s = -beat * 60 / (bars[0].settings.bpm or DEFAULT_BPM)
    first_bar_s = pickup_s if settings.first_bar_s is None else settings.first_bar_s
    changes = []
    for symbol, beats in [*reader.pickup, *(step for bar in bars for step in bar.steps)]:
        if symbol:
            changes.append(ChordChange(round(beat, 12) + 0.0, symbol))
        beat += beats
    tempo_map = _tempo_map(bars, first_bar_s)
    if any(tempo_map.seconds(change.beat) <= 0 for change in changes[1:2]):
        warnings.append("the pickup is longer than the time before Start, so its beginning is not heard.")
    warnings += [*reader.warnings, *_doubts_of_sheet(lines, bars)]
    if len(warnings) > _MOST_WARNINGS:
        warnings[_MOST_WARNINGS:] = [f"the sheet has {len(warnings) - _MOST_WARNINGS} more such doubts."]
    return SongMap(
        tempo_map,
        has_tempo=settings.bpm is not None,
        chord_changes=tuple(changes),
        key_changes=_key_changes(bars) or ((KeyChange(0.0, key),) if key else ()),
        end_beat=round(beat, 12),
        repeats=settings.loops,
        tuning_cents=settings.tuning_cents,
        warnings=tuple(warnings),
    )


def _refuse_as_empty(lines: list[Line]) -> None:
    """What was taken for a lyric was then meant as chords."""
    for line in lines:
        if line.role is Role.LYRIC:
            try:
                for word in _LISTED.findall(line.text):
                    with at_line(line.number):
                        lettered_chord(word[:200])
            except InputError as error:
                raise InputError(f"no chords were found; {error}") from None
    raise InputError(f"the sheet has no chords. {_HOW_TO}")


def _doubts_of_sheet(lines: list[Line], bars: list[Bar]) -> list[str]:
    played = [line for line in lines if line.role is Role.CHORDS]
    warnings = doubts(word.text for line in played for word in line.words if word.kind is Kind.CHORD)
    sung = {line.number - 1 for line in lines if line.role is Role.LYRIC}
    for line in played:
        is_timed = any(word.has_length or word.kind in (Kind.BAR, Kind.SLASH) for word in line.words)
        if not is_timed and (line.has_lyric or line.number in sung):
            warnings.append(
                f"line {line.number}: lyrics do not say how long a chord lasts, so each gets one bar. "
                "Bar lines, slashes or lengths such as G:2 change that."
            )
            break
    for settings in {bar.settings for bar in bars}:
        if settings.bpm and settings.metre[1] != 4 and not settings.names_its_note:
            warnings.append(
                "the tempo counts quarter notes, whatever the metre. "
                "To count dotted quarters write such as Tempo: 3/8 = 60, and for halves Tempo: 1/2 = 60."
            )
            break
    return warnings


def _tempo_map(bars: list[Bar], first_bar_s: float) -> TempoMap:
    tempos, metres, at_s = [], [], first_bar_s
    for bar in bars:
        tempos.append(Tempo(at_s, bar.settings.bpm or DEFAULT_BPM))
        metres.append(Metre(at_s, *_metre_of(bar)))
        at_s += bar.beats * 60 / tempos[-1].bpm
    return TempoMap(tempos, metres, first_bar_s)


def _metre_of(bar: Bar) -> tuple[int, int]:
    """A bar that is too short or too long has its own, so that the next begins on a downbeat."""
    bars = bar.beats / bar.settings.bar_quarters
    if bar.is_barred and not math.isclose(bars, round(bars)):
        for denominator in (2, 4, 8, 16, 32):
            count = bar.beats * denominator / 4
            if denominator >= bar.settings.metre[1] and count < 100 and math.isclose(count, round(count)):
                return round(count), denominator
    return bar.settings.metre


def _key_changes(bars: list[Bar]) -> tuple[KeyChange, ...]:
    """With a capo, some sheets state the key of the shapes, and some the key that sounds. The chords tell."""
    misfits_moved = misfits_as_stated = 0
    played = Counter((bar.settings, step.symbol) for bar in bars for step in bar.steps)
    for (settings, symbol), count in played.items():
        if settings.key and settings.semitones and symbol and symbol != NO_CHORD:
            misfits_moved += count * _notes_outside(symbol, moved(settings.key, settings.semitones))
            misfits_as_stated += count * _notes_outside(symbol, settings.key)
    changes: list[KeyChange] = []
    beat = 0.0
    for bar in bars:
        if key := bar.settings.key:
            by_strings = (
                0 if misfits_as_stated < misfits_moved else bar.settings.semitones - bar.settings.transpose
            )
            key = moved(key, bar.settings.transpose + by_strings)
            if not changes or key != changes[-1].key:
                changes.append(KeyChange(beat, key))
        beat += bar.beats
    return tuple(changes)


def _notes_outside(symbol: str, key: Key) -> int:
    return sum((note - key.tonic) % 12 not in SCALE_STEPS[key.mode] for note in parse_chord(symbol))
