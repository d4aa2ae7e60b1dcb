"""Changes to a remix's strips and their routing, its tempo, and what is known of its songs."""

from collections.abc import Mapping, Sequence
from typing import Any

from bridge.app.studio.tables import put_or_take_out, table_of
from bridge.files.names import distinct
from bridge.presets.editing import Change, append, key_in, put, put_inline, remove, take_out, value_in
from bridge.remix.arrange import Arrangement
from bridge.remix.clip import about_bpm_in
from bridge.remix.plan import MASTER, Remix, Strip
from effects.core.errors import InputError
from effects.core.parameters import Level
from effects.music.song_map import NO_CHORD
from effects.music.transposing import transposed

LINKS = ("output", "side_chain", "carrier")
_BUS_TAIL_S = 3
_HAIR_S = 1e-3


def setting(remix: Remix, strips: Sequence[int | None], key: str, value: Any) -> Change:
    """None for a strip is the remix itself, and None for the value takes the key out."""

    def change(top: Any) -> None:
        for strip in strips:
            table = top if strip is None else table_of(top, remix, strip)
            if value is not None and (
                rival := {"chords": "midi", "midi": "chords", "tail_s": "tail"}.get(key)
            ):
                take_out(table, rival)
            put_or_take_out(table, key, value)

    return change


def of_the_same_song(remix: Remix, track: int) -> list[int]:
    return [number for number, other in enumerate(remix.tracks) if other.song == remix.tracks[track].song]


def warping(arrangement: Arrangement, tracks: list[int]) -> Change:
    """Those that are not stretched yet, and have a beat, then follow the remix's tempo."""
    remix = arrangement.remix
    unstretched = [
        number
        for number in tracks
        if not remix.tracks[number].source_bpm
        and (song := arrangement.songs.get(remix.tracks[number].song))
        and song.has_tempo
    ]
    return setting(remix, unstretched, "source_bpm", "auto")


def transposing(arrangement: Arrangement) -> Change:
    """The tracks that are not transposed yet, and have a key, then follow the remix's."""
    remix = arrangement.remix

    def change(top: Any) -> None:
        for number, track in enumerate(remix.tracks):
            table, song = table_of(top, remix, number), arrangement.songs.get(track.song)
            if song and song.key and value_in(table, "transpose_semitones") is None:
                put(table, "transpose_semitones", "auto")

    return change


def linking(remix: Remix, strip: int, key: str, other: int | None) -> Change:
    """`key` is one of `LINKS`."""
    name = (
        None if other is None or (key == "output" and other == len(remix.strips) - 1) else _name(remix, other)
    )
    return setting(remix, [strip], key, name)


def sending(remix: Remix, strip: int, bus: int, level_db: float | None) -> Change:
    levels = _sends(remix, remix.strips[strip])
    levels.pop(name := _name(remix, bus), None)
    if level_db is not None and Level.gain(level_db):
        levels[name] = level_db
    return lambda top: put_inline(table_of(top, remix, strip), "send", levels)


def adding_a_bus(remix: Remix) -> Change:
    """The remix gets a tail, or the end of its last clip would cut a reverb off."""
    name = distinct([MASTER, *(strip.name for strip in remix.strips[:-1]), "Bus"])[-1]

    def change(top: Any) -> None:
        if not any(key_in(top, key) in top for key in ("tail", "tail_s")):
            put(top, "tail_s", _BUS_TAIL_S)
        append(top, "bus", {"name": name})

    return change


def renaming(remix: Remix, strip: int, name: str) -> Change:
    others = {other.name.strip().lower() for number, other in enumerate(remix.strips) if number != strip}
    if not name.strip() or name.strip().lower() in others:
        raise InputError(f"{name!r} is empty, or another track's or bus's name. Choose another.")

    def change(top: Any) -> None:
        _relink(top, remix, strip, name)
        put(table_of(top, remix, strip), "name", name)

    return change


