"""Records what this version offers and stores. Run it once, at a release.

    python -m scripts.record_release [NAME]

It writes tests/release/NAME, which is the version unless given. First put remixes that use every key between
them into `remixes` there. It needs jackd, a C compiler and Debian's zam-plugins.
"""

import argparse
import inspect
import json
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pedalboard

import bridge
import effects
from bridge.chain.catalogue import catalogue
from bridge.cli.main import build_parser
from bridge.presets.locate import factory_folder
from bridge.remix.render import Remixed
from bridge.render.batch import Outcome
from bridge.render.render import Rendered
from effects.core.events import Event
from effects.hpr.split import HPRParts
from effects.pitch.tracker import PitchTrack
from effects.voice.split import VoiceParts
from scripts.record_stores import record_plug_in, record_routes, record_stores
from tests.support.release import MESSAGES, preset_levels_db, remix_levels_db

RELEASES = Path(__file__).parents[1] / "tests" / "release"
# Not exported, but exported functions hand them to the caller.
_RESULTS = (Event, HPRParts, Outcome, PitchTrack, Remixed, Rendered, VoiceParts)
_SAMPLE_VALUES = {"--rate": "48000", "--block": "128"}


def python_names() -> dict[str, Any]:
    """Each public name, with its arguments if it can be called."""
    things = {
        f"{each.__name__}.{name}": getattr(each, name) for each in (bridge, effects) for name in each.__all__
    }
    things.update((each.__name__, each) for each in _RESULTS)
    names: dict[str, Any] = {}
    for name, thing in things.items():
        names[name] = _arguments(thing)
        for member in _members(thing) if isinstance(thing, type) else ():
            found = inspect.getattr_static(thing, member, None)
            is_method = inspect.isfunction(found) or isinstance(found, classmethod)
            names[f"{name}.{member}"] = _arguments(getattr(thing, member)) if is_method else None
    return names


def effect_parameters() -> dict[str, Any]:
    """Keyed as EFFECT.PARAMETER."""
    declared = {name: entry.parameters for name, entry in catalogue().items()}
    declared["Node"] = bridge.Node.parameters()
    kept = ("kind", "default", "live", "low", "high", "choices")
    return {
        f"{effect}.{name}": {key: value for key, value in each.as_data().items() if key in kept}
        for effect, parameters in declared.items()
        for name, each in parameters.items()
    }


def command_lines(parser: argparse.ArgumentParser, start: tuple[str, ...] = ()) -> Iterator[str]:
    """The shortest line for each command, and one for each spelling and choice of each flag."""
    actions = [each for each in parser._actions if each.dest not in ("help", "version")]
    commands = next((each for each in actions if isinstance(each, argparse._SubParsersAction)), None)
    needed = [each for each in actions if each.required and each is not commands]
    if start and not (commands and commands.required):
        one_of = [group._group_actions for group in parser._mutually_exclusive_groups if group.required]
        for action in (None, *(each for each in actions if each is not commands and each not in needed)):
            others = needed + [group[0] for group in one_of if action not in group]
            shortest = [*start, *(word for each in others for word in next(_spellings(each)))]
            yield from (" ".join(shortest + words) for words in (_spellings(action) if action else [[]]))
        for action in needed:
            rest = [word for each in needed if each is not action for word in next(_spellings(each))]
            if action.option_strings:
                yield from (" ".join([*start, *rest, *words]) for words in _spellings(action))
    for name, command in commands.choices.items() if commands else ():
        yield from command_lines(command, (*start, name))


def every_effect() -> bridge.Chain:
    """A chain of all that a preset can name, with no parameter at its default."""
    nodes = []
    for name, entry in catalogue().items():
        if keys := getattr(entry.effect_class, "child_keys", ()):
            effect = entry.effect_class.from_children([[bridge.Node(pedalboard.Gain(-3))] for _ in keys])
        elif name == "Convolution":
            continue
        else:
            effect = entry.effect_class()
        nodes.append(node := bridge.Node(effect, id=f"my-{name}", wet=0.5))
        for key, declaration in entry.parameters.items():
            node.set(key, _other_value(declaration.as_data()))
    nodes[0].bypass = True
    nodes[0].add_control(bridge.Control(21, "wet", 0.9, 0.1, "log", 3))
    return bridge.Chain(nodes, description='All of it: "é", ♭ and \\')


