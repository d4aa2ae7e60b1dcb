"""The saved song map: TOML that a musician can correct in an editor.

The tempo, the metre and the first downbeat are there twice: as values, and in the list of bars. `check`
tells whether a value is still the one that was written. If not, it corrects the bars.
"""

import re
import zlib
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

from bridge.files.atomic import Placement, write_text
from bridge.files.names import printable
from bridge.files.toml import read_toml
from effects.core.errors import InputError, at, suggest
from effects.music.chord_symbols import doubts, parse_chord
from effects.music.corrections import at_tempo, in_metre, on_tempo_map, with_first_downbeat
from effects.music.key import parse_key
from effects.music.sheet.settings import MOST_CENTS
from effects.music.sheet.words import RESTS, Kind, words_of
from effects.music.song_map import NO_CHORD, ChordChange, KeyChange, SongMap
from effects.music.tempo_map import (
    DEFAULT_BPM,
    FASTEST_BPM,
    SLOWEST_BPM,
    Metre,
    Tempo,
    TempoMap,
    parse_metre,
)

VERSION = 1
MAP_SUFFIX = ".toml"
_NONE = "none"
_DECIMALS = 4
_LONGEST_S = 86_400
_MOST_BEATS_IN_A_BAR = 99
_SUMMARY = ("bpm", "metre", "first_downbeat_s")
_KEYS = (
    *("version", "duration_s", "key", "tuning_cents", *_SUMMARY, "other_bpm", "repeats"),
    *("key_changes", "chords", "pickup", "bars", "check"),
)


def is_map(path: Path) -> bool:
    """By its name, or else by its beginning."""
    if path.suffix.lower() == MAP_SUFFIX:
        return True
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return bool(re.match(rb"(\xef\xbb\xbf)?(\s|#[^\n]*\n)*+version *=", file.read(4096)))
    return False


def read_map(path: Path) -> SongMap:
    facts = read_toml(path, "a song map")
    with at(str(path)):
        return _song_of(facts)


def write_map(path: Path, song: SongMap, *, title: str = "", overwrite: bool) -> Placement:
    return write_text(path, map_text(song, title), overwrite=overwrite)


def map_text(song: SongMap, title: str = "") -> str:
    pickup, bars = _listed_beats(song)
    summary = _summary(_on_beats(SongMap(), pickup, bars) if bars else song)
    first_key = song.key_changes[0].key if song.key_changes else _NONE
    notes = [f"The song map of {title}." if title else "A song map.", *song.warnings]
    lines = [
        *(f"# {printable(note)}" for note in notes),
        "# Correct it, and pass it to --song. Times are seconds from the start of the recording.",
        f"version = {VERSION}",
        f"duration_s = {_rounded(song.duration_s)}",
        "",
        f'key = "{first_key}"',
        f"tuning_cents = {float(song.tuning_cents)}",
        *(f"{name} = {_toml(value)}" for name, value in summary.items()),
    ]
    if song.other_bpm:
        lines.append(f"other_bpm = {float(song.other_bpm)}  # nearly as likely; if it is right, make it bpm")
    if song.repeats:
        lines.append("repeats = true")
    keys = [(song.tempo_map.seconds(beat), str(key)) for beat, key in song.key_changes[1:]]
    lines += _timed_lines("key_changes", "Each later key, from its time.", keys, song)
    chords = [(start_s, symbol) for start_s, _, symbol in song.chords]
    lines += _timed_lines("chords", f'Each chord lasts until the next. "{NO_CHORD}" is none.', chords, song)
    if bars:
        lines += ["", "# The beats of each bar. Without these two lists, the tempo is steady."]
        lines += [f"pickup = {_toml(pickup)}", "bars = ["]
        lines += [f"  {_toml(bar)},  # {number}" for number, bar in enumerate(bars, 1)]
        check = " ".join(_mark(value) for value in summary.values())
        lines += ["]", f'check = "{check}"  # shows which values you have corrected; leave it as it is']
    return "\n".join(lines) + "\n"


def _rounded(at_s: float) -> float:
    return round(float(at_s), _DECIMALS) + 0.0


