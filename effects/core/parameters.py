"""Parameter declarations: the one source for validation, presets, controllers and the reference."""

from __future__ import annotations

import json
import math
import numbers
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Generic, Self, TypeVar, overload

import numpy as np

from effects.core.errors import InputError, hint_for_pedalboard, match_name, suggest
from effects.music.note_value import EXAMPLES, is_meant_as_note_value, note_value_beats
from effects.music.position import Position
from effects.music.tempo_map import COMMON_TIME

T = TypeVar("T")

_UNITS = {
    "db": "dB",
    "hz": "Hz",
    "ms": "ms",
    "seconds": "s",
    "lufs": "LUFS",
    "cents": "cents",
    "semitones": "semitones",
}
_TIME_ENDINGS = ("_ms", "_s", "_sec", "_seconds")
_LOWEST_TONE_HZ = 10
_MUSICAL_DB = (-60.0, 12.0)
_ON_WORDS = ("true", "on", "yes", "1")
_OFF_WORDS = ("false", "off", "no", "0")


class Parameter(Generic[T]):
    """A validated attribute. Changing one that is not `live` starts its effect afresh."""

    def __init__(self, default: T, help: str, *, live: bool = True) -> None:
        self.name = ""
        self.default = default
        self.help = help
        self.live = live

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def named(self, name: str) -> Self:
        """For one that stands outside a class."""
        self.name = name
        return self

    def as_data(self) -> dict[str, Any]:
        """What a control surface needs in order to draw it."""
        kind = next(
            each.__name__ for each in type(self).__mro__ if each.__module__ == __name__ and each is not Level
        )
        facts: dict[str, Any] = {
            name: vars(self)[name]
            for name in ("name", "default", "help", "live", "low", "high", "log", "choices")
            if name in vars(self)
        }
        return {**facts, "kind": kind.lower(), "unit": self.unit, "mutes": isinstance(self, Level)}

    # With no `__get__` at run time, reading a parameter is a plain look-up in the instance.
    if TYPE_CHECKING:

        @overload
        def __get__(self, instance: None, owner: type) -> Self: ...
        @overload
        def __get__(self, instance: object, owner: type) -> T: ...
        def __get__(self, instance: object, owner: type) -> Self | T: ...

    def __set__(self, instance: Parameterised, value: T) -> None:
        checked = self.check(value)
        if checked != instance.__dict__[self.name]:
            instance.__dict__[self.name] = checked
            instance.parameter_changed(self)

    @property
    def unit(self) -> str:
        """The unit that the name ends in, or an empty string."""
        return _UNITS.get(self.name.rpartition("_")[2], "")

    @property
    def allowed(self) -> str:
        """The valid values, in words."""
        raise NotImplementedError

    @property
    def shown_default(self) -> str:
        """The default as a preset spells it."""
        return f"{self.default:g}" if isinstance(self.default, float) else json.dumps(self.default)

    @property
    def description(self) -> str:
        """The help and the valid values, as sentences."""
        allowed = self.allowed[0].upper() + self.allowed[1:]
        return f"{self.help}. {allowed}.{'' if self.live else ' Fixed while playing.'}"

    def check(self, value: object) -> T:
        """Return `value` in its canonical form, or raise `InputError`."""
        raise NotImplementedError

    def parse(self, text: str) -> T:
        """Read a value as typed on a command line."""
        return self.check(text)

    def note_value_in(self, value: object) -> str | None:
        """`value`, checked, if it is a note value and this a time or a rate. Otherwise `check` has to say."""
        return None

    def _refusal(self, value: object, hint: str = "") -> InputError:
        return InputError(f"{self.name} must be {self.allowed}, not {value!r}. {hint}".rstrip())


