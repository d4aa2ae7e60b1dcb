"""Reads and checks a remix file."""

from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from pathlib import Path
from typing import Any, TypeVar

from bridge.chain.chain import Chain
from bridge.chain.inputs import files_read_by
from bridge.files.midi_song import read_midi_song
from bridge.files.reader import AudioReader
from bridge.files.toml import read_toml
from bridge.presets import schema
from bridge.presets.check import plan_of
from bridge.presets.load import build_chain, read_plan
from bridge.presets.locate import is_path
from bridge.presets.schema import known_keys, path_in, tables, text
from bridge.remix.automation import Curve, Lane
from bridge.remix.clip import CLIP_KEYS, clip_of
from bridge.remix.model import STEMS, Fader, Input, Loudness, Remix, Settings, Track
from bridge.remix.times import Span, span_in
from bridge.render.music import AUTO, SHEET_SUFFIXES
from effects.core.errors import InputError, at, match_name
from effects.core.parameters import Parameterised
from effects.music.given import song_of
from effects.music.key import Key, parse_key
from effects.music.sheet.reader import read_sheet
from effects.music.song_map import SongMap
from effects.music.tempo_map import Metre, Tempo, TempoMap, parse_metre

VERSION = 1
MAX_TRACKS = 128
_CHAIN_KEYS = ("preset", "chain", "control", "set", "automation")
_TRACK_KEYS = (
    "name",
    "source",
    "stem",
    "method",
    "midi",
    "chords",
    "carrier",
    "side_chain",
    "start",
    *CLIP_KEYS,
    *_CHAIN_KEYS,
    *Input.parameters(),
    *Fader.parameters(),
)

P = TypeVar("P", bound=Parameterised)


def load_remix(path: Path) -> Remix:
    document = read_toml(path, "a remix")
    with at(str(path)):
        schema.check_version({key.lower(): value for key, value in document.items()}, VERSION)
        document = known_keys(
            document, ("version", "title", "metre", "key", "tail", "track", "master", *Settings.parameters())
        )
        entries, format, inputs = (
            tables(document.get("track", []), "track"),
            _settings(Settings, document),
            [path],
        )
        if not 1 <= len(entries) <= MAX_TRACKS:
            raise InputError(f"a remix has 1 to {MAX_TRACKS} tracks. Start each with [[track]].")
        metres = [Metre(0.0, *parse_metre(document["metre"]))] if "metre" in document else []
        key = parse_key(text(document["key"], "key")) if "key" in document else None
        lead_s, warnings = 0.0, list[str]()
        tracks, tempo_map = [], TempoMap([Tempo(0.0, format.bpm)], metres)
        for number, entry in enumerate(entries, 1):
            with at(f"track {number}"):
                entries[number - 1] = entry = known_keys(entry, _TRACK_KEYS)
                inputs += [
                    path_in(path.parent, entry[name], name) for name in ("source", "midi") if name in entry
                ]
                if "midi" in entry and "bpm" not in document:
                    tempo_map, entry["start_s"] = _tempo_map(inputs[-1], start := _start_of(entry), metres)
                    entry.pop("start", None)
                    document["bpm"] = format.bpm = tempo_map.bpm_at(entry["start_s"])
                    lead_s = start.seconds
        for number, entry in enumerate(entries, 1):
            with at(f"track {number}"):
                tracks.append(track := _track(entry, path.parent, tempo_map))
                if "midi" in entry:
                    file = read_midi_song(path_in(path.parent, entry["midi"], "midi"))
                    track.notes = file.messages_on(tempo_map, track.fader.start_s)
                    warnings += file.tempo_warnings(tempo_map, track.fader.start_s)
                elif "chords" in entry:
                    track.notes = _chords(text(entry["chords"], "chords"), format.bpm, tempo_map, key)
                    warnings += track.notes.warnings
        with at("master"):
            if not isinstance(master := document.get("master", {}), dict):
                raise InputError("there is one master. Start it with [master], in single brackets.")
            master = known_keys(master, (*_CHAIN_KEYS, *Loudness.parameters()))
            chain, loudness = _chain(master, path.parent), _settings(Loudness, master)
            lanes, _ = _automation(master, chain, tempo_map, has_fader=False)
        inputs += [
            file for each in (chain, *(track.chain for track in tracks)) for file in files_read_by(each)
        ]
        target_lufs = loudness.loudness_lufs if "loudness_lufs" in master else None
        ceiling_db = loudness.true_peak_db if master.keys() & Loudness.parameters() else None
        title = text(document.get("title", path.stem), "title")
        return Remix(
            title,
            format,
            tracks,
            _render_order(tracks),
            chain,
            lanes,
            target_lufs,
            ceiling_db,
            inputs,
            tempo_map,
            span_in(document, "tail", is_place=False) or Span(),
            _with_lead_in(tempo_map, lead_s),
            key,
            warnings,
        )


