"""Every effect that a preset can name."""

from typing import Any, NamedTuple

from bridge.chain.native.declarations import BUILT_IN_CLASSES, native_parameters, native_summary
from effects.core.parameters import Parameter
from effects.registry import EFFECTS


class Entry(NamedTuple):
    effect_class: Any
    maker: str
    summary: str
    parameters: dict[str, Parameter[Any]]


def catalogue() -> dict[str, Entry]:
    """By name: ours first, then pedalboard's."""
    entries = {}
    for ours in EFFECTS:
        summary = (ours.__doc__ or "").partition("\n")[0].rstrip(".")
        entries[ours.__name__] = Entry(ours, "Vocalboard", summary, ours.parameters())
    for name, theirs in BUILT_IN_CLASSES.items():
        entries[name] = Entry(theirs, "pedalboard", native_summary(name), native_parameters(theirs))
    return entries
