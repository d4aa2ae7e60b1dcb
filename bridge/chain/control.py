"""The hold that a MIDI controller, or a macro of the plug-in, has on a parameter."""

from bisect import bisect_left
from dataclasses import dataclass, replace
from typing import Any

from effects.core.errors import InputError
from effects.core.events import CONTROL_CHANGE, MACRO, MACRO_STEPS, MACROS, Event
from effects.core.parameters import Choice, Integer, Number, Parameter, Switch

_CC = Integer(0, 0, 119, "The controller number").named("cc")
_MACRO = Integer(1, 1, MACROS, "The plug-in's macro").named("macro")
_CHANNEL = Integer(0, 0, 16, "The MIDI channel; 0 is any").named("channel")
_CURVE = Choice("linear", ("linear", "log", "square", "root"), "How the travel is shared out").named("curve")
LAST_CC = 127
MACRO_SOURCES = frozenset(range(LAST_CC + 1, LAST_CC + 1 + MACROS))
"""Controllers and macros are numbered together as sources, with the macros after the controllers."""


def source_of(event: Event) -> int | None:
    if event.status == MACRO:
        return LAST_CC + event.data1
    return event.data1 if event.kind == CONTROL_CHANGE else None


def source_key(source: int) -> tuple[str, int]:
    """As a preset names it."""
    return ("macro", source - LAST_CC) if source in MACRO_SOURCES else ("cc", source)


@dataclass(frozen=True)
class Control:
    """Controller `cc` moves `parameter` from `min` to `max`, by default over its whole range.

    curve: linear, log (equal ratios), square (fine at the bottom) or root (fine at the top).
    channel: 1 to 16, or 0 for any.
    macro: 1 to 8, with None for `cc`: that macro of the plug-in moves it instead.
    """

    cc: int | None
    parameter: str
    min: Any = None
    max: Any = None
    curve: str | None = None
    channel: int = 0
    macro: int | None = None

    @property
    def source(self) -> int:
        return LAST_CC + self.macro if self.macro else self.cc or 0

    def checked(self, declaration: Parameter[Any]) -> "Control":
        """Return the control in canonical form, or raise if it does not suit the parameter."""
        if not declaration.live or not isinstance(declaration, Number | Integer | Switch | Choice):
            raise InputError(f"a controller cannot move {declaration.name}. Set it in the preset instead.")
        if self.macro is not None and (self.cc is not None or self.channel):
            raise InputError("a macro has no cc and no channel. Give the controller a control of its own.")
        control = replace(
            self,
            cc=_CC.check(self.cc) if self.macro is None else None,
            macro=None if self.macro is None else _MACRO.check(self.macro),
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
        if self.macro:
            return event.status == MACRO and event.data1 == self.macro
        return event.data1 == self.cc and event.kind == CONTROL_CHANGE and self.channel in (0, event.channel)

    def value_for(self, position: int, declaration: Parameter[Any]) -> Any:
        """The parameter's value with the controller at `position`, from 0 to 127, or to MACRO_STEPS."""
        low, high = self._ends(declaration)
        curve = self.curve or ("log" if isinstance(declaration, Number) and declaration.log else "linear")
        travel = (position / (MACRO_STEPS if self.macro else LAST_CC)) ** {"square": 2, "root": 0.5}.get(
            curve, 1
        )
        if isinstance(declaration, Number):
            value = low * (high / low) ** travel if curve == "log" else low + (high - low) * travel
            return sorted((low, value, high))[1]
        steps = int(abs(high - low))
        index = int(low) + min(steps, int(travel * (steps + 1))) * (1 if high > low else -1)
        return declaration.choices[index] if isinstance(declaration, Choice) else declaration.check(index)

    def macro_position(self, value: Any, declaration: Parameter[Any]) -> int:
        """The step at which the macro comes nearest to giving that value."""
        low, high = self._ends(declaration)

        def rank(each: Any) -> float:
            number = declaration.choices.index(each) if isinstance(declaration, Choice) else each
            return float(number if high >= low else -number)

        steps = range(MACRO_STEPS)
        return bisect_left(steps, rank(value), key=lambda step: rank(self.value_for(step, declaration)))

    def _ends(self, declaration: Parameter[Any]) -> tuple[float, float]:
        if isinstance(declaration, Choice):
            choices = declaration.choices
            return choices.index(self.min or choices[0]), choices.index(self.max or declaration.last_swept)
        low, high = (
            (declaration.low, declaration.high) if isinstance(declaration, Number | Integer) else (0, 1)
        )
        return low if self.min is None else self.min, high if self.max is None else self.max