def _toml(value: object) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    if isinstance(value, str):
        return '"' + printable(value).replace("\\", "\\\\").replace('"', '\\"') + '"'
    return str(value)


def _timed_lines(name: str, comment: str, timed: list[tuple[float, str]], song: SongMap) -> list[str]:
    bar_lines_s = [at_s for at_s in song.downbeats_s if at_s > song.tempo_map.first_bar_s - 1e-6]
    lines, bar = [], 0
    # Of two that round to one time, the first has no length.
    for at_s, text in {_rounded(at_s): text for at_s, text in timed}.items():
        while bar < len(bar_lines_s) and bar_lines_s[bar] < at_s + 1e-3:
            bar += 1
        place = f"{int(at_s // 60)}:{int(at_s % 60):02}" + (f", bar {bar}" if bar else "")
        if 0 <= at_s < _rounded(song.duration_s):
            lines.append(f"  {_toml([at_s, text]) + ',':<24}# {place}")
    return ["", f"# {comment}", *([f"{name} = [", *lines, "]"] if lines else [f"{name} = []"])]


def _listed_beats(song: SongMap) -> tuple[list[Any], list[list[Any]]]:
    """The pickup and the bars. A bar begins with its metre where its beats would not tell that."""
    pickup: list[Any] = []
    bars: list[list[Any]] = []
    for at_s, place in song.counted_beats:
        if place == 1 and at_s > song.tempo_map.first_bar_s - 1e-6:
            bars.append([])
        (bars[-1] if bars else pickup).append(_rounded(at_s))
    if len(pickup) + sum(map(len, bars)) < 2:
        return [], []
    before = (0, 4)
    for bar in bars:
        metre = song.tempo_map.metre_at(bar[0] + 1e-3)[1:]
        numerator = max(len(bar), before[0]) if bar is bars[-1] else len(bar)
        if metre != (numerator, before[1]):
            bar.insert(0, f"{metre[0]}/{metre[1]}")
        before = metre
    return pickup, bars


def _summary(song: SongMap) -> dict[str, Any]:
    if not (song.bpm and song.metre):
        return {"bpm": _NONE}
    # A steady tempo has no list of beats to fall back on, so it needs all its digits.
    bpm = round(song.bpm, 2) if song.beating_s else song.bpm
    values = (float(bpm), f"{song.metre[0]}/{song.metre[1]}", _rounded(song.tempo_map.first_bar_s))
    return dict(zip(_SUMMARY, values, strict=True))


def _mark(value: object) -> str:
    return f"{zlib.crc32(str(value).encode()):08x}"


def _song_of(facts: dict[str, Any]) -> SongMap:
    _check_names(facts)
    duration_s = _number(facts["duration_s"], "duration_s", 0, _LONGEST_S)
    stand_in = TempoMap.steady(DEFAULT_BPM)
    chords = _timed(facts, "chords", '[12.5, "Am"]', duration_s)
    for index, (at_s, symbol) in enumerate(chords):
        if symbol.strip().lower() in RESTS:
            chords[index] = (at_s, NO_CHORD)
        else:
            with at(f"the chord at {at_s:g} s"):
                chords[index] = (at_s, _symbol(symbol))
    if type(repeats := facts.get("repeats", False)) is not bool:
        raise InputError(f"repeats must be true or false, with no quotes, not {repeats!r}.")
    other_bpm = facts.get("other_bpm")
    song = SongMap(
        stand_in,
        chord_changes=tuple(ChordChange(stand_in.beats(at_s), symbol) for at_s, symbol in chords),
        key_changes=_key_changes(facts, duration_s, stand_in),
        end_beat=stand_in.beats(duration_s),
        repeats=repeats,
        tuning_cents=_number(facts.get("tuning_cents", 0), "tuning_cents", -MOST_CENTS, MOST_CENTS),
        other_bpm=None if other_bpm is None else _number(other_bpm, "other_bpm", 1, 2 * FASTEST_BPM),
        warnings=tuple(doubts(symbol for _, symbol in chords)),
    )
    pickup, bars = _list(facts, "pickup"), _list(facts, "bars")
    if pickup and not bars:
        raise InputError("there is a pickup, but no bars. For a steady tempo, remove both.")
    if bars:
        song = _on_beats(song, pickup, bars)
        if song.beating_s and song.beating_s[1] > duration_s + 1:
            raise InputError(f"the last beat is after the end, {duration_s:g} s. Correct it, or duration_s.")
    return _corrected(song, facts)


