"""Reads and checks a remix file."""

from graphlib import CycleError, TopologicalSorter
from pathlib import Path
from typing import Any, TypeVar

from bridge.chain.chain import Chain
from bridge.files.midi import first_bpm, read_midi
from bridge.files.reader import AudioReader
from bridge.files.toml import read_toml
from bridge.presets import schema
from bridge.presets.load import chain_from_document, load_preset, play_chords_as_written
from bridge.presets.locate import is_path
from bridge.presets.schema import at, known_keys, path_in, tables, text
from bridge.remix.automation import Curve, Lane
from bridge.remix.model import STEMS, Fader, Format, Loudness, Remix, Track
from effects.core.errors import InputError, match_name
from effects.core.parameters import Parameterised
from effects.core.progression import Progression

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
    *_CHAIN_KEYS,
    *Fader.parameters(),
)

P = TypeVar("P", bound=Parameterised)


def load_remix(path: Path) -> Remix:
    document = read_toml(path, "a remix")
    with at(str(path)):
        schema.check_version({key.lower(): value for key, value in document.items()}, VERSION)
        document = known_keys(document, ("version", "title", "track", "master", *Format.parameters()))
        entries, format, inputs = (
            tables(document.get("track", []), "track"),
            _settings(Format, document),
            [path],
        )
        if not 1 <= len(entries) <= MAX_TRACKS:
            raise InputError(f"a remix has 1 to {MAX_TRACKS} tracks. Start each with [[track]].")
        tracks = []
        for number, entry in enumerate(entries, 1):
            with at(f"track {number}"):
                entries[number - 1] = entry = known_keys(entry, _TRACK_KEYS)
                inputs += [
                    path_in(path.parent, entry[key], key) for key in ("source", "midi") if key in entry
                ]
                if "midi" in entry and "bpm" not in document:
                    document["bpm"] = format.bpm = min(1000, max(10, first_bpm(inputs[-1])))
        for number, entry in enumerate(entries, 1):
            with at(f"track {number}"):
                tracks.append(_track(entry, path.parent, format.bpm))
        with at("master"):
            if not isinstance(master := document.get("master", {}), dict):
                raise InputError("there is one master. Start it with [master], in single brackets.")
            master = known_keys(master, (*_CHAIN_KEYS, *Loudness.parameters()))
            chain, loudness = _chain(master, path.parent), _settings(Loudness, master)
            lanes, _ = _automation(master, chain, has_fader=False)
        target_lufs = loudness.loudness_lufs if "loudness_lufs" in master else None
        ceiling_db = loudness.true_peak_db if master.keys() & Loudness.parameters() else None
        title = text(document.get("title", path.stem), "title")
        return Remix(
            title, format, tracks, _render_order(tracks), chain, lanes, target_lufs, ceiling_db, inputs
        )


def _settings(kind: type[P], table: dict[str, Any]) -> P:
    return kind(**{key: value for key, value in table.items() if key in kind.parameters()})


def _track(entry: dict[str, Any], folder: Path, bpm: float) -> Track:
    if "source" not in entry:
        raise InputError('it has no source. Add a line such as source = "song.wav".')
    if "midi" in entry and "chords" in entry:
        raise InputError("it has both midi and chords. Keep one.")
    source, chain = path_in(folder, entry["source"], "source"), _chain(entry, folder)
    with AudioReader(source):  # found wanting now, and not after minutes of work
        stem = match_name(entry["stem"], STEMS, "stem") if "stem" in entry else None
    notes: list[Any] | Progression | None = None
    if "midi" in entry:
        notes = read_midi(path_in(folder, entry["midi"], "midi"))
    elif "chords" in entry:
        notes = Progression(text(entry["chords"], "chords"), bpm)
        play_chords_as_written(chain)
    method, carrier = (text(entry[key], key) if key in entry else None for key in ("method", "carrier"))
    if carrier and not chain.uses_carrier:
        raise InputError('it has a carrier but no vocoder to take it. Add preset = "vocoder".')
    name = text(entry.get("name", stem or source.stem), "name")
    fader = _settings(Fader, entry)
    return Track(
        name, source, stem, method, chain, fader, notes, carrier, *_automation(entry, chain, has_fader=True)
    )


def _chain(entry: dict[str, Any], folder: Path) -> Chain:
    """The preset's effects, then the inline ones."""
    inline: dict[str, Any] = {key: entry[key] for key in ("chain", "control") if key in entry}
    first = None
    if "preset" in entry:
        preset = text(entry["preset"], "preset")
        first = load_preset(path_in(folder, preset, "preset") if is_path(preset) else preset)
    chain = chain_from_document({"version": schema.VERSION, **inline}, folder, after=first)
    if not isinstance(changes := entry.get("set", {}), dict):
        raise InputError("set must be a table, as in set = { vocoder.mix = 0.8 }.")
    for key, value in changes.items():
        dotted = isinstance(value, dict) and "." not in key
        for target, each in (
            {f"{key}.{name}": each for name, each in value.items()}.items() if dotted else [(key, value)]
        ):
            node, parameter = chain.locate(target)
            node.set(parameter, each)
    return chain


def _automation(
    entry: dict[str, Any], chain: Chain, *, has_fader: bool
) -> tuple[list[Lane], dict[str, Curve]]:
    lanes, fader_curves = [], {}
    for number, table in enumerate(tables(entry.get("automation", []), "automation"), 1):
        with at(f"automation entry {number}"):
            table = known_keys(table, ("target", "points"))
            target = text(table.get("target"), "target")
            if has_fader and "." not in target:
                name = match_name(target, ("gain_db", "pan"), "track setting")
                fader_curves[name] = Curve.checked(table.get("points"), Fader.parameters()[name])
            else:
                node, name = chain.locate(target)
                lanes.append(Lane(node, name, Curve.checked(table.get("points"), node.declaration(name))))
    return lanes, fader_curves


def _render_order(tracks: list[Track]) -> list[Track]:
    names, needs = [track.name for track in tracks], {}
    for index, track in enumerate(tracks):
        if track.carrier:
            with at(f"track {index + 1}"):
                track.carrier = match_name(track.carrier, names, "carrier track")
                if names.count(track.carrier) > 1:
                    raise InputError(
                        f"two tracks are called {track.carrier!r}. Give the carrier its own name."
                    )
        needs[index] = [names.index(track.carrier)] if track.carrier else []
    try:
        return [tracks[index] for index in TopologicalSorter(needs).static_order()]
    except CycleError as error:
        circle = " to ".join(repr(names[index]) for index in error.args[1])
        raise InputError(f"the carriers run in a circle, from {circle}. Take one out.") from None
