"""Checks a remix's data, and gives its plan. It is quick, as it reads no more of a song than its header."""

from collections import defaultdict
from pathlib import Path
from typing import Any, TypeVar

from bridge.files.midi_song import read_midi_song
from bridge.files.reader import AudioReader
from bridge.files.toml import read_toml
from bridge.presets import schema
from bridge.presets.schema import known_keys, path_in, tables, text
from bridge.remix.automation import Points
from bridge.remix.chain_plan import CHAIN_KEYS, ChainPlan, chain_plan_of
from bridge.remix.clip import INHERITED_KEYS, PLACING_KEYS, SOURCE_KEYS, ClipPlan, clip_of, is_auto
from bridge.remix.corrections import SONG_KEYS, songs_of
from bridge.remix.fader import Fader, FaderSettings
from bridge.remix.plan import MASTER, Remix, Song, Strip, Track
from bridge.remix.recording import SourceFile
from bridge.remix.routing import ROUTING_KEYS, Names, order_of
from bridge.remix.stems import STEMS, Stem, stems_of
from bridge.remix.times import Span, span_in
from bridge.render.music import AUTO, SHEET_SUFFIXES
from effects.core.errors import InputError, at, match_name
from effects.core.parameters import Integer, Number, Parameterised
from effects.music.given import song_of
from effects.music.key import Key, parse_key
from effects.music.tempo_map import parse_metre

VERSION = 1
MAX_TRACKS, MAX_BUSES = 128, 32

P = TypeVar("P", bound=Parameterised)
Table = dict[str, Any]


class Settings(Parameterised):
    bpm = Number(120, 10, 1000, "The tempo of bars, chords, note values and the DAW project")
    sample_rate = Integer(0, 0, 768000, "By default the highest of the sources'")
    channels = Integer(2, 1, 16, "Of the stems and the mix")
    tail_s = Number(0, 0, 3600, "Added after the last source ends")


class Loudness(Parameterised):
    loudness_lufs = Number(-14, -60, -5, "The mix's integrated loudness")
    true_peak_db = Number(-1, -20, 0, "The ceiling")


_AUDIO_TRACK = Integer(1, 1, 256, "").named("audio_track")
_TOP_KEYS = ("version", "title", "metre", "key", "tail", "track", "bus", MASTER, *Settings.parameters())
_MASTER_KEYS = (*CHAIN_KEYS, "automation", *Loudness.parameters())
_BUS_KEYS = ("name", *CHAIN_KEYS, "automation", *ROUTING_KEYS, *Fader._fields)
_TRACK_KEYS = (
    *("source", "audio_track", "stem", "method", "midi", "chords", "carrier", "clip"),
    *(*_BUS_KEYS, *PLACING_KEYS, *SOURCE_KEYS, *SONG_KEYS),
)
_CLIP_KEYS = (*PLACING_KEYS, *INHERITED_KEYS, "gain_db")


def load_remix(path: Path) -> Remix:
    return remix_of(read_toml(path, "a remix"), path)