def removing(remix: Remix, strip: int) -> Change:
    """What fed a bus then feeds the master. A track leaves its song's corrections to another of that song."""
    is_track = strip < len(remix.tracks)
    if is_track and len(remix.tracks) == 1:
        raise InputError("a remix needs a track. Add another before you remove this one.")
    heirs = [number for number in of_the_same_song(remix, strip) if number != strip] if is_track else []

    def change(top: Any) -> None:
        _relink(top, remix, strip, None)
        if heirs:
            _hand_on(table_of(top, remix, strip), table_of(top, remix, heirs[0]))
        remove(top, "track" if is_track else "bus", [strip if is_track else strip - len(remix.tracks)])

    return change


def correcting_a_chord(arrangement: Arrangement, start_s: float, end_s: float, symbol: str) -> Change:
    """In the song that plays there, so that it goes along with that song's clips. No symbol takes it back."""
    remix = arrangement.remix
    under = (
        chord for chord in arrangement.chords if chord.start_s - _HAIR_S <= start_s < chord.end_s - _HAIR_S
    )
    if not (chord := next(under, None)):
        raise InputError("no song plays there, so there is no chord to correct.")
    timing, tracks = chord.clip.timing, of_the_same_song(remix, chord.track)
    from_s, to_s = (
        round(max(0.0, timing.from_s + timing.played_s(at_s) - chord.pass_number * timing.part_s), 6)
        for at_s in (start_s, min(end_s, chord.end_s))
    )
    if symbol and symbol != NO_CHORD:
        symbol = transposed(symbol, -round(chord.clip.semitones))

    def is_replaced(entry: Mapping[str, Any]) -> bool:
        first_s, last_s = value_in(entry, "from_s", 0), value_in(entry, "to_s", -1)
        if symbol:
            return bool(from_s - _HAIR_S <= first_s and 0 <= last_s <= to_s + _HAIR_S)
        return bool(first_s < to_s - _HAIR_S and last_s > from_s + _HAIR_S)

    def change(top: Any) -> None:
        tables = [table_of(top, remix, number) for number in tracks]
        for table in tables:
            entries = value_in(table, "chord", ())
            remove(table, "chord", [index for index, entry in enumerate(entries) if is_replaced(entry)])
        if symbol:  # later ones overrule earlier ones
            last = next((table for table in reversed(tables) if value_in(table, "chord")), tables[0])
            append(last, "chord", {"from_s": from_s, "to_s": to_s, "symbol": symbol})

    return change


def _name(remix: Remix, strip: int) -> str:
    if strip not in range(len(remix.strips) - 1):
        raise InputError("there is no such track or bus.")
    return remix.strips[strip].name


def _sends(remix: Remix, strip: Strip) -> dict[str, float]:
    return {remix.strips[bus].name: level_db for bus, level_db in strip.sends}


def _relink(top: Any, remix: Remix, strip: int, name: str | None) -> None:
    """Wherever that strip is named. With no name, those links go."""
    for number, other in enumerate(remix.strips[:-1]):
        table = table_of(top, remix, number)
        for key in LINKS:
            if getattr(other, key) == strip:
                put_or_take_out(table, key, name)
        if any(send.bus == strip for send in other.sends):
            levels = _sends(remix, other)
            level_db = levels.pop(remix.strips[strip].name)
            put_inline(table, "send", {**levels, name: level_db} if name else levels)


def _hand_on(table: Any, heir: Any) -> None:
    if value_in(heir, "source_bpm") == "auto" and about_bpm_in({"source_bpm": value_in(table, "source_bpm")}):
        put(heir, "source_bpm", value_in(table, "source_bpm"))
    for name in ("method", "song", "source_key"):
        if value_in(table, name) is not None and value_in(heir, name) is None:
            put(heir, name, value_in(table, name))
    for entry in value_in(table, "chord", ()):
        append(heir, "chord", dict(entry))
