"""Times and rates that are set to note values, and follow the tempo."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

from effects.core.parameters import Number, Parameter, Parameterised
from effects.music.position import STANDING, Position


class InTempo(Parameterised):
    """Such an attribute reads as its number at the tempo of the moment, so an effect need not know."""

    note_values: Mapping[str, str] = MappingProxyType({})
    """By parameter. Like the warnings it is replaced and never changed, so that any thread may read it."""

    # Two underscores, so that no name in a user's effect can clash with them.
    __tempo = STANDING
    __out_of_range: Mapping[str, str] = MappingProxyType({})

    def __setattr__(self, name: str, value: Any) -> None:
        if name[0] == "_":  # quickly, as effects set such state with every block
            object.__setattr__(self, name, value)
        elif name in self._declarations and (note_value := self._declarations[name].note_value_in(value)):
            self.set_note_value(name, note_value)
        else:
            super().__setattr__(name, value)
            if name in self.note_values:
                self.set_note_value(name, None)

    def changed_values(self) -> dict[str, Any]:
        return {**super().changed_values(), **self.note_values}

    def set_note_value(self, name: str, note_value: str | None) -> None:
        """A checked one, or None to leave the parameter at its number."""
        self.note_values = _with(self.note_values, name, note_value)
        self.__out_of_range = _with(self.__out_of_range, name, None)
        if note_value:
            self.__work_out(name)

    def follow_tempo(self, position: Position) -> None:
        """Hosts call this before each block, at least while there are `note_values`."""
        if position.bpm != self.__tempo.bpm or position.metre != self.__tempo.metre:
            self.__tempo = position
            for name in self.note_values:
                self.__work_out(name)

    def forget_tempo(self) -> None:
        """So that no stream depends on the one before it."""
        self.follow_tempo(STANDING)

    def tempo_warnings(self) -> list[str]:
        return [*self.__out_of_range.values()]

    def _timed_declaration(self, name: str) -> Parameter[Any]:
        return self._declarations[name]

    def _take_timed_number(self, name: str, number: float) -> None:
        Parameterised.__setattr__(self, name, number)

    def __work_out(self, name: str) -> None:
        declaration, note_value, warning = self._timed_declaration(name), self.note_values[name], None
        assert isinstance(declaration, Number)
        wanted = declaration.number_for(note_value, self.__tempo)
        number = float(min(declaration.high, max(declaration.low, wanted)))
        if number != wanted:
            warning = (
                f"{name} cannot be {note_value} at {self.__tempo.bpm:.4g} bpm, as it goes only "
                f"{declaration.allowed}. Choose another note value."
            )
        self.__out_of_range = _with(self.__out_of_range, name, warning)
        self._take_timed_number(name, number)


def _with(mapping: Mapping[str, str], name: str, value: str | None) -> dict[str, str]:
    others = {key: kept for key, kept in mapping.items() if key != name}
    return others if value is None else {**others, name: value}
