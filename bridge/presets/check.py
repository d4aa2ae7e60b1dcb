"""Checks a preset's data, and gives its plan. It can name only plug-ins and what is in the catalogue."""

from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bridge.chain.catalogue import catalogue
from bridge.chain.container import MAX_NESTING
from bridge.chain.control import Control
from bridge.chain.node import Node, assign_ids, checked_id
from bridge.files.reader import AudioReader
from bridge.presets import schema
from bridge.presets.plan import NodePlan, Plan, Recipe, Target
from bridge.presets.schema import known_keys, tables, text
from effects.core.errors import InputError, at, match_name, suggest

if TYPE_CHECKING:
    from bridge.plugins.info import PluginInfo

Keys = tuple[str | int, ...]


class Finder:
    """Finds what a preset names outside itself. Paths are relative to `folder`."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def plugin(self, asked: str, part: str) -> tuple[str, "PluginInfo"]:
        """Return what a preset should call it, too."""
        from bridge.plugins.find import find_plugin, source_of  # here, as most presets need no scan

        found = find_plugin(schema.portable(asked), self._folder, part)
        return source_of(asked, found), found

    def impulse_response(self, asked: object) -> Path:
        return schema.path_in(self._folder, asked, schema.IMPULSE_RESPONSE_KEY)


def plan_of(data: dict[str, Any], folder: Path | Finder, after: Plan | None = None) -> Plan:
    """Its nodes follow those of `after`. The files that it names are relative to `folder`."""
    schema.check_version({key.lower(): value for key, value in data.items()}, schema.VERSION)
    data = known_keys(data, ("version", "description", "chain", "control"))
    finder = folder if isinstance(folder, Finder) else Finder(folder)
    nodes = _Checker(finder).nodes(data.get("chain", []), ("chain",))
    plan = Plan((*(after.nodes if after else ()), *nodes), text(data.get("description", ""), "description"))
    ids = iter(assign_ids([(node.given_id, node.effect_name) for node in plan.walk()]))
    plan = plan.mapped(lambda node: replace(node, id=next(ids)))
    controls = defaultdict(list)
    for number, entry in enumerate(tables(data.get("control", []), "control"), 1):
        with at(f"control entry {number}"):
            node_id, control = _control(plan, entry)
            controls[node_id].append(control)
    return plan.mapped(lambda node: replace(node, controls=(*node.controls, *controls[node.id])))


def parse_setting(plan: Plan, setting: str) -> tuple[Target, Any]:
    """Read one ID.PARAMETER=VALUE, as typed after --set."""
    with at(f"--set {setting}"):
        target, equals, value = setting.partition("=")
        if not equals:
            raise InputError("write it as ID.PARAMETER=VALUE, as in reverb.wet_level=0.2.")
        node, declaration = plan.locate(target.strip())
        return (node.id, declaration.name), declaration.note_value_in(value) or declaration.parse(value)


class _Checker:
    def __init__(self, finder: Finder) -> None:
        self._finder = finder
        self._catalogue = catalogue()
        self._count = 0

    def nodes(self, entries: object, keys: Keys) -> tuple[NodePlan, ...]:
        if len(keys) > 2 * MAX_NESTING:
            raise InputError(f"chains may be nested {MAX_NESTING} deep at most. Flatten the preset.")
        nodes = []
        for index, entry in enumerate(tables(entries, str(keys[-1]))):
            self._count += 1
            if self._count > schema.MAX_NODES:
                raise InputError(f"a preset may hold {schema.MAX_NODES} effects at most. Take some out.")
            is_plugin = any(key.lower() == "plugin" for key in entry)
            with at(f"{keys[-1]} entry {index + 1}"):
                nodes.append((self._plugin if is_plugin else self._effect)(entry, (*keys, index)))
        return tuple(nodes)

    def _effect(self, entry: dict[str, Any], keys: Keys) -> NodePlan:
        name = self._effect_name(entry)
        known = self._catalogue[name]
        child_keys = getattr(known.effect_class, "child_keys", ())
        own = [*known.parameters, *child_keys, *[schema.IMPULSE_RESPONSE_KEY] * (name == "Convolution")]
        values = known_keys(entry, ["effect", "id", *Node.parameters(), *own], f"{name} parameter")
        del values["effect"]
        lists = {key: self.nodes(values.pop(key, []), (*keys, key)) for key in child_keys}
        children = next(iter(lists.values()), ())
        if len(lists) > 1:  # a split has a chain for each part
            children = tuple(
                NodePlan(Recipe("Chain"), (*keys, key), children=each) for key, each in lists.items()
            )
        recipe = Recipe(
            name, impulse_response=self._impulse_response(values) if name == "Convolution" else None
        )
        node = NodePlan(recipe, keys, checked_id(values.pop("id", None)), children=children)
        with at(name):
            return _with_checked(node, values)

    def _plugin(self, entry: dict[str, Any], keys: Keys) -> NodePlan:
        values = {key.lower(): value for key, value in entry.items()}
        asked, part = text(values.pop("plugin"), "plugin"), text(values.pop("plugin_name", ""), "plugin_name")
        state = text(values.pop("state"), "state") if "state" in values else None
        recipe = Recipe(*self._finder.plugin(asked, part), state)
        return _with_checked(NodePlan(recipe, keys, checked_id(values.pop("id", None))), values)

    def _effect_name(self, entry: dict[str, Any]) -> str:
        for key, value in entry.items():
            if key.lower() == "effect":
                if str(value).lower() not in map(str.lower, self._catalogue):
                    self._catalogue = catalogue(installed=True)
                return match_name(value, self._catalogue, "effect")
        near = next((key for key in entry if suggest(key, ["effect"]).endswith("?")), None)
        remedy = f"Did you mean 'effect' for {near!r}?" if near else 'Add a line such as effect = "Reverb".'
        raise InputError(f"it names no effect. {remedy}")

    def _impulse_response(self, values: dict[str, Any]) -> Path:
        key = schema.IMPULSE_RESPONSE_KEY
        if key not in values:
            raise InputError(f'Convolution needs a line such as {key} = "hall.wav".')
        path = self._finder.impulse_response(values.pop(key))
        with AudioReader(path):  # pedalboard would take a file that is not audio, and apply nothing
            return path.resolve()


def _with_checked(node: NodePlan, values: dict[str, Any]) -> NodePlan:
    declared = ((node.declaration(key), value) for key, value in values.items())
    return replace(
        node, values={each.name: each.note_value_in(value) or each.check(value) for each, value in declared}
    )


def _control(plan: Plan, entry: dict[str, Any]) -> tuple[str, Control]:
    values = known_keys(entry, ("cc", "macro", "target", "min", "max", "curve", "channel"))
    if not {"cc", "macro"} & {*values} or "target" not in values:
        raise InputError('a control needs both lines, as in cc = 1 and target = "reverb.wet_level".')
    node, declaration = plan.locate(text(values.pop("target"), "target"))
    return node.id, Control(values.pop("cc", None), declaration.name, **values).checked(declaration)