def _start_of(entry: dict[str, Any]) -> Span:
    return span_in(entry, "start", is_place=True) or Span()


def _tempo_map(midi: Path, start: Span, given: list[Metre]) -> tuple[TempoMap, float]:
    """That of a MIDI file which begins at `start`; and that in seconds. `given` metres overrule its own."""
    in_file = read_midi_song(midi).song.tempo_map
    own = TempoMap(in_file.tempos, given or in_file.metres)
    start_s = start.end_s(TempoMap(own.tempos[:1], own.metres[:1]))
    changes = [each._replace(start_s=start_s + each.start_s) for each in own.tempos]
    bars = [each._replace(start_s=start_s + each.start_s) for each in own.metres]
    return TempoMap(changes, bars), start_s


def _with_lead_in(tempo_map: TempoMap, start_s: float) -> TempoMap:
    """In a project, changes must fall on bar lines. So whole bars lead in, at any tempo that fits."""
    _, numerator, denominator = tempo_map.metres[0]
    bar_beats, allowed = 4 * numerator / denominator, Settings.bpm
    lead_beats = bar_beats * max(1, round(tempo_map.beats(start_s) / bar_beats))
    has_changes = len(tempo_map.tempos) + len(tempo_map.metres) > 2
    if not (
        start_s and has_changes and allowed.low <= (lead_bpm := 60 * lead_beats / start_s) <= allowed.high
    ):
        return tempo_map
    first, *later = tempo_map.tempos
    return TempoMap(
        [Tempo(0.0, round(lead_bpm, 9)), first._replace(start_s=start_s), *later], tempo_map.metres
    )


def _settings(kind: type[P], table: dict[str, Any]) -> P:
    return kind(**{key: value for key, value in table.items() if key in kind.parameters()})


def _track(entry: dict[str, Any], folder: Path, tempo_map: TempoMap) -> Track:
    if "source" not in entry:
        raise InputError('it has no source. Add a line such as source = "song.wav".')
    if "midi" in entry and "chords" in entry:
        raise InputError("it has both midi and chords. Keep one.")
    source, chain = path_in(folder, entry["source"], "source"), _chain(entry, folder)
    audio_track = _settings(Input, entry).audio_track if "audio_track" in entry else None
    with AudioReader(source, audio_track):  # found wanting now, and not after minutes of work
        stem = match_name(entry["stem"], STEMS, "stem") if "stem" in entry else None
    method, carrier, side_chain = (
        text(entry[key], key) if key in entry else None for key in ("method", "carrier", "side_chain")
    )
    if carrier and not chain.uses_carrier:
        raise InputError('it has a carrier but no vocoder to take it. Add preset = "vocoder".')
    name = text(entry.get("name", stem or source.stem), "name")
    fader = _settings(Fader, {**entry, "start_s": _start_of(entry).end_s(tempo_map)})
    lanes, fader_curves = _automation(entry, chain, tempo_map, has_fader=True)
    clip = clip_of(entry, fader.start_s, tempo_map, stem)
    return Track(
        name, source, stem, method, chain, fader, None, carrier, lanes, fader_curves, audio_track, clip,
        side_chain,
    )  # fmt: skip


