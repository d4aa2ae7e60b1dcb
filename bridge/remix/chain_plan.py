"""The chain of a track, a bus or the master: a preset, further effects, and changes to both."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from bridge.chain.chain import Chain
from bridge.chain.container import Container
from bridge.presets import schema
from bridge.presets.check import plan_of
from bridge.presets.load import build_chain, build_node, read_plan
from bridge.presets.locate import find_preset, is_path
from bridge.presets.plan import Plan, Target
from bridge.presets.schema import path_in, text
from effects.core.effect import Effect
from effects.core.errors import InputError

CHAIN_KEYS = ("preset", "chain", "control", "set")


@dataclass(frozen=True)
class ChainPlan:
    plan: Plan
    settings: tuple[tuple[Target, Any], ...] = ()
    """Made in turn once it is built, as a plug-in's program overwrites what came before."""
    preset: Path | None = None
    preset_nodes: int = 0
    """So many of the plan's first nodes are the preset's."""

    @cached_property
    def as_set(self) -> Plan:
        return self.plan.with_values(dict(self.settings))

    @property
    def files(self) -> list[Path]:
        responses = (node.recipe.impulse_response for node in self.plan.walk())
        return [path for path in (self.preset, *responses) if path]

    @property
    def uses_carrier(self) -> bool:
        """Only the effects that may take one are built for this, so no plug-in or file is loaded."""
        return any(
            build_node(node, []).processor.uses_carrier
            for node in self.as_set.walk()
            if issubclass(kind := node.recipe.effect_class, Effect)
            and kind.uses_carrier is not Effect.uses_carrier
            and not issubclass(kind, Container)
        )

    def for_chords(self) -> "ChainPlan":
        return replace(self, settings=(*self.settings, *self.as_set.plain_notes().items()))

    def built(self) -> Chain:
        chain = build_chain(self.plan)
        for (node_id, name), value in self.settings:
            chain.node(node_id).set(name, value)
        return chain


def chain_plan_of(entry: dict[str, Any], folder: Path) -> ChainPlan:
    preset, first = None, None
    if "preset" in entry:
        name = text(entry["preset"], "preset")
        preset = find_preset(path_in(folder, name, "preset") if is_path(name) else name)
        first = read_plan(preset)
    inline: dict[str, Any] = {key: entry[key] for key in ("chain", "control") if key in entry}
    plan = plan_of({"version": schema.VERSION, **inline}, folder, after=first)
    settings = []
    for target, value in flat_settings(entry.get("set", {})):
        node, declaration = plan.locate(target)
        checked = declaration.note_value_in(value) or declaration.check(value)
        settings.append(((node.id, declaration.name), checked))
    return ChainPlan(plan, tuple(settings), preset, len(first.nodes) if first else 0)


def flat_settings(changes: object) -> list[tuple[str, Any]]:
    """TOML reads vocoder.mix as a table within a table, and "vocoder.mix" as one key."""
    if not isinstance(changes, dict):
        raise InputError("set must be a table, as in set = { vocoder.mix = 0.8 }.")
    settings = []
    for key, value in changes.items():
        if isinstance(value, dict) and "." not in key:
            settings += [(f"{key}.{name}", inner) for name, inner in value.items()]
        else:
            settings.append((key, value))
    return settings
