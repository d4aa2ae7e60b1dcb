"""How an effect's controls are laid out in the app."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal


@dataclass(frozen=True)
class Faceplate:
    """All of it is by parameter names. Those that it leaves out go in a last group."""

    main: Sequence[str] = ()
    """The few that always show. Without any, the first six do."""
    groups: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """By title. They fold away."""
    only_when: Mapping[str, tuple[str, Sequence[str]]] = field(default_factory=dict)
    """For one that does nothing in some modes: the parameter for the mode, and the modes that use it."""
    lists: Mapping[str, Literal["note", "channel", "controller"]] = field(default_factory=dict)
    """Whole numbers that name something, and so are picked from a list."""
