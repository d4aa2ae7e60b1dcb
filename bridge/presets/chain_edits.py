"""Changes to a table that holds a chain and its controls: a preset, or a strip of a remix."""

import json
from collections.abc import Callable
from typing import Any

from bridge.chain.control import LAST_CC
from bridge.chain.node import assign_ids
from bridge.presets.editing import Change, at_keys, insert, put, remove, value_in
from bridge.presets.plan import NodePlan, Plan, Recipe, Target
from effects.core.errors import InputError


class ChainEdits:
    """`plan` is that of `data`."""

    def __init__(self, data: dict[str, Any], plan: Plan) -> None:
        self._data, self._plan = data, plan

    def setting(self, values: dict[Target, Any]) -> Change:
        """The values have been checked against their declarations."""

        def change(table: Any) -> None:
            for (node_id, name), value in values.items():
                put(entry_of(table, self._plan.by_id[node_id]), name, json.loads(json.dumps(value)))

        return change

    def adding(self, recipe: Recipe) -> Change:
        plan, entry = self._plan, {"plugin" if recipe.plugin else "effect": recipe.name}
        name, is_first = recipe.effect_class.__name__, recipe.traits.needs_dry_input
        if is_first and name.lower() in plan.by_id:  # or it would take that one's id
            entry["id"] = assign_ids([*((node_id, "") for node_id in plan.by_id), (None, name)])[-1]
        return lambda table: insert(table, "chain", 0 if is_first else len(plan.nodes), entry)

    def removing(self, node: NodePlan) -> Change:
        entry_of(self._data, node)
        gone = {inner.id for inner in node.walk()}

        def change(table: Any) -> None:
            self._keep_ids(table, node)
            self.drop_controls(table, lambda target, _: target[0] in gone)
            remove(at_keys(table, node.keys[:-2]), str(node.keys[-2]), [int(node.keys[-1])])

        return change

    def moving(self, node: NodePlan, steps: int) -> Change:
        entry_of(self._data, node)

        def change(table: Any) -> None:
            self._keep_ids(table, node)
            entries, index = at_keys(table, node.keys[:-1]), int(node.keys[-1])
            entry = entries.pop(index)
            entries.insert(max(0, min(len(entries), index + steps)), entry)

        return change

    def controls(self) -> list[tuple[Target, int]]:
        """What each control entry moves, and its source."""
        entries = value_in(self._data, "control", [])
        located = [self._plan.locate(at_keys(entry, ["target"])) for entry in entries]
        return [
            ((node.id, parameter.name), _source_in(entry))
            for entry, (node, parameter) in zip(entries, located, strict=True)
        ]

    def drop_controls(self, table: Any, goes: Callable[[Target, int], bool]) -> None:
        remove(table, "control", [index for index, control in enumerate(self.controls()) if goes(*control)])

    def _keep_ids(self, table: Any, leaving: NodePlan) -> None:
        """Write down those that come from counting, as gain2 does, before the count changes."""
        names = {node.effect_name for node in leaving.walk()}
        for node in self._plan.walk():
            is_counted = not node.given_id and node.id != node.effect_name.lower()
            if is_counted and node.effect_name in names and node.has_entry:
                put(entry_of(table, node), "id", node.id)


def entry_of(table: Any, node: NodePlan) -> Any:
    if not node.has_entry:
        raise InputError(f"{node.id} is one part of a split. Change the effects inside it instead.")
    return at_keys(table, node.keys)


def _source_in(entry: dict[str, Any]) -> int:
    macro = value_in(entry, "macro")
    return int(LAST_CC + macro if macro else at_keys(entry, ["cc"]))
