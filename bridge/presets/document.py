"""A preset's text, with its comments. Each edit gives a new document, which has been checked."""

import tomllib
from pathlib import Path
from typing import Any

import tomlkit

from bridge.chain.control import source_key
from bridge.files.toml import parse_toml, read_text
from bridge.presets import schema
from bridge.presets.chain_edits import ChainEdits, entry_of
from bridge.presets.check import plan_of
from bridge.presets.editing import Change, at_keys, changed_data, edited_text, insert, key_in, put
from bridge.presets.plan import NodePlan, Plan, Recipe, Target
from effects.core.errors import at
from effects.core.parameters import Integer, Number


class Document:
    """The files that it names are relative to `folder`. Raises `InputError` unless it is a sound preset."""

    def __init__(self, text: str, folder: Path, plan: Plan | None = None) -> None:
        self.text, self.folder = text, folder
        self.data = tomllib.loads(text)
        self.plan = plan or plan_of(self.data, folder)
        self._edits = ChainEdits(self.data, self.plan)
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
        return self._edited(self._edits.setting(values), self.plan.with_values(values)) if values else self

    def with_effect(self, recipe: Recipe) -> "Document":
        return self._edited(self._edits.adding(recipe))

    def without(self, node: NodePlan) -> "Document":
        return self._edited(self._edits.removing(node))

    def moved(self, node: NodePlan, steps: int) -> "Document":
        return self._edited(self._edits.moving(node, steps))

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
                insert(table, "control", len(self.controls()), entry)
            else:
                put(entry := at_keys(table, ("control", own)), key, number)
                entry.pop(key_in(entry, "channel"), None)  # the new one may be on another
            if key == "cc":  # a macro is there to move several
                self._edits.drop_controls(table, lambda each, its: its == source and each != target)

        return self._edited(change)

    def without_controls(self, target: Target) -> "Document":
        return self._edited(lambda table: self._edits.drop_controls(table, lambda each, _: each == target))

    def in_folder(self, folder: Path) -> "Document":
        """For a file there, which must still find the files that this one names."""
        return self if folder.resolve() == self.folder.resolve() else Document(self.pinned().text, folder)

    def pinned(self) -> "Document":
        """With the plug-ins and files that its plan has found, named so that they are found from anywhere."""

        def change(table: Any) -> None:
            for node in self.plan.walk():
                if path := node.recipe.impulse_response:
                    put(entry_of(table, node), schema.IMPULSE_RESPONSE_KEY, path.as_posix())
                elif node.recipe.plugin:
                    put(entry_of(table, node), "plugin", node.recipe.name)

        return self._edited(change)

    def controls(self) -> list[tuple[Target, int]]:
        """What each control entry moves, and its source."""
        return self._edits.controls()

    def _edited(self, change: Change, plan: Plan | None = None) -> "Document":
        if (wanted := changed_data(self.data, change)) == self.data:
            return self
        # Parsing is slow, so the tree is handed on from each document to the next.
        tree, self._tree = self._tree, None
        text, tree = edited_text(self.text, change, wanted, tree)
        edited = Document(text, self.folder, plan)
        edited._tree = tree if plan else None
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
