"""Every effect that a preset can name."""

import warnings
from functools import cache
from typing import Any, NamedTuple

from bridge.chain.chain import Chain
from bridge.chain.mix import Mix
from bridge.chain.native.declarations import BUILT_IN_CLASSES, native_parameters, native_summary
from bridge.chain.stem_mix import HPRMix, InstrumentMix, VoiceMix
from effects.core.effect import Effect
from effects.core.parameters import Parameter
from effects.registry import EFFECTS

ENTRY_POINT_GROUP = "vocalboard.effects"


class Entry(NamedTuple):
    effect_class: Any
    maker: str
    summary: str
    parameters: dict[str, Parameter[Any]]


def catalogue(*, installed: bool = False) -> dict[str, Entry]:
    """By name: ours, pedalboard's, and with `installed` those that other packages offer."""
    own: tuple[type[Effect], ...] = (*EFFECTS, Chain, Mix, HPRMix, InstrumentMix, VoiceMix)
    entries = {each.__name__: _entry(each, "Vocalboard") for each in own}
    for name, theirs in BUILT_IN_CLASSES.items():
        entries[name] = Entry(theirs, "pedalboard", native_summary(name), native_parameters(theirs))
    if installed:
        entries.update((name, entry) for name, entry in _installed().items() if name not in entries)
    return entries


def _entry(effect_class: type[Effect], maker: str) -> Entry:
    summary = (effect_class.__doc__ or "").partition("\n")[0].rstrip(".")
    return Entry(effect_class, maker, summary, effect_class.parameters())


@cache
def _installed() -> dict[str, Entry]:
    from importlib.metadata import entry_points

    entries = {}
    for point in entry_points(group=ENTRY_POINT_GROUP):
        try:
            entries[point.name] = _entry(point.load(), point.dist.name if point.dist else point.module)
        except Exception as error:  # one broken package must not hide the others
            warnings.warn(f"the effect {point.name} does not load: {error!r}", stacklevel=2)
    return entries


def addable_effects() -> list[str]:
    """Those that need neither children nor a file, which only a preset's text can give."""
    entries = catalogue(installed=True).items()
    return [
        name
        for name, each in entries
        if name != "Convolution" and not hasattr(each.effect_class, "child_keys")
    ]