def _symbol(text: str) -> str:
    """As one word of a chord sheet."""
    parse_chord(text[:200])
    symbol = "".join(text.split())
    if [word.kind for word in words_of(symbol)] != [Kind.CHORD]:
        raise InputError(f"{text!r} is not one chord. Put its changes in brackets, as in C7(b9,#11).")
    return symbol


def _check_names(facts: dict[str, Any]) -> None:
    version = facts.get("version")
    if type(version) is int and version > VERSION:
        raise InputError(
            f"it is of version {version}, from a newer Vocalboard. This one reads {VERSION}; update it."
        )
    if not {"duration_s", "chords", "bars"} & set(facts):
        raise InputError("this is not a song map. `vocalboard analyse SONG -o MAP.toml` writes one.")
    if type(version) is not int or version < 1:
        raise InputError(f"a song map needs the line version = {VERSION}. Put it at the top.")
    if unknown := [name for name in facts if name not in _KEYS]:
        raise InputError(f"unknown key {unknown[0]!r}. {suggest(unknown[0], _KEYS)}")
    if "duration_s" not in facts:
        raise InputError("the song's length is missing. Add it in seconds, as in duration_s = 215.5.")


def _number(value: object, name: str, low: float, high: float) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not low <= value <= high:
        raise InputError(f"{name} must be a number from {low:g} to {high:g}, with no quotes, not {value!r}.")
    return float(value)


def _list(facts: dict[str, Any], name: str) -> list[Any]:
    if not isinstance(value := facts.get(name, []), list):
        raise InputError(f"{name} must be a list in square brackets, not {value!r}.")
    return value


def _timed(facts: dict[str, Any], name: str, example: str, duration_s: float) -> list[tuple[float, str]]:
    timed: list[tuple[float, str]] = []
    for entry in _list(facts, name):
        if not (isinstance(entry, list) and len(entry) == 2 and isinstance(entry[1], str)):
            raise InputError(f"{name} holds {entry!r}. Write a time and a name, as in {example}.")
        at_s = _number(entry[0], f"the time of {entry[1]!r} in {name}", 0, _LONGEST_S)
        if at_s >= duration_s:
            raise InputError(f"{entry!r} in {name} is past the end, {duration_s:g} s. Correct its time.")
        if timed and at_s <= timed[-1][0]:
            raise InputError(f"{entry!r} in {name} is no later than the one before. Put them in order.")
        timed.append((at_s, entry[1]))
    return timed


def _is_none(value: object) -> bool:
    return isinstance(value, str) and value.strip().lower() in (_NONE, "")


def _key_changes(facts: dict[str, Any], duration_s: float, tempo_map: TempoMap) -> tuple[KeyChange, ...]:
    first, later = facts.get("key", _NONE), _timed(facts, "key_changes", '[95.2, "D major"]', duration_s)
    if not isinstance(first, str):
        raise InputError(f'key must be one such as "Bb major" or "{_NONE}", in quotes, not {first!r}.')
    if _is_none(first):
        if later:
            raise InputError("there are key_changes, but no key to begin in. Give one, or remove them.")
        return ()
    if later and not later[0][0]:
        raise InputError("a key change at 0 s would hide the key. Put it in key, and remove the change.")
    return tuple(KeyChange(tempo_map.beats(at_s), parse_key(text)) for at_s, text in [(0.0, first), *later])


