"""Opens plug-ins through pedalboard. Every use of its private parts is here."""

import re
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import pedalboard
from pedalboard._pedalboard import (
    PARAMETER_NAME_REGEXES_TO_IGNORE,
    AudioProcessorParameter,
    ReadOnlyDictWrapper,
    _PythonExternalPluginMixin,
)

from effects.core.errors import suggest

# VST3 has no MIDI controllers, so a plug-in offers 2,080 parameters for them. This is DPF's name for those.
PARAMETER_NAME_REGEXES_TO_IGNORE.add(re.compile(r"MIDI Ch\. \d+ CC \d+"))
_EVERY_NAME = re.compile("")


def open_plugin(path: Path, part: str, warm_up_s: float) -> Any:
    """pedalboard waits up to `warm_up_s` for an instrument to sound, now and at every reset."""
    with _unsurveyed():
        return pedalboard.load_plugin(_loadable(path), {}, part or None, warm_up_s)


def part_names(path: Path) -> list[str]:
    """The plug-ins in a file."""
    is_unit = path.suffix.lower() == ".component" and sys.platform == "darwin"
    kind = pedalboard.AudioUnitPlugin if is_unit else pedalboard.VST3Plugin
    return list(kind.get_plugin_names_for_file(_loadable(path)))


def set_state(plugin: Any, state: bytes) -> None:
    with _unsurveyed():
        plugin.raw_state = state


def set_preset(plugin: Any, vstpreset: bytes) -> None:
    with _unsurveyed():
        plugin.preset_data = vstpreset


def handles(plugin: Any) -> dict[int, Any]:
    """The parameters that a user may move, by index. They last until the plug-in is reset."""
    return {
        each.index: each
        for each in plugin._parameters
        # What cannot be automated is a meter or the host's own business.
        if each.is_automatable and not any(name.match(each.name) for name in PARAMETER_NAME_REGEXES_TO_IGNORE)
    }


def shown_text(plugin: Any, name: str) -> str:
    """What the plug-in shows for a parameter at this moment."""
    return str(plugin._get_parameter(name).string_value)


def resend(handle: Any, raw: float) -> None:
    """Set a parameter even if it shows that value already, as it may after a program that did not sound."""
    if handle.raw_value == raw:  # pedalboard passes on only a change
        handle.raw_value = 1.0 if raw < 0.5 else 0.0
    handle.raw_value = raw


def surveyed_parameters(plugin: Any) -> dict[str, Any]:
    """By their names in Python, with what each shows along its whole travel."""
    surveyed = (
        AudioProcessorParameter(plugin, each.name) for each in handles(plugin).values() if _has_choice(each)
    )
    return {each.python_name: each for each in surveyed if each.python_name}


def _has_choice(handle: Any) -> bool:
    """pedalboard would set one that has none a thousand times, and a reverb may load its room at each."""
    places = [step / 7 for step in range(8)]
    if len(shown := {handle.get_text_for_raw_value(raw) for raw in places}) == 1:
        before = handle.raw_value
        for raw in (0.0, 0.5, 1.0):  # some show only the value that they have
            handle.raw_value = raw
            shown.add(handle.string_value)
        handle.raw_value = before
    return len(shown) > 1


@contextmanager
def _unsurveyed() -> Iterator[None]:
    """Keep pedalboard from surveying every parameter, which can take many seconds. The probe has done it."""
    PARAMETER_NAME_REGEXES_TO_IGNORE.add(_EVERY_NAME)
    try:
        yield
    finally:
        PARAMETER_NAME_REGEXES_TO_IGNORE.discard(_EVERY_NAME)


def _loadable(path: Path) -> str:
    """On Windows pedalboard wants the library inside a bundle, and elsewhere the bundle."""
    if sys.platform == "win32" and path.is_dir():
        libraries = sorted(path.glob("Contents/x86_64-win/*.vst3"), key=lambda each: each.name != path.name)
        return str(next(iter(libraries), path))
    return str(path)


@cache
def extend_vst3_plugins(further: Callable[[Any], Mapping[str, Any]]) -> None:
    """Give a VST3 the parameters that `further` finds for it, each with a `value`. It refuses other names.

    A plug-in that has none is as before. A subclass would not do: a `Pedalboard` keeps only the C++ half of
    a plug-in, and hands that back as a plain `VST3Plugin`.
    """
    kind: Any = pedalboard.VST3Plugin
    plain: Any = _PythonExternalPluginMixin

    def further_for(plugin: Any, name: str) -> Mapping[str, Any]:
        return {} if name.startswith("_") or hasattr(kind, name) else further(plugin)

    def no_such(plugin: Any, name: str) -> AttributeError:
        return AttributeError(f"{plugin.name} has no parameter {name!r}. {suggest(name, plugin.parameters)}")

    def read(plugin: Any, name: str) -> Any:
        if name in (added := further_for(plugin, name)):
            return added[name].value
        if added and not plugin._get_parameter_by_python_name(name):
            raise no_such(plugin, name)
        return plain.__getattr__(plugin, name)

    def write(plugin: Any, name: str, value: Any) -> None:
        if name in (added := further_for(plugin, name)):
            added[name].value = value
        elif added and not plugin._get_parameter_by_python_name(name):
            raise no_such(plugin, name)
        else:
            plain.__setattr__(plugin, name, value)

    kind.__getattr__, kind.__setattr__ = read, write
    kind.__dir__ = lambda plugin: [*plain.__dir__(plugin), *further(plugin)]
    kind.parameters = property(lambda plugin: ReadOnlyDictWrapper(plugin._get_parameters() | further(plugin)))
