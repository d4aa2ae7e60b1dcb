"""The parameters of the chain inside a plug-in from `as_plugin`. Only the plug-in's state holds them."""

import math
import struct
from functools import lru_cache
from typing import Any

from bridge.chain.control import Control
from bridge.plugins.opening import shown_text
from bridge.presets.document import Document
from bridge.presets.load import build_node
from bridge.presets.locate import user_folder
from bridge.presets.plan import NodePlan, Plan
from bridge.vst3.bundle import NAME
from bridge.vst3.project import StoredProject
from bridge.vst3.state import read_state, send_setting
from effects.core.errors import InputError
from effects.core.events import MACRO_STEPS, MACROS
from effects.core.parameters import Choice, Integer, Number, Parameter, Switch

PRESET_NAME = "chain"
_SHELLS_OWN = ("bypass", "preset", "panel", "status", "program", *(f"macro_{n + 1}" for n in range(MACROS)))
_TRAVEL = Number(0, 0, 1, "A parameter's position").named("raw_value")


class ChainParameter:
    """With the attributes of pedalboard's `AudioProcessorParameter`, and `value`."""

    def __init__(self, plugin: Any, name: str, node_id: str, declaration: Parameter[Any]) -> None:
        self._plugin, self._node_id, self._declaration = plugin, node_id, declaration
        self._sweep = Control(None, declaration.name, macro=1)
        self.name = self.python_name = name
        self.label = self.units = declaration.unit or None
        self.type = type(declaration.default)
        self.min_value: Any = None
        self.max_value: Any = None
        self.step_size = 1 if isinstance(declaration, Integer | Switch) else None
        self.valid_values: list[Any] = []
        if isinstance(declaration, Number | Integer):
            self.min_value, self.max_value = self.type(declaration.low), self.type(declaration.high)
        elif isinstance(declaration, Switch):
            self.min_value, self.max_value, self.valid_values = False, True, [False, True]
        elif isinstance(declaration, Choice):
            self.valid_values = [*declaration.choices]
            self._sweep = Control(None, declaration.name, max=declaration.choices[-1], macro=1)
        self.range = (self.min_value, self.max_value, self.step_size)

    @property
    def value(self) -> Any:
        node, moved = self._as_it_stands()
        if moved:
            return moved[0].value_for(moved[1], self._declaration)
        return node.value(self._declaration.name)

    @value.setter
    def value(self, wanted: Any) -> None:
        declaration = self._declaration
        wanted = declaration.note_value_in(wanted) or declaration.check(wanted)
        if wanted == self.value:
            return
        if moved := self._as_it_stands()[1]:  # it would overrule the value at the next reset
            raise InputError(
                f"{self.name} follows macro_{moved[0].macro}, which has been moved. Set that instead, "
                "or make a new plug-in."
            )
        for name, value in {declaration.name: wanted, **self._overwritten_by(wanted)}.items():
            send_setting(self._plugin, f"{self._node_id}.{name}", value)
        if wanted != self.value:
            raise InputError(f"{self.name} could not be set: {shown_text(self._plugin, 'Status')}")

    @property
    def string_value(self) -> str:
        return str(self.value)

    @property
    def raw_value(self) -> float:
        """From 0 to 1. Text and note values have no place there, and give 0."""
        value = self.value
        if not self._has_travel or self._declaration.note_value_in(value):
            return 0.0
        return self._sweep.macro_position(value, self._declaration) / MACRO_STEPS

    @raw_value.setter
    def raw_value(self, raw: float) -> None:
        if math.isclose(_TRAVEL.check(raw), self.raw_value):  # as when all are put back as they were
            return
        if not self._has_travel:
            raise InputError(f"{self.name} is text, which has no raw_value. Set it as an attribute.")
        self.value = self._sweep.value_for(round(raw * MACRO_STEPS), self._declaration)

    def __repr__(self) -> str:
        return f"<{self.name}={self.value!r}: {self._declaration.allowed}>"

    @property
    def _has_travel(self) -> bool:
        return isinstance(self._declaration, Number | Integer | Switch | Choice)

    def _overwritten_by(self, wanted: Any) -> dict[str, Any]:
        """What a hosted plug-in's program changes, which the stored values would otherwise overrule."""
        plan, own_name = self._as_it_stands()[0], self._declaration.name
        if not (plan.recipe.plugin and own_name in plan.recipe.effect_class.programs()):
            return {}
        (node := build_node(plan, [])).set(own_name, wanted)
        return {name: node.get(name) for name, value in plan.values.items() if node.get(name) != value}

    def _as_it_stands(self) -> tuple[NodePlan, tuple[Control, int] | None]:
        """Its node, and the control and step of a moved macro that is tied to it."""
        stored, macros = read_state(self._plugin)
        node = _plan_in(stored).node(self._node_id)
        tied = [each for each in node.controls if each.parameter == self._declaration.name]
        return node, next(((each, macros[each.macro]) for each in tied[::-1] if each.macro in macros), None)


def parameters_of(plugin: Any) -> dict[str, ChainParameter]:
    """By their names as attributes. Any other plug-in has none."""
    if f"{plugin.name}.vst3" != NAME:
        return {}
    try:
        plan = _plan_in(read_state(plugin)[0])
    except (InputError, RuntimeError, struct.error):
        return {}
    found: dict[str, ChainParameter] = {}

    def is_taken(name: str) -> bool:
        return name in found or name in _SHELLS_OWN or hasattr(type(plugin), name)

    for node in (each for each in plan.walk() if each.has_entry):
        for name, declaration in node.recipe.declarations.items():
            if len(plan.nodes) > 1 or node is not plan.nodes[0] or is_taken(name):
                name = f"{node.id.replace('-', '_')}_{name}"
            while is_taken(name):
                name += "_"
            found[name] = ChainParameter(plugin, name, node.id, declaration)
    return found


@lru_cache(4)
def _plan_in(stored: bytes) -> Plan:
    """Of the preset that plays. It is empty unless the project is one of `as_plugin`."""
    project = StoredProject.read(stored)
    if PRESET_NAME not in project.documents or project.preset not in project.documents:
        return Plan()
    return Document(project.documents[project.preset].unpacked(project.preset), user_folder()).plan