def _on_beats(song: SongMap, pickup: list[Any], bars: list[Any]) -> SongMap:
    """The song, with a tempo map through those beats."""
    metres: list[Metre] = []
    beats: list[tuple[float, int]] = []  # with the note that each is, such as 8 in 6/8
    for number, bar in enumerate(bars, 1):
        with at(f"bar {number}"):
            metre, times_s = _bar(bar, metres[-1] if metres else None, is_last=number == len(bars))
        metres.append(metre)
        beats += [(at_s, metre.denominator) for at_s in times_s]
    beats[:0] = [(_number(at_s, "a pickup's beat", 0, _LONGEST_S), metres[0].denominator) for at_s in pickup]
    if len(beats) < 2:
        raise InputError("one beat gives no tempo. List more in bars, or remove that list.")
    tempos = []
    for (at_s, note), (next_s, _) in pairwise(beats):
        bpm = 240 / note / (next_s - at_s) if next_s > at_s else 0
        if not 0.99 * SLOWEST_BPM <= bpm <= 1.01 * FASTEST_BPM:  # the times are rounded
            raise InputError(
                f"the beat at {next_s:g} s cannot follow the one at {at_s:g} s. Put the beats in order, "
                f"at {SLOWEST_BPM} to {FASTEST_BPM} bpm."
            )
        tempos.append(Tempo(at_s, round(bpm, 8)))
    song = on_tempo_map(song, TempoMap(tempos, metres, metres[0].start_s))
    return replace(song, has_tempo=True, beating_s=(beats[0][0], beats[-1][0]))


def _bar(bar: object, before: Metre | None, *, is_last: bool) -> tuple[Metre, list[float]]:
    """Its metre and its beats. The last bar may be cut short."""
    if not isinstance(bar, list) or not bar or (len(bar) == 1 and isinstance(bar[0], str)):
        raise InputError(f"write the times of its beats, as in [2.0, 2.5, 3.0, 3.5], and not {bar!r}.")
    stated = parse_metre(bar[0]) if isinstance(bar[0], str) else None
    times_s = [_number(at_s, "a beat", 0, _LONGEST_S) for at_s in (bar[1:] if stated else bar)]
    if len(times_s) > _MOST_BEATS_IN_A_BAR:
        raise InputError(f"it has {len(times_s)} beats. Give each bar a list of its own.")
    if stated and (len(times_s) > stated[0] or (len(times_s) < stated[0] and not is_last)):
        raise InputError(f"it is marked {bar[0]}, but has {len(times_s)} beats. Correct one or the other.")
    numerator = max(len(times_s), before.numerator) if before and is_last else len(times_s)
    return Metre(times_s[0], *(stated or (numerator, before.denominator if before else 4))), times_s


def _corrected(song: SongMap, facts: dict[str, Any]) -> SongMap:
    """By those of the tempo, the metre and the first downbeat that differ from what was written."""
    given: dict[str, Any] = {}
    if "bpm" in facts:
        bpm = facts["bpm"]
        given["bpm"] = _NONE if _is_none(bpm) else _number(bpm, "bpm", SLOWEST_BPM, FASTEST_BPM)
    if "metre" in facts:
        given["metre"] = "{}/{}".format(*parse_metre(facts["metre"]))
    if "first_downbeat_s" in facts:
        latest_s = round(song.duration_s, _DECIMALS)
        given["first_downbeat_s"] = _number(facts["first_downbeat_s"], "first_downbeat_s", 0, latest_s)
    if song.has_tempo:
        listed, marks = _summary(song), dict(zip(_SUMMARY, str(facts.get("check")).split(), strict=False))
        given = {
            name: value
            for name, value in given.items()
            if value != listed[name] and _mark(value) != marks.get(name)
        }
    if given.get("bpm") == _NONE or not (song.has_tempo or "bpm" in given):
        if needless := [name for name in given if name != "bpm"]:
            raise InputError(f"{needless[0]} needs a tempo. Give bpm a number, or remove {needless[0]}.")
        free = on_tempo_map(song, TempoMap.steady(DEFAULT_BPM))
        return replace(free, has_tempo=False, beating_s=None)
    if "bpm" in given:
        song = at_tempo(song, given["bpm"])
    if "metre" in given:
        song = in_metre(song, parse_metre(given["metre"]))
    if "first_downbeat_s" in given:
        song = with_first_downbeat(song, given["first_downbeat_s"])
    return song
