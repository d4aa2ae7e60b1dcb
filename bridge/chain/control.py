"""A MIDI controller's hold on a parameter."""

from dataclasses import dataclass, replace
from typing import Any

from effects.core.errors import InputError
from effects.core.events import CONTROL_CHANGE, Event
from effects.core.parameters import Choice, Integer, Number, Parameter, Switch

_CC = Integer(0, 0, 119, "The controller number").named("cc")
_CHANNEL = Integer(0, 0, 16, "The MIDI channel; 0 is any").named("channel")
_CURVE = Choice("linear", ("linear", "log", "square", "root"), "How the travel is shared out").named("curve")


@dataclass(frozen=True)
class Control:
    """Controller `cc` moves `parameter` from `min` to `max`, by default over its whole range.

    curve: linear, log (equal ratios), square (fine at the bottom) or root (fine at the top).
    channel: 1 to 16, or 0 for any.
    """

    cc: int
    parameter: str
    min: Any = None
    max: Any = None
    curve: str | None = None
    channel: int = 0

    def checked(self, declaration: Parameter[Any]) -> "Control":
        """Return the control in canonical form, or raise if it does not suit the parameter."""
        if not declaration.live or not isinstance(declaration, Number | Integer | Switch | Choice):
            raise InputError(f"a controller cannot move {declaration.name}. Set it in the preset instead.")
        control = replace(
            self,
            cc=_CC.check(self.cc),
            channel=_CHANNEL.check(self.channel),
            parameter=declaration.name,
            min=None if self.min is None else declaration.check(self.min),
            max=None if self.max is None else declaration.check(self.max),
            curve=None if self.curve is None else _CURVE.check(self.curve),
        )
        low, high = control._ends(declaration)
        if control.curve == "log" and low * high <= 0:
            raise InputError(f"a log curve cannot reach or cross 0. Set min and max for {declaration.name}.")
        return control

    def matches(self, event: Event) -> bool:
        return event.data1 == self.cc and event.kind == CONTROL_CHANGE and self.channel in (0, event.channel)

    def value_for(self, position: int, declaration: Parameter[Any]) -> Any:
        """The parameter's value with the controller at `position`, from 0 to 127."""
        low, high = self._ends(declaration)
        curve = self.curve or ("log" if isinstance(declaration, Number) and declaration.log else "linear")
        travel = (position / 127) ** {"square": 2, "root": 0.5}.get(curve, 1)
        if isinstance(declaration, Number):
            value = low * (high / low) ** travel if curve == "log" else low + (high - low) * travel
            return sorted((low, value, high))[1]
        steps = int(abs(high - low))
        index = int(low) + min(steps, int(travel * (steps + 1))) * (1 if high > low else -1)
        return declaration.choices[index] if isinstance(declaration, Choice) else declaration.check(index)

    def _ends(self, declaration: Parameter[Any]) -> tuple[float, float]:
        if isinstance(declaration, Choice):
            choices = declaration.choices
            return choices.index(self.min or choices[0]), choices.index(self.max or choices[-1])
        low, high = (
            (declaration.low, declaration.high) if isinstance(declaration, Number | Integer) else (0, 1)
        )
        return low if self.min is None else self.min, high if self.max is None else self.max
