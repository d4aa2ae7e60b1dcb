"""A plug-in takes each parameter as a position from 0 to 1. A knob declares it, in its own unit."""

import math
import re
from typing import Any

import numpy as np

from bridge.plugins.info import LV2_PRESET
from effects.core.parameters import Choice, Integer, Number, Parameter, Switch

_PROGRAM = re.compile(r"(\w+_)?(program|preset|patch)s?(_number|_index|_change)?")


class Knob:
    """`found` is one of `PluginInfo.parameters`."""

    is_program = False
    """Whether it overwrites the others when it changes."""

    def __init__(self, found: dict[str, Any]) -> None:
        self.index: int = found["index"]
        self.declaration: Parameter[Any]

    def shown(self, raw: float) -> Any:
        raise NotImplementedError

    def raw(self, value: Any) -> float:
        raise NotImplementedError


def knob_for(found: dict[str, Any]) -> Knob:
    if found["index"] == LV2_PRESET:
        return _PresetKnob(found)
    return _SurveyedKnob(found) if "values" in found else _PortKnob(found)


class _SurveyedKnob(Knob):
    """A VST3 says only what it shows at each position."""

    def __init__(self, found: dict[str, Any]) -> None:
        super().__init__(found)
        self.is_program = bool(_PROGRAM.fullmatch(found["name"]))
        self._raws, self._values = np.array(found["raws"]), found["values"]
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


class _PortKnob(Knob):
    """An LV2 states its range, along which the position runs evenly."""

    def __init__(self, found: dict[str, Any]) -> None:
        super().__init__(found)
        self._kind, self._choices = found["kind"], found.get("choices", {})
        self._low, self._high = low, high = found["low"], found["high"]
        default, help = self.shown(found["raw"]), f"The plug-in's {found['help']}"
        if self._kind == "switch":
            self.declaration = Switch(default, help)
        elif self._kind == "choice":
            self.declaration = Choice(default, [*self._choices], help)
        elif self._kind == "integer":
            self.declaration = Integer(default, math.ceil(low), math.floor(high), help)
        else:
            self.declaration = Number(default, low, high, help, log=found["log"])

    def shown(self, raw: float) -> Any:
        low, high = self._low, self._high
        value = low + raw * (high - low)
        if self._kind == "switch":
            return value > max(0, low)
        if self._kind == "choice":
            return min(self._choices, key=lambda label: abs(self._choices[label] - value))
        if self._kind == "integer":
            return min(math.floor(high), max(math.ceil(low), round(value)))
        # A position has single precision, which leaves seven digits of the way from the lowest value.
        digits = 5 - math.floor(math.log10(max(abs(value), abs(low), 1e-30)))
        return float(min(high, max(low, round(value, digits))))

    def raw(self, value: Any) -> float:
        if self._kind == "switch":
            return float(value)
        wanted = self._choices[value] if self._kind == "choice" else value
        raw: float = (wanted - self._low) / (self._high - self._low)
        return raw if self._kind == "number" else self._not_short(raw, wanted)

    def _not_short(self, raw: float, wanted: float) -> float:
        """Plug-ins cut a value off to get a whole number, so 2.9999998 must not stand for 3."""
        low, span = np.float32(self._low), np.float32(self._high) - np.float32(self._low)
        position, outwards = np.float32(raw), np.float32(1 if wanted > 0 else 0)
        while abs(low + span * position) < abs(np.float32(wanted)) and position != outwards:
            position = np.nextafter(position, outwards)
        return float(position)


class _PresetKnob(Knob):
    """It has no position. An LV2's presets are loaded by name."""

    is_program = True

    def __init__(self, found: dict[str, Any]) -> None:
        super().__init__(found)
        self.declaration = Choice(found["presets"][0], found["presets"], "One of the plug-in's presets")