def _other_value(declared: dict[str, Any]) -> Any:
    default = declared["default"]
    match declared["kind"]:
        case "switch":
            return not default
        case "choice":
            return next((each for each in declared["choices"] if each != default), default)
        case "integer":
            return default + (1 if default < declared["high"] else -1)
        case "number":
            return round(
                default + (declared["high" if default < declared["high"] else "low"] - default) / 8, 2
            )
    return default


def _arguments(function: Any) -> list[list[Any]] | None:
    """The name, kind and default of each; a default that is no plain value is only said to be there."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:
        return None
    return [[each.name, each.kind.name, _spelt(each.default)] for each in parameters]


def _spelt(default: object) -> str | None:
    if default is inspect.Parameter.empty:
        return None
    is_plain = isinstance(default, float) or type(default) in (bool, int, str, tuple, type(None))
    return repr(default) if is_plain else ""


def _members(owner: type) -> list[str]:
    ours = [each for each in owner.__mro__ if each.__module__.startswith(("bridge.", "effects."))]
    names = {name for each in ours for name in (*vars(each), *inspect.get_annotations(each))}
    return sorted(name for name in names if name[0] != "_" or name == "__call__")


def _spellings(action: argparse.Action) -> Iterator[list[str]]:
    for flag in action.option_strings or [""]:
        start = [flag] if flag else []
        if action.nargs != 0:
            choices = action.choices[:1] if isinstance(action.choices, range) else action.choices
            yield from ([*start, str(value)] for value in choices or [_SAMPLE_VALUES.get(flag, "1")])
        if action.nargs == 0 or (flag and action.nargs == "?"):
            yield start


def _write_json(path: Path, sections: dict[str, dict[str, Any]]) -> None:
    """With one fact on each line."""
    texts = (
        f'"{title}": {{\n' + ",\n".join(f"{json.dumps(k)}: {json.dumps(v)}" for k, v in facts.items()) + "\n}"
        for title, facts in sections.items()
    )
    path.write_text("{\n" + ",\n".join(texts) + "\n}\n", encoding="utf-8")


def _record_presets(folder: Path) -> list[Path]:
    """Return those whose sound is to be kept. Users hold copies of the factory's."""
    whole_range = [bridge.Control(20, "gain_db"), bridge.Control(21, "cutoff_frequency_hz")]
    stored = {
        "every-effect": every_effect(),
        "plugin": bridge.load_plugin("ZamComp", threshold_db=-30, ratio=5),
        "learnt": bridge.Chain([bridge.Node(pedalboard.PeakFilter(), controls=whole_range)]),
    }
    for name, chain in stored.items():
        bridge.save_preset(chain, folder / f"{name}.toml")
    copies = [Path(shutil.copy(path, folder)) for path in sorted(factory_folder().glob("*.toml"))]
    return [folder / "learnt.toml", *copies]


def main() -> None:
    folder = RELEASES / (sys.argv[1] if sys.argv[1:] else version("vocalboard"))
    if (folder / "interface.json").exists():
        sys.exit(f"{folder} is recorded already, and a record never changes. Raise the version.")
    with tempfile.TemporaryDirectory() as scratch:
        for name in ("CONFIG", "CACHE", "LOG"):
            os.environ[f"VOCALBOARD_{name}"] = str(Path(scratch, name))
        presets, remixes = _record_presets(folder / "presets"), sorted(folder.glob("remixes/*.toml"))
        record_stores(folder)
        record_routes(folder)
        sounds = {
            "presets": {path.name: preset_levels_db(path) for path in presets},
            "remixes": {path.name: remix_levels_db(path, Path(scratch, "remixes")) for path in remixes},
            "plug-in": record_plug_in(folder),
        }
    _write_json(folder / "sounds.json", sounds)
    factory = {path.stem: bridge.load_preset(path) for path in sorted(factory_folder().glob("*.toml"))}
    interface = {
        "python": python_names(),
        "parameters": effect_parameters(),
        "commands": dict.fromkeys(command_lines(build_parser())),
        "presets": {name: list(chain.nodes_by_id()) for name, chain in factory.items()},
        "messages": dict.fromkeys(map(json.dumps, MESSAGES)),
    }
    _write_json(folder / "interface.json", interface)


if __name__ == "__main__":
    main()
