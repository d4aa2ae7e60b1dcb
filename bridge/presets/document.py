"""A preset's text, with its comments. Each edit gives a new document, which has been checked."""

import json
import tomllib
from collections.abc import Callable, Collection
from contextlib import suppress
from copy import deepcopy
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError

from bridge.chain.control import LAST_CC, source_key
from bridge.chain.node import assign_ids
from bridge.files.toml import parse_toml, read_text
from bridge.presets import comments, schema
from bridge.presets.check import plan_of
from bridge.presets.plan import NodePlan, Plan, Recipe, Target
from effects.core.errors import InputError, at
from effects.core.parameters import Integer, Number

Change = Callable[[Any], None]
"""Edits a table in place: tomlkit's, or a plain dictionary."""


class Document:
    """The files that it names are relative to `folder`. Raises `InputError` unless it is a sound preset."""

    def __init__(self, text: str, folder: Path, plan: Plan | None = None) -> None:
        self.text, self.folder = text, folder
        self.data = tomllib.loads(text)
        self.plan = plan or plan_of(self.data, folder)
        self._tree: tomlkit.TOMLDocument | None = None

    @classmethod
    def read(cls, path: Path, text: str | None = None) -> "Document":
        """From the file, or from a `text` that stands for it."""
        text = read_text(path, "a preset") if text is None else text
        parse_toml(text, path, "a preset")
        with at(str(path)):
            return cls(text, path.parent)

    def with_values(self, values: dict[Target, Any]) -> "Document":
        """The values have been checked against their declarations."""

        def change(table: Any) -> None:
            for (node_id, name), value in values.items():
                _put(_entry(table, self.plan.by_id[node_id]), name, json.loads(json.dumps(value)))

        return self._edited(change, self.plan.with_values(values)) if values else self

    def with_effect(self, recipe: Recipe) -> "Document":
        entry = {"plugin" if recipe.plugin else "effect": recipe.name}
        name, is_first = recipe.effect_class.__name__, recipe.traits.needs_dry_input
        if is_first and name.lower() in self.plan.by_id:  # or it would take that one's id
            entry["id"] = assign_ids([*((each, "") for each in self.plan.by_id), (None, name)])[-1]
        return self._edited(
            lambda table: _insert(table, "chain", 0 if is_first else len(self.plan.nodes), entry)
        )

    def without(self, node: NodePlan) -> "Document":
        _entry(self.data, node)
        gone = {each.id for each in node.walk()}

        def change(table: Any) -> None:
            self._keep_ids(table, node)
            self._drop_controls(table, lambda target, _: target[0] in gone)
            _remove(_at(table, node.keys[:-2]), str(node.keys[-2]), [int(node.keys[-1])])

        return self._edited(change)

    def moved(self, node: NodePlan, steps: int) -> "Document":
        _entry(self.data, node)

        def change(table: Any) -> None:
            self._keep_ids(table, node)
            entries, index = _at(table, node.keys[:-1]), int(node.keys[-1])
            entry = entries.pop(index)
            entries.insert(max(0, min(len(entries), index + steps)), entry)

        return self._edited(change)

    def with_control(self, target: Target, source: int) -> "Document":
        """It takes the place and range of the parameter's old one, or else gets a musical range.

        A controller leaves all other parameters.
        """
        key, number = source_key(source)
        alike = ((each, source_key(its)[0]) for each, its in self.controls())
        own = next((index for index, each in enumerate(alike) if each == (target, key)), None)

        def change(table: Any) -> None:
            if own is None:
                entry = {key: number, "target": ".".join(target), **self._musical_ends(target)}
                _insert(table, "control", len(self.controls()), entry)
            else:
                _put(entry := _at(table, ("control", own)), key, number)
                entry.pop(_key(entry, "channel"), None)  # the new one may be on another
            if key == "cc":  # a macro is there to move several
                self._drop_controls(table, lambda each, its: its == source and each != target)

        return self._edited(change)

    def without_controls(self, target: Target) -> "Document":
        return self._edited(lambda table: self._drop_controls(table, lambda each, _: each == target))

    def in_folder(self, folder: Path) -> "Document":
        """For a file there, which must still find the files that this one names."""
        return self if folder.resolve() == self.folder.resolve() else Document(self.pinned().text, folder)

    def pinned(self) -> "Document":
        """With the plug-ins and files that its plan has found, named so that they are found from anywhere."""

        def change(table: Any) -> None:
            for node in self.plan.walk():
                if path := node.recipe.impulse_response:
                    _put(_entry(table, node), schema.IMPULSE_RESPONSE_KEY, path.as_posix())
                elif node.recipe.plugin:
                    _put(_entry(table, node), "plugin", node.recipe.name)

        return self._edited(change)

    def controls(self) -> list[tuple[Target, int]]:
        """What each control entry moves, and its source."""
        entries = self.data.get(_key(self.data, "control"), [])
        located = [self.plan.locate(_at(entry, ["target"])) for entry in entries]
        return [
            ((node.id, parameter.name), _source_in(entry))
            for entry, (node, parameter) in zip(entries, located, strict=True)
        ]

    def _edited(self, change: Change, plan: Plan | None = None) -> "Document":
        wanted = deepcopy(self.data)
        change(wanted)
        if wanted == self.data:
            return self
        # Parsing is slow, so the tree is handed on from each document to the next.
        tree, self._tree, text = self._tree, None, ""
        with suppress(TOMLKitError, ValueError):
            tree = tomlkit.parse(comments.tied_to_tables(self.text)) if tree is None else tree
            change(tree)
            written = comments.untied(tomlkit.dumps(tree))
            text = written if tomllib.loads(written) == wanted else ""
        # In a layout that tomlkit cannot edit, it is better to lose the comments than the meaning.
        edited = Document(text or tomlkit.dumps(wanted), self.folder, plan)
        edited._tree = tree if text and plan else None
        return edited

    def _musical_ends(self, target: Target) -> dict[str, float]:
        """They are written down, since a control without them sweeps the whole range."""
        node_id, name = target
        node = self.plan.by_id[node_id]
        if not isinstance(declaration := node.declaration(name), Number | Integer):
            return {}
        low, high = declaration.musical
        if (low, high) == (declaration.low, declaration.high):
            return {}
        if declaration.note_value_in(node.value(name)):
            return {"min": low, "max": high}
        # The knob can go back to what the preset has.
        value = max(node.value(name), declaration.low)
        return {"min": min(low, value), "max": max(high, value)}

    def _keep_ids(self, table: Any, leaving: NodePlan) -> None:
        """Write down those that come from counting, as gain2 does, before the count changes."""
        names = {each.effect_name for each in leaving.walk()}
        for node in self.plan.walk():
            is_counted = not node.given_id and node.id != node.effect_name.lower()
            if is_counted and node.effect_name in names and node.has_entry:
                _put(_entry(table, node), "id", node.id)

    def _drop_controls(self, table: Any, goes: Callable[[Target, int], bool]) -> None:
        _remove(table, "control", [index for index, each in enumerate(self.controls()) if goes(*each)])


def _key(table: Any, name: str) -> str:
    """As the table spells it."""
    return str(next((key for key in table if key.strip().lower() == name), name))


def _source_in(entry: dict[str, Any]) -> int:
    macro = entry.get(_key(entry, "macro"))
    return int(LAST_CC + macro if macro else _at(entry, ["cc"]))


def _at(table: Any, keys: Collection[str | int]) -> Any:
    for key in keys:
        table = table[_key(table, key) if isinstance(key, str) else key]
    return table


def _entry(table: Any, node: NodePlan) -> Any:
    if not node.has_entry:
        raise InputError(f"{node.id} is one part of a split. Change the effects inside it instead.")
    return _at(table, node.keys)


def _put(table: Any, name: str, value: Any) -> None:
    table[_key(table, name)] = value


def _insert(table: Any, name: str, index: int, entry: dict[str, Any]) -> None:
    if table.get(key := _key(table, name)):
        table[key].insert(index, dict(entry))
    else:
        table.pop(key, None)
        table[key] = [dict(entry)]


def _remove(table: Any, name: str, indices: list[int]) -> None:
    key = _key(table, name)
    for index in reversed(indices):
        del table[key][index]
    if indices and not table[key]:
        del table[key]