class Number(Parameter[float]):
    """A real number in a closed range.

    log: a controller sweeps it in equal ratios.
    musical: the part of the range that a newly learnt controller sweeps. By default that is all of it,
        but for a level in dB, which stays within -60 and +12.
    """

    def __init__(
        self,
        default: float,
        low: float,
        high: float,
        help: str,
        *,
        live: bool = True,
        log: bool = False,
        musical: tuple[float, float] | None = None,
    ) -> None:
        super().__init__(float(default), help, live=live)
        self.low = low
        self.high = high
        self.log = log
        self._musical = musical

    @property
    def musical(self) -> tuple[float, float]:
        if self._musical:
            return self._musical
        low, high = max(self.low, _MUSICAL_DB[0]), min(self.high, _MUSICAL_DB[1])
        return (low, high) if self.unit == "dB" and low < high else (self.low, self.high)

    @property
    def allowed(self) -> str:
        return f"from {self.low:g} to {self.high:g} {self.unit}".rstrip()

    @property
    def is_time_or_rate(self) -> bool:
        is_time = self.name.endswith(_TIME_ENDINGS) and "_per_" not in self.name
        return is_time or (self.unit == "Hz" and self.low < _LOWEST_TONE_HZ)

    def as_data(self) -> dict[str, Any]:
        return {**super().as_data(), "takes_note_values": self.live and self.is_time_or_rate}

    def note_value_in(self, value: object) -> str | None:
        if not (isinstance(value, str) and self.is_time_or_rate and is_meant_as_note_value(value)):
            return None
        if not self.live:
            raise self._refusal(value, "It is fixed while playing, so it cannot follow a tempo.")
        note_value_beats(value, COMMON_TIME)
        return " ".join(value.lower().split())

    def number_for(self, note_value: str, position: Position) -> float:
        """In its own unit, but perhaps out of its range. A rate goes round once in a note value."""
        length_s = note_value_beats(note_value, position.metre) * 60 / position.bpm
        return {"Hz": 1 / length_s, "ms": 1000 * length_s}.get(self.unit, length_s)

    def check(self, value: object) -> float:
        if type(value) is float and self.low <= value <= self.high:  # quickly, for controllers
            return value
        if isinstance(value, bool) or not isinstance(value, numbers.Real):
            raise self._refusal(value)
        if value < self.low or not value <= self.high:
            raise self._refusal(value)
        return float(value)

    def parse(self, text: str) -> float:
        try:
            number = float(text)
        except ValueError:
            raise self._refusal(text) from None
        return self.check(number)

    def _refusal(self, value: object, hint: str = "") -> InputError:
        if isinstance(value, str) and self.live and self.is_time_or_rate:
            hint = f"It may also be a note value, such as {EXAMPLES}."
        return super()._refusal(value, hint)


class Level(Number):
    """A gain in dB that is mute at its lowest value and anywhere below, minus infinity included."""

    MUTE_DB = -60.0

    def __init__(
        self, help: str, default: float = 0.0, *, musical: tuple[float, float] | None = None
    ) -> None:
        super().__init__(default, self.MUTE_DB, 24, help, musical=musical)

    @property
    def allowed(self) -> str:
        return f"from {self.low:g} (mute, as is anything lower) to {self.high:g} dB"

    def check(self, value: object) -> float:
        if isinstance(value, int | float | np.floating) and -1000 < value < self.low:
            return float(value)
        return -math.inf if value == -math.inf else super().check(value)

    @classmethod
    def gain(cls, level_db: float) -> float:
        return 10 ** (level_db / 20) if level_db > cls.MUTE_DB else 0.0


class Integer(Parameter[int]):
    """A whole number in a closed range. `musical` is as for a `Number`."""

    def __init__(
        self,
        default: int,
        low: int,
        high: int,
        help: str,
        *,
        live: bool = True,
        musical: tuple[int, int] | None = None,
    ) -> None:
        super().__init__(default, help, live=live)
        self.low = low
        self.high = high
        self.musical = musical or (low, high)

    @property
    def allowed(self) -> str:
        return f"a whole number from {self.low} to {self.high}"

    def check(self, value: object) -> int:
        if isinstance(value, bool) or not isinstance(value, numbers.Real):
            raise self._refusal(value)
        if value < self.low or not value <= self.high or value != math.floor(value):
            raise self._refusal(value)
        return int(float(value))

    def parse(self, text: str) -> int:
        try:
            number = int(text)
        except ValueError:
            raise self._refusal(text) from None
        return self.check(number)


