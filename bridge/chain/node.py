"""An effect's place in a chain: its id, bypass, wet/dry mix and controllers."""

import re
from collections.abc import Iterable, Sequence
from functools import singledispatch
from itertools import count
from typing import Any

import numpy as np
import pedalboard

from bridge.chain.control import Control
from bridge.chain.native.adapt import adapt
from bridge.chain.native.declarations import native_parameters, read_native, write_native
from effects.core.effect import Effect
from effects.core.errors import InputError, match_name
from effects.core.parameters import Number, Parameter, Parameterised, Switch


class Node(Parameterised):
    """Holds one of our effects, a pedalboard plug-in, a `Pedalboard`, a `Chain` or a `Mix`."""

    bypass = Switch(False, "Passes the input on, with the effect's latency")
    wet = Number(1, 0, 1, "From the node's input at 0 to its output at 1")

    def __init__(
        self,
        effect: Any,
        *,
        id: str | None = None,
        bypass: bool = False,
        wet: float = 1.0,
        controls: Iterable[Control] = (),
    ) -> None:
        super().__init__(bypass=bypass, wet=wet)
        self.id = checked_id(id)
        self._effect = effect
        self.processor = processor_of(effect)
        """What runs the effect: the effect itself, or an adapter."""
        own = effect.parameters() if isinstance(effect, Effect) else native_parameters(type(effect))
        self.declarations: dict[str, Parameter[Any]] = {**own, **self.parameters()}
        """The effect's parameters, and the node's own."""
        self.fault: Exception | None = None
        """What the effect raised in a live stream, for the rest of which it is bypassed."""
        self.warning = ""
        """What went wrong with the effect's output in the last stream, such as that it blew up."""
        self.controls: list[Control] = []
        for control in controls:
            self.add_control(control)

    @property
    def effect(self) -> Any:
        return self._effect

    def declaration(self, name: str) -> Parameter[Any]:
        if name in self.declarations:
            return self.declarations[name]
        return self.declarations[
            match_name(name, self.declarations, f"{type(self.effect).__name__} parameter")
        ]

    def get(self, name: str) -> Any:
        """The value of one of `declarations`."""
        name = self.declaration(name).name
        if name in self.parameters():
            return getattr(self, name)
        if note_value := self.processor.note_values.get(name):
            return note_value
        return (
            getattr(self.effect, name) if isinstance(self.effect, Effect) else read_native(self.effect, name)
        )

    def holds(self, name: str, value: Any) -> bool:
        """Whether it has that value, which pedalboard keeps in single precision."""
        now = self.get(name)
        are_numbers = isinstance(value, float) and not isinstance(now, str)
        return bool(now == value or (are_numbers and np.float32(now) == np.float32(value)))

    def set(self, name: str, value: Any) -> None:
        """Check and set one of `declarations`."""
        declaration = self.declaration(name)
        if declaration.name in self.parameters():
            setattr(self, declaration.name, value)
        elif isinstance(self.effect, Effect):
            setattr(self.effect, declaration.name, value)
        elif note_value := declaration.note_value_in(value):
            self.processor.set_note_value(declaration.name, note_value)
        else:
            write_native(self.effect, declaration.name, declaration.check(value))
            if declaration.name in self.processor.note_values:
                self.processor.set_note_value(declaration.name, None)

    def insist(self, name: str, value: Any) -> None:
        """As `set`, but the effect hears even of the value that it has, which MIDI may have overruled."""
        self.set(name, value)
        if isinstance(self.effect, Effect) and name in self.effect.parameters():
            self.effect.parameter_changed(self.declarations[name])

    def add_control(self, control: Control) -> None:
        self.controls.append(control.checked(self.declaration(control.parameter)))

    def __repr__(self) -> str:
        settings = {**({"id": self.id} if self.id else {}), **self.changed_values()}
        if not settings:
            return repr(self.effect)
        return f"Node({self.effect!r}, {', '.join(f'{name}={value!r}' for name, value in settings.items())})"


def checked_id(id: object) -> str | None:
    if id is None or (isinstance(id, str) and re.fullmatch(r"[\w-]+", id)):
        return id
    raise InputError(f"an id is made of letters, digits, - and _, unlike {id!r}.")


def assign_ids(nodes: Sequence[tuple[str | None, str]]) -> list[str]:
    """From each node's given id and its effect's name: that id, or else gain, gain2, gain3 and so on."""
    taken, ids = {given.lower() for given, _ in nodes if given}, []
    for given, effect_name in nodes:
        base = effect_name.lower()
        free = (name for n in count(1) if (name := f"{base}{n}" if n > 1 else base) not in taken)
        if (name := given or next(free)) in ids:
            raise InputError(f"two nodes have the id {name!r}. Give each its own.")
        taken.add(name.lower())
        ids.append(name)
    return ids


def split_target(target: object) -> tuple[str, str]:
    node_id, dot, name = str(target).partition(".")
    if not dot:
        raise InputError(f"{target!r} must have the form ID.PARAMETER, as in reverb.wet_level.")
    return node_id, name


@singledispatch
def processor_of(effect: Any) -> Effect:
    """`boards` adds pedalboard's containers, which are made of nodes in turn."""
    if isinstance(effect, Effect):
        return effect
    if isinstance(effect, pedalboard.Plugin):
        return adapt(effect)
    if isinstance(effect, type):
        raise TypeError(f"a chain holds instances. Write {effect.__name__}() in place of {effect.__name__}.")
    raise TypeError(
        f"a chain holds Vocalboard effects, pedalboard effects, Chains and Mixes, not {effect!r}."
    )
