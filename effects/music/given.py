"""One song map from all that a user gives: chords, a song, a tempo and a key."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import count, takewhile

from effects.music.chord_symbols import parse_chord
from effects.music.key import Key, parse_key
from effects.music.scales import SCALES
from effects.music.sheet import read_sheet
from effects.music.song_map import NO_CHORD, ChordChange, KeyChange, SongMap
from effects.music.tempo_map import Metre, Tempo, TempoMap, check_bpm

_SAME_TEMPO = 0.04


def song_of(
    chords: str | SongMap | None = None,
    song: SongMap | None = None,
    bpm: float | None = None,
    key: str | Key | None = None,
) -> SongMap:
    """Only `chords` are played. `song` gives what they leave open, and `bpm` and `key` overrule both."""
    given_key = key if key is None or isinstance(key, Key) else parse_key(str(key))
    if song and bpm is not None:
        song = at_tempo(song, bpm)
    if isinstance(chords, str):
        chords = _sheet(chords, song or SongMap(), given_key)
    elif not isinstance(chords, SongMap | None):
        raise TypeError(f'chords takes text such as "C Am F G", or a song map, not {chords!r}.')
    if song:
        result = _laid_on(song, chords) if chords else replace(song, chord_changes=())
    else:
        result = chords or SongMap()
        result = result if bpm is None else at_tempo(result, bpm)
    if not (given_key or result.key_changes) and result.repeats:
        given_key = key_of_chords(result)
    return replace(result, key_changes=(KeyChange(0.0, given_key),)) if given_key else result


def at_tempo(song: SongMap, bpm: float) -> SongMap:
    """A recording's map stays in time with it, if `bpm` is only another way to count its beats."""
    check_bpm(bpm)
    if not (song.repeats or song.has_tempo):  # free time
        return _with_times_kept(song, TempoMap.steady(bpm))
    if song.repeats:
        return at_steady_tempo(song, bpm)
    for factor in (1, 2, 0.5):
        if _is_near(bpm / factor, song.bpm):
            return song if factor == 1 else _with_times_kept(song, _recounted(song, factor))
    warning = f"the song is at {song.bpm:.4g} bpm, so at {bpm:g} it is no longer in time with its recording."
    return at_steady_tempo(replace(song, warnings=(*song.warnings, warning)), bpm)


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
    chords = {symbol: Counter(note % 12 for note in parse_chord(symbol)) for symbol in beats}

    def fit(key: Key) -> tuple[float, float]:
        scale = [(key.tonic + step) % 12 for step in SCALES[key.mode]]
        # A minor key's dominant chord raises the seventh.
        allowed = {*scale, (key.tonic + 11) % 12}
        is_home = [chords[symbol].keys() >= {*scale[:5:2]} for symbol in beats]
        if not any(is_home):
            allowed = {*scale}
        inside = sum(beats[symbol] * len(chords[symbol].keys() & allowed) for symbol in beats)
        at_home = sum(length for length, home in zip(beats.values(), is_home, strict=True) if home)
        return round(inside, 6), at_home * (1.5 if is_home[0] else 1)

    keys = [*(Key(tonic, "major") for tonic in range(12)), *(Key(tonic, "minor") for tonic in range(12))]
    return max(keys, key=fit) if beats else None


def _sheet(text: str, song: SongMap, key: Key | None) -> SongMap:
    sheet = read_sheet(text, key=key or song.key, metre=song.metre)
    if key and sheet.key != key:
        warning = f"the sheet sounds in {sheet.key}, and the key {key} does not transpose it."
        return replace(sheet, warnings=(*sheet.warnings, warning))
    return sheet


def _laid_on(song: SongMap, chords: SongMap) -> SongMap:
    """Those chords on the song's beats, from its first bar line."""
    warnings = (*song.warnings, *chords.warnings)
    # A printed chart has one tempo, where the drummer had many.
    is_its_chart = not (song.repeats or chords.beating_s) and _is_near(chords.bpm, song.bpm)
    if not (song.has_tempo and chords.chord_changes and (chords.repeats or is_its_chart)):
        tuning_cents = chords.tuning_cents or song.tuning_cents
        keys = chords.key_changes or ((KeyChange(0.0, song.key),) if song.key else ())
        return replace(chords, key_changes=keys, tuning_cents=tuning_cents, warnings=warnings)
    if song.repeats:
        return replace(chords, tempo_map=song.tempo_map, has_tempo=True, warnings=warnings)
    played = tuple(takewhile(lambda change: change.beat < song.end_beat, _unrolled(chords)))
    has_own_keys = chords.key != song.key or len(chords.key_changes) > 1
    keys = chords.key_changes if has_own_keys and chords.key_changes else song.key_changes
    return replace(song, chord_changes=played, key_changes=keys, warnings=warnings)


def _unrolled(chords: SongMap) -> Iterator[ChordChange]:
    yield from chords.chord_changes
    if not chords.repeats:
        yield ChordChange(chords.end_beat, NO_CHORD)
    elif repeated := [change for change in chords.chord_changes if change.beat >= 0]:
        for turn in count(1):
            yield from (ChordChange(turn * chords.end_beat + beat, symbol) for beat, symbol in repeated)


def _is_near(bpm: float | None, other_bpm: float | None) -> bool:
    return bool(bpm and other_bpm and abs(bpm / other_bpm - 1) < _SAME_TEMPO)


def _recounted(song: SongMap, factor: float) -> TempoMap:
    old = song.tempo_map
    tempos = [Tempo(start_s, bpm * factor) for start_s, bpm in old.tempos]
    return TempoMap(tempos, [Metre(0.0, *(song.metre or old.metres[0][1:]))], old.first_bar_s)


def _with_times_kept(song: SongMap, tempo_map: TempoMap) -> SongMap:
    def moved(beat: float) -> float:
        return tempo_map.beats(song.tempo_map.seconds(beat))

    return replace(
        song,
        tempo_map=tempo_map,
        has_tempo=True,
        chord_changes=tuple(ChordChange(moved(beat), symbol) for beat, symbol in song.chord_changes),
        key_changes=tuple(KeyChange(moved(beat), key) for beat, key in song.key_changes),
        end_beat=moved(song.end_beat),
        other_bpm=None,
    )