class Switch(Parameter[bool]):
    """On or off."""

    @property
    def allowed(self) -> str:
        return "true or false"

    def check(self, value: object) -> bool:
        if isinstance(value, numbers.Integral | np.bool_) and value in (0, 1):
            return bool(value)
        raise self._refusal(value)

    def parse(self, text: str) -> bool:
        word = text.strip().lower()
        if word not in _ON_WORDS + _OFF_WORDS:
            raise self._refusal(text)
        return word in _ON_WORDS


class Choice(Parameter[str]):
    """One of a few names, in any letter case."""

    def __init__(self, default: str, choices: Sequence[str], help: str, *, live: bool = True) -> None:
        super().__init__(default, help, live=live)
        self.choices = tuple(choices)
        self.last_swept = self.choices[-1]
        """Where a controller ends by default. Choices that were added later lie past it."""

    @property
    def allowed(self) -> str:
        return f"one of {', '.join(self.choices)}"

    def check(self, value: object) -> str:
        try:
            return match_name(str(value) if type(value) in (int, float) else value, self.choices, self.name)
        except InputError:
            hint = suggest(value, self.choices)
            raise self._refusal(value, hint if hint.endswith("?") else "") from None


class Text(Parameter[str]):
    """Text that `validate` accepts. The empty string, or None, means not set."""

    def __init__(self, allowed: str, validate: Callable[[str], object], help: str, *, live: bool = True):
        super().__init__("", help, live=live)
        self._allowed = allowed
        self._validate = validate

    @property
    def allowed(self) -> str:
        return self._allowed

    def check(self, value: object) -> str:
        if value is None:
            return ""
        if not isinstance(value, str):
            raise self._refusal(value)
        if value.strip():
            self._validate(value)
        return value.strip()


class Parameterised:
    """An object whose declared parameters are its keyword arguments and attributes."""

    _declarations: ClassVar[dict[str, Parameter[Any]]] = {}

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        members = {name: member for base in cls.__mro__ for name, member in vars(base).items()}
        cls._declarations = {
            name: getattr(cls, name) for name, each in members.items() if isinstance(each, Parameter)
        }

    def __new__(cls, *_: Any, **__: Any) -> Self:
        instance = super().__new__(cls)
        vars(instance).update((name, each.default) for name, each in cls._declarations.items())
        return instance

    def __init__(self, **values: Any) -> None:
        for name, value in values.items():
            if name not in self.parameters():
                hint = suggest(name, self.parameters())
                raise TypeError(f"{type(self).__name__} has no parameter {name!r}. {hint}")
            setattr(self, name, value)

    def __setattr__(self, name: str, value: Any) -> None:
        # Our effects keep no public state, so there an unknown name is a slip that would go unheard.
        if name[0] != "_" and self.__module__.startswith("effects.") and not hasattr(type(self), name):
            raise AttributeError(
                f"{type(self).__name__} has no parameter {name!r}. {suggest(name, self.parameters())}"
            )
        object.__setattr__(self, name, value)

    @classmethod
    def parameters(cls) -> dict[str, Parameter[Any]]:
        """The declarations by name, in the order of the class body."""
        return cls._declarations

    @classmethod
    def values_of(cls, instance: Parameterised) -> dict[str, Any]:
        """The instance's values for this class's parameters."""
        return {name: getattr(instance, name) for name in cls.parameters()}

    def changed_values(self) -> dict[str, Any]:
        """The parameters that differ from their defaults."""
        values = self.values_of(self)
        return {name: value for name, value in values.items() if value != self.parameters()[name].default}

    def parameter_changed(self, parameter: Parameter[Any]) -> None:
        """Called after `parameter` took a new value."""

    def __repr__(self) -> str:
        arguments = ", ".join(f"{name}={value!r}" for name, value in self.changed_values().items())
        return f"{type(self).__name__}({arguments}){hint_for_pedalboard()}"
