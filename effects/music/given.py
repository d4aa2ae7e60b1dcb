"""One song map from all that a user gives: chords, a song, a tempo and a key."""

import math
from dataclasses import replace
from functools import partial

from effects.music.chord_symbols import parse_chord
from effects.music.corrections import in_metre, on_tempo_map, settled, with_beats_moved
from effects.music.key import Key, parse_key
from effects.music.scales import SCALES
from effects.music.sheet.reader import read_sheet
from effects.music.song_map import NO_CHORD, ChordChange, KeyChange, SongMap
from effects.music.tempo_map import ROUGHLY, Tempo, TempoMap, check_bpm


def song_of(
    chords: str | SongMap | None = None,
    song: SongMap | None = None,
    bpm: float | None = None,
    key: str | Key | None = None,
) -> SongMap:
    """Only `chords` are played. `song` gives what they leave open, and `bpm` and `key` overrule both."""
    given_key = key if key is None or isinstance(key, Key) else parse_key(str(key))
    if bpm is not None:
        check_bpm(bpm)
    if not isinstance(song, SongMap | None):
        raise TypeError(f"song takes the song map that effects.analyse gives, not {song!r}.")
    song = song and _settled(song, bpm)
    if isinstance(chords, str):
        played = _sheet(chords, song or SongMap(), bpm, given_key)
    elif isinstance(chords, SongMap):
        played = _settled(chords, bpm)
    elif chords is None:
        played = replace(song, chord_changes=()) if song else _settled(SongMap(repeats=True), bpm)
    else:
        raise TypeError(f'chords takes text such as "C Am F G", or a song map, not {chords!r}.')
    if song and chords:
        played = _laid_on(song, played)
    if not (given_key or played.key_changes) and isinstance(chords, str):
        given_key = key_of_chords(played)
    return _in_key(played, given_key)


def at_steady_tempo(song: SongMap, bpm: float) -> SongMap:
    """Everything stays on its beat."""
    old = song.tempo_map
    first_bar_s = -old.beats(0) * 60 / bpm
    metres = [
        metre._replace(start_s=first_bar_s + old.beats(metre.start_s) * 60 / bpm) for metre in old.metres
    ]
    steady = TempoMap([Tempo(0.0, bpm)], metres, first_bar_s)
    return replace(song, tempo_map=steady, has_tempo=True, beating_s=None, other_bpm=None)


def key_of_chords(song: SongMap) -> Key | None:
    """The key that holds most of their notes. In a tie, the one whose own chord weighs most."""
    ends = [*(change.beat for change in song.chord_changes[1:]), song.end_beat]
    beats: dict[str, float] = {}
    for (beat, symbol), end in zip(song.chord_changes, ends, strict=False):
        beats[symbol] = beats.get(symbol, 0.0) + end - beat
    beats.pop(NO_CHORD, None)
    chords = {symbol: {note % 12 for note in parse_chord(symbol)} for symbol in beats}

    def fit(key: Key) -> tuple[float, float]:
        scale = [(key.tonic + step) % 12 for step in SCALES[key.mode]]
        # A minor key's dominant chord raises the seventh.
        allowed = {*scale, (key.tonic + 11) % 12}
        is_home = [chords[symbol] >= {*scale[:5:2]} for symbol in beats]
        if not any(is_home):
            allowed = {*scale}
        inside = sum(beats[symbol] * len(chords[symbol] & allowed) for symbol in beats)
        at_home = sum(length for length, home in zip(beats.values(), is_home, strict=True) if home)
        return round(inside, 6), at_home * (1.5 if is_home[0] else 1)

    keys = [*(Key(tonic, "major") for tonic in range(12)), *(Key(tonic, "minor") for tonic in range(12))]
    return max(keys, key=fit) if beats else None


def _in_key(song: SongMap, key: Key | None) -> SongMap:
    return replace(song, key_changes=(KeyChange(0.0, key),)) if key else song


def _settled(song: SongMap, bpm: float | None) -> SongMap:
    """Typed chords move with the tempo. A recording's stay in time with it."""
    if bpm is None:
        return song
    if song.repeats:
        return at_steady_tempo(song, bpm)
    return settled(song, bpm)


def _sheet(text: str, song: SongMap, bpm: float | None, key: Key | None) -> SongMap:
    read = partial(read_sheet, text, key=key or song.key, metre=song.metre)
    sheet = read(bpm=None if song.beating_s else bpm)
    if song.bpm and not sheet.has_tempo:
        sheet = read(bpm=song.bpm)
    if key and sheet.key != key:
        warning = f"the sheet sounds in {sheet.key}, and the key {key} does not transpose it."
        return replace(sheet, warnings=(*sheet.warnings, warning))
    return sheet


def _laid_on(song: SongMap, chords: SongMap) -> SongMap:
    """Those chords on the song's beats. Their own metre, key and tuning count before the song's."""
    tuning_cents = chords.tuning_cents or song.tuning_cents
    chords = replace(chords, tuning_cents=tuning_cents, warnings=(*song.warnings, *chords.warnings))
    if song.repeats or not song.has_tempo:
        return chords if chords.key_changes else _in_key(chords, song.key)
    has_own_key = chords.key not in (None, song.key) or len(chords.key_changes) > 1
    if chords.metre and chords.metre != song.metre:
        song = in_metre(song, chords.metre)
    chords = _counted_as(song, chords)
    played = unrolled(chords, song.end_beat)
    return replace(
        song,
        chord_changes=played.chord_changes,
        key_changes=played.key_changes if has_own_key else song.key_changes,
        tuning_cents=tuning_cents,
        warnings=chords.warnings,
    )


def _counted_as(song: SongMap, chords: SongMap) -> SongMap:
    """A printed chart has one tempo where the drummer had many, and may count half or twice as fast."""
    first_bar_s = chords.tempo_map.first_bar_s
    if chords.repeats:
        return chords
    ratio = next((ratio for ratio in (1, 2, 0.5) if _is_near(ratio * (chords.bpm or 0), song.bpm)), None)
    if chords.beating_s or not chords.has_tempo or (first_bar_s and not ratio):  # timed in seconds
        return on_tempo_map(chords, song.tempo_map)
    ratio = ratio or 1
    step = min(1, ratio)
    first_beat = step * round(song.tempo_map.beats(first_bar_s) / step) if first_bar_s else 0
    return with_beats_moved(chords, lambda beat: first_beat + ratio * beat)


def unrolled(song: SongMap, until_beat: float) -> SongMap:
    """With its repeats written out up to that beat, or a rest after its end."""
    turns = range(1, math.ceil(until_beat / song.end_beat)) if song.repeats and song.end_beat > 0 else ()
    chords, keys = [*song.chord_changes], [*song.key_changes]
    for start in (turn * song.end_beat for turn in turns):
        chords += [ChordChange(start + beat, symbol) for beat, symbol in song.chord_changes if beat >= 0]
        if len(song.key_changes) > 1:
            keys += [KeyChange(start + max(0.0, beat), key) for beat, key in song.key_changes]
    if not song.repeats:
        chords.append(ChordChange(song.end_beat, NO_CHORD))
    played = tuple(change for change in chords if change.beat < until_beat)
    return replace(song, chord_changes=played, key_changes=tuple(keys), end_beat=until_beat, repeats=False)


def _is_near(bpm: float | None, other_bpm: float | None) -> bool:
    return bool(bpm and other_bpm and abs(bpm / other_bpm - 1) < ROUGHLY)