def _chords(sheet: str, bpm: float, tempo_map: TempoMap, key: Key | None) -> SongMap:
    """They keep one tempo, whatever the remix's does later."""
    if sheet.strip().lower() == AUTO or sheet.strip().lower().endswith(SHEET_SUFFIXES):
        raise InputError("chords takes the chords themselves. Paste them there, between triple quotes.")
    metre = tempo_map.metres[0][1:]
    chords = song_of(sheet, SongMap(TempoMap.steady(bpm, metre), has_tempo=True, repeats=True), bpm, key)
    as_written = read_sheet(sheet, key=key, metre=metre)
    if not as_written.has_tempo or [tempo.bpm for tempo in as_written.tempo_map.tempos] == [bpm]:
        return chords
    warning = f"a sheet's tempo gives way to the remix's {bpm:g} bpm. Set bpm at the top."
    return replace(chords, warnings=(*chords.warnings, warning))


def _chain(entry: dict[str, Any], folder: Path) -> Chain:
    """The preset's effects, then the inline ones."""
    inline: dict[str, Any] = {key: entry[key] for key in ("chain", "control") if key in entry}
    first = None
    if "preset" in entry:
        preset = text(entry["preset"], "preset")
        first = read_plan(path_in(folder, preset, "preset") if is_path(preset) else preset)
    plan = plan_of({"version": schema.VERSION, **inline}, folder, after=first)
    chain = build_chain(plan)
    if not isinstance(changes := entry.get("set", {}), dict):
        raise InputError("set must be a table, as in set = { vocoder.mix = 0.8 }.")
    for key, value in changes.items():
        dotted = isinstance(value, dict) and "." not in key
        for target, each in (
            {f"{key}.{name}": each for name, each in value.items()}.items() if dotted else [(key, value)]
        ):
            node, parameter = chain.locate(target)
            node.set(parameter, each)
    for node_id, node in chain.nodes_by_id().items() if "chords" in entry else ():
        for name, value in plan.by_id[node_id].recipe.traits.settings_for_chords(node.get).items():
            node.set(name, value)
    return chain


def _automation(
    entry: dict[str, Any], chain: Chain, tempo_map: TempoMap, *, has_fader: bool
) -> tuple[list[Lane], dict[str, Curve]]:
    lanes, fader_curves = [], {}
    for number, table in enumerate(tables(entry.get("automation", []), "automation"), 1):
        with at(f"automation entry {number}"):
            table = known_keys(table, ("target", "points"))
            target = text(table.get("target"), "target")
            if has_fader and "." not in target:
                name = match_name(target, ("gain_db", "pan"), "track setting")
                fader_curves[name] = Curve.checked(table.get("points"), Fader.parameters()[name], tempo_map)
            else:
                node, name = chain.locate(target)
                lanes.append(
                    Lane(node, name, Curve.checked(table.get("points"), node.declaration(name), tempo_map))
                )
    return lanes, fader_curves


def _render_order(tracks: list[Track]) -> list[Track]:
    names, needs = [track.name for track in tracks], {}
    for index, track in enumerate(tracks):
        with at(f"track {index + 1}"):
            track.carrier = _feeder(track.carrier, names, "carrier")
            track.side_chain = _feeder(track.side_chain, names, "side chain")
        needs[index] = [names.index(name) for name in track.feeders]
    try:
        return [tracks[index] for index in TopologicalSorter(needs).static_order()]
    except CycleError as error:
        circle = " to ".join(repr(names[index]) for index in error.args[1])
        raise InputError(
            f"the side chains or carriers run in a circle, from {circle}. Take one out."
        ) from None


def _feeder(given: str | None, names: list[str], role: str) -> str | None:
    """The name as its track spells it."""
    if not given:
        return None
    name = match_name(given, names, f"{role} track")
    if names.count(name) > 1:
        raise InputError(f"two tracks are called {name!r}. Give the {role} its own name.")
    return name
