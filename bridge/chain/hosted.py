"""A VST3 or Audio Unit as one of our effects, with declared parameters and a saved state."""

import base64
import binascii
import math
import re
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from bridge.chain.native.external import ExternalAdapter, open_instance
from bridge.files.errors import PathLike
from bridge.plugins.editor import edited_state
from bridge.plugins.opening import handles, resend, set_state
from bridge.plugins.scan import PluginInfo, find_plugin
from effects.core.block import StreamSpec
from effects.core.errors import InputError
from effects.core.parameters import Choice, Number, Parameter, Parameterised, Switch

_TAKEN_NAMES = ("id", "effect", "plugin", "plugin_name", "bypass", "wet", "info", "source")
_PROGRAM = re.compile(r"(\w+_)?(program|preset|patch)s?(_number|_index|_change)?")


class Knob:
    """Converts between what a parameter shows and its position from 0 to 1."""

    def __init__(self, found: dict[str, Any]) -> None:
        self.index: int = found["index"]
        self.is_program = bool(_PROGRAM.fullmatch(found["name"]))
        self._raws, self._values = np.array(found["raws"]), found["values"]
        self.declaration: Parameter[Any]
        help = f"The plug-in's {found['name'].replace('_', ' ')}"
        if all(isinstance(each, bool) for each in self._values):
            self.declaration = Switch(self.shown(found["raw"]), help)
        elif self._is_a_number():
            self._values = np.nan_to_num(self._values, neginf=-200, posinf=1e9)
            self.declaration = Number(0, float(self._values.min()), float(self._values.max()), help)
            self.declaration.default = self.shown(found["raw"])
        else:
            self._values = [str(each) for each in self._values]
            self.declaration = Choice(self.shown(found["raw"]), list(dict.fromkeys(self._values)), help)

    def shown(self, raw: float) -> Any:
        if isinstance(self._values, list):
            return self._values[int(np.argmin(np.abs(self._raws - raw)))]
        if len(self._values) < 100:  # it moves in steps, each of which starts at its raw value
            return float(self._values[max(0, np.searchsorted(self._raws, raw + 1e-6) - 1)])
        value = float(f"{np.interp(raw, self._raws, self._values):.5g}")
        return min(float(self._values.max()), max(float(self._values.min()), value))

    def raw(self, value: Any) -> float:
        if isinstance(self._values, list):
            return float(self._raws[self._values.index(value)])
        way = 1 if self._values[-1] > self._values[0] else -1
        return float(np.interp(value, self._values[::way], self._raws[::way]))

    def _is_a_number(self) -> bool:
        if not all(isinstance(each, float) and not math.isnan(each) for each in self._values):
            return False
        steps = np.diff(self._values)
        return bool((steps >= 0).all() or (steps <= 0).all())


class HostedPlugin(ExternalAdapter):
    """`load_plugin` makes a subclass of this for each plug-in."""

    stereo = Switch(False, "Gives two channels even from a mono input", live=False)

    info: ClassVar[PluginInfo]
    source: ClassVar[str]
    """The name or path that it was asked for by."""
    _knobs: ClassVar[dict[str, Knob]]

    def __init__(self) -> None:
        try:
            super().__init__(open_instance(self.info), self.info)
        except (ImportError, RuntimeError, ValueError) as error:
            raise InputError(
                f"{self.info.path} does not load: {error} Run `vocalboard plugins --rescan`."
            ) from None
        self._take_handles()

    @property
    def state(self) -> str:
        """All of the plug-in's settings, in its own format, as base64."""
        self._deliver_values()
        return base64.b64encode(self.plugin.raw_state).decode()

    @state.setter
    def state(self, text: str) -> None:
        try:
            set_state(self.plugin, base64.b64decode("".join(text.split()), validate=True))
        except (binascii.Error, ValueError):
            raise InputError("state is not base64. Remove the line, or save it again with --edit.") from None
        self._start_over()

    def show_editor(self) -> None:
        """Open the plug-in's own window, and wait until it is closed."""
        state = edited_state(self.info.path, self.info.part, self.info.name, base64.b64decode(self.state))
        self.state = base64.b64encode(state).decode()

    def keeps_stereo(self) -> bool:
        return self.stereo

    def start(self, spec: StreamSpec) -> None:
        try:
            super().start(spec)
        finally:  # a reset may load the plug-in anew
            self._take_handles()

    def parameter_changed(self, parameter: Parameter[Any]) -> None:
        super().parameter_changed(parameter)
        if knob := self._knobs.get(parameter.name):
            move = self._change_program if knob.is_program else self._move
            move(knob.index, knob.raw(getattr(self, parameter.name)))

    @classmethod
    def programs(cls) -> list[str]:
        """The parameters that overwrite the others when they change."""
        return [name for name, knob in cls._knobs.items() if knob.is_program]

    @classmethod
    def programs_first(cls, values: dict[str, Any]) -> dict[str, Any]:
        """The order in which to set `values`."""
        return dict(sorted(values.items(), key=lambda item: item[0].lower() not in cls.programs()))

    def _move(self, index: int, raw: float) -> None:
        self._handles[index].raw_value = raw

    def _change_program(self, index: int, raw: float) -> None:
        self._deliver_values()  # or older values would arrive after the program
        before = {each: handle.raw_value for each, handle in self._handles.items() if each != index}
        self._move(index, raw)
        self._deliver_values()
        # In some plug-ins a program changes only what is shown, and the host is left to pass that on.
        for each, old in before.items():
            if (new := self._handles[each].raw_value) != old:
                resend(self._handles[each], new)
        self._read_back()

    def _deliver_values(self) -> None:
        """A plug-in learns of new values only with a block of audio. In a stream, one is on its way."""
        if self._spec is None:
            self._accepts(self.info.channels[0], StreamSpec(48000, 1))

    def _take_handles(self) -> None:
        self._handles = handles(self.plugin)

    def _read_back(self) -> None:
        vars(self).update(
            {name: knob.shown(self._handles[knob.index].raw_value) for name, knob in self._knobs.items()}
        )

    def _start_over(self) -> None:
        self._take_handles()
        self._read_back()
        self.reset()


def hosted_class(info: PluginInfo, source: str) -> type[HostedPlugin]:
    knobs = {}
    for found in info.parameters:
        clashes = found["name"] in _TAKEN_NAMES or hasattr(HostedPlugin, found["name"])
        knobs["plugin_" * clashes + found["name"]] = Knob(found)
    members = {name: knob.declaration for name, knob in knobs.items()}
    name = re.sub(r"\W", "", info.name) or "Plugin"
    return type(
        name,
        (HostedPlugin,),
        {**members, "info": info, "source": source, "_knobs": knobs, "__module__": __name__},
    )


def load_plugin(name_or_path: PathLike, *, plugin_name: str = "", **parameters: Any) -> HostedPlugin:
    """Return a VST3 or Audio Unit for use in a `Chain`, once a child process has tried it.

    plugin_name: which plug-in, in a file that holds several.
    parameters: by the names that `vocalboard plugins NAME` shows; `state` is applied first.
    """
    info = find_plugin(name_or_path, part=plugin_name)
    plugin = hosted_class(info, source_of(name_or_path, info))()
    if "state" in parameters:
        plugin.state = parameters.pop("state")
    Parameterised.__init__(plugin, **plugin.programs_first(parameters))
    return plugin


def source_of(asked: PathLike, info: PluginInfo) -> str:
    """What a preset should say: the name if that was given, which works on any computer."""
    return str(asked) if not Path(asked).suffix and Path(asked).name == str(asked) else info.path.as_posix()