def remix_of(data: Table, path: Path) -> Remix:
    """The files that it names are relative to `path`, which need not exist yet."""
    with at(str(path)):
        schema.check_version({key.lower(): value for key, value in data.items()}, VERSION)
        top, folder = known_keys(data, _TOP_KEYS), path.parent
        track_entries = _entries(top, "track", _TRACK_KEYS)
        if not 1 <= len(track_entries) <= MAX_TRACKS:
            raise InputError(f"a remix has 1 to {MAX_TRACKS} tracks. Start each with [[track]].")
        if len(bus_entries := _entries(top, "bus", _BUS_KEYS)) > MAX_BUSES:
            raise InputError(f"a remix has {MAX_BUSES} buses at most. Take some out.")
        files = _source_files(track_entries, folder)
        for (place, entry), file in zip(track_entries.items(), files, strict=True):
            with at(place):
                entry["name"] = text(entry.get("name", entry.get("stem") or file.path.stem), "name")
        names = Names(_names(track_entries), _names(bus_entries))
        bpm, key = _tempo_and_key(top, list(track_entries.values()))
        stems = _stems(list(track_entries.values()), files)
        songs = songs_of(track_entries, files, folder, has_auto_tempo=bpm == AUTO)
        tracks, buses = [], []
        for (place, entry), stem, song in zip(track_entries.items(), stems, songs, strict=True):
            with at(place):
                tracks.append(_track(place, entry, folder, names, stem, song, key))
        for place, entry in bus_entries.items():
            with at(place):
                buses.append(Strip(**_strip_fields(place, entry, folder), **names.routing_of(entry)))
        with at(MASTER):
            if not isinstance(entry := top.get(MASTER, {}), dict):
                raise InputError("there is one master. Start it with [master], in single brackets.")
            entry = known_keys(entry, _MASTER_KEYS)
            master = Strip(**_strip_fields(MASTER, {**entry, "name": MASTER}, folder))
            loudness = _settings(Loudness, entry)
        strips = (*tracks, *buses, master)
        settings = _settings(Settings, {key: value for key, value in top.items() if key != "bpm"})
        inputs = [path, *(file for strip in strips for file in strip.chain.files)]
        for track in tracks:
            inputs += [
                track.source,
                track.song.file.path,
                *([track.midi.path] if track.midi else []),
            ]
        return Remix(
            path=path,
            title=text(top.get("title", path.stem), "title"),
            bpm=bpm,
            metre=parse_metre(top["metre"]) if "metre" in top else None,
            key=key,
            sample_rate=settings.sample_rate or None,
            channels=settings.channels,
            tail=span_in(top, "tail", is_place=False) or Span(),
            tracks=tuple(tracks),
            buses=tuple(buses),
            master=master,
            order=order_of(strips),
            target_lufs=loudness.loudness_lufs if "loudness_lufs" in entry else None,
            ceiling_db=loudness.true_peak_db if entry.keys() & Loudness.parameters() else None,
            inputs=tuple(dict.fromkeys(inputs)),
        )


def _entries(table: Table, key: str, valid: tuple[str, ...]) -> dict[str, Table]:
    """By their places in the file, such as "track 2"."""
    entries = {}
    for number, entry in enumerate(tables(table.get(key, []), key), 1):
        with at(place := f"{key} {number}"):
            entries[place] = known_keys(entry, valid)
    return entries


def _names(entries: dict[str, Table]) -> list[str]:
    for place, entry in entries.items():
        with at(place):
            if "name" not in entry:
                raise InputError('it has no name. Add a line such as name = "Hall".')
            text(entry["name"], "name")
    return [entry["name"] for entry in entries.values()]


def _settings(kind: type[P], table: Table) -> P:
    return kind(**{key: value for key, value in table.items() if key in kind.parameters()})


def _tempo_and_key(top: Table, tracks: list[Table]) -> tuple[Any, Any]:
    """What a track is to follow by itself is found by itself too, unless it is given."""
    bpm, key = top.get("bpm"), top.get("key")
    is_warped = any(isinstance(track.get("source_bpm"), str) for track in tracks)
    if is_auto(bpm) or (bpm is None and is_warped and not any("midi" in track for track in tracks)):
        bpm = AUTO
    elif isinstance(bpm, str):
        raise InputError(f'bpm must be a number without quotes, or "auto", not {bpm!r}.')
    elif bpm is not None:
        bpm = Settings.bpm.check(bpm)
    clips = [clip for track in tracks if isinstance(track.get("clip"), list) for clip in track["clip"]]
    follows = any(
        is_auto(value)
        for table in (*tracks, *clips)
        if isinstance(table, dict)
        for name, value in table.items()
        if name.lower() in ("chords", "transpose_semitones")
    )
    if is_auto(key) or (key is None and follows):
        return bpm, AUTO
    return bpm, None if key is None else parse_key(text(key, "key"))


def _source_files(entries: dict[str, Table], folder: Path) -> list[SourceFile]:
    """One for each track. Two ways to spell a path give the same."""
    known: dict[tuple[Path, int | None], SourceFile] = {}
    files = []
    for place, entry in entries.items():
        with at(place):
            if "source" not in entry:
                raise InputError('it has no source. Add a line such as source = "song.wav".')
            path = path_in(folder, entry["source"], "source")
            audio_track = _AUDIO_TRACK.check(entry["audio_track"]) if "audio_track" in entry else None
            with AudioReader(path, audio_track):  # found wanting now, and not after minutes of work
                files.append(
                    known.setdefault((path.resolve(), audio_track), SourceFile.at(path, audio_track))
                )
            if "stem" in entry:
                entry["stem"] = match_name(entry["stem"], STEMS, "stem")
            text(entry.get("method", ""), "method")
    return files


def _stems(entries: list[Table], files: list[SourceFile]) -> list[Stem]:
    by_file = defaultdict(list)
    for entry, file in zip(entries, files, strict=True):
        by_file[file].append(entry)
    stems = {}
    for file, its in by_file.items():
        with at(file.path.name):
            names, methods = ([entry[key] for entry in its if key in entry] for key in ("stem", "method"))
            stems[file] = stems_of(file, names, methods)
    return [
        stems[file][entry["stem"]] if "stem" in entry else Stem(file)
        for entry, file in zip(entries, files, strict=True)
    ]


def _strip_fields(place: str, entry: Table, folder: Path) -> Table:
    chain = chain_plan_of(entry, folder)
    return {
        "name": entry["name"],
        "place": place,
        "chain": chain.for_chords() if "chords" in entry else chain,
        "automation": _automation(entry, chain, has_fader=place != MASTER),
        "fader": Fader.checked(entry),
    }


def _track(
    place: str, entry: Table, folder: Path, names: Names, stem: Stem, song: Song, key: Key | str | None
) -> Track:
    if "midi" in entry and "chords" in entry:
        raise InputError("it has both midi and chords. Keep one.")
    track = Track(
        **_strip_fields(place, entry, folder),
        **names.routing_of(entry),
        stem=stem,
        song=song,
        own_clip=clip_of(entry),
        listed_clips=_listed_clips(entry) if "clip" in entry else None,
        midi=read_midi_song(path_in(folder, entry["midi"], "midi")) if "midi" in entry else None,
        chords=_chords(text(entry["chords"], "chords"), key) if "chords" in entry else None,
    )
    if track.carrier is not None and not track.chain.uses_carrier:
        raise InputError(
            "it has a carrier but no vocoder to take it. Take the carrier away, or add a Vocoder."
        )
    return track


def _listed_clips(entry: Table) -> tuple[ClipPlan, ...]:
    if misplaced := [key for key in PLACING_KEYS if key in entry and not key.startswith("start")]:
        raise InputError(f"it has clips, so {misplaced[0]} belongs in one of them. Move it there.")
    clips = []
    for place, listed in _entries(entry, "clip", _CLIP_KEYS).items():
        with at(place):
            clips.append(clip_of(entry, listed))
    return tuple(clips)


def _chords(sheet: str, key: Key | str | None) -> str:
    if is_auto(sheet):
        return AUTO
    if sheet.strip().lower().endswith(SHEET_SUFFIXES):
        raise InputError("chords takes the chords themselves. Paste them there, between triple quotes.")
    song_of(sheet, key="C" if key == AUTO else key)  # any key will do to find a mistake
    return sheet


def _automation(entry: Table, chain: ChainPlan, *, has_fader: bool) -> tuple[Points, ...]:
    curves = []
    for number, table in enumerate(tables(entry.get("automation", []), "automation"), 1):
        with at(f"automation entry {number}"):
            table = known_keys(table, ("target", "points"))
            target = text(table.get("target"), "target")
            if has_fader and "." not in target:
                target = match_name(target, ("gain_db", "pan"), "track setting")
                declaration = FaderSettings.parameters()[target]
            else:
                node, declaration = chain.plan.locate(target)
                target = f"{node.id}.{declaration.name}"
            curves.append(Points.checked(target, table.get("points"), declaration))
    return tuple(curves)
