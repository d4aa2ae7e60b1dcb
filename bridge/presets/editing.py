"""Edits TOML text and keeps its comments. Keys are found in any letter case, as the loaders find them."""

import tomllib
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from copy import deepcopy
from typing import Any

import tomlkit
from tomlkit.container import Container
from tomlkit.exceptions import TOMLKitError

from bridge.presets import comments

Change = Callable[[Any], None]
"""Edits a table in place: tomlkit's, or a plain dictionary."""


def changed_data(data: dict[str, Any], change: Change) -> dict[str, Any]:
    wanted = deepcopy(data)
    change(wanted)
    return wanted


def edited_text(
    text: str, change: Change, wanted: dict[str, Any], tree: tomlkit.TOMLDocument | None = None
) -> tuple[str, tomlkit.TOMLDocument | None]:
    """The text that holds `wanted`, and its tree. `tree` is the old text's, which saves parsing it.

    In a layout that tomlkit cannot edit, the comments are lost rather than the meaning, and there is no tree.
    """
    with suppress(TOMLKitError, ValueError):
        tree = tomlkit.parse(comments.tied_to_tables(text)) if tree is None else tree
        change(tree)
        if tomllib.loads(written := comments.untied(tomlkit.dumps(tree))) == wanted:
            return written, tree
    return tomlkit.dumps(wanted), None


def key_in(table: Any, name: str) -> str:
    """As the table spells it."""
    return str(next((key for key in table if key.strip().lower() == name), name))


def value_in(table: Any, name: str, default: Any = None) -> Any:
    return table.get(key_in(table, name), default)


def at_keys(table: Any, keys: Collection[str | int]) -> Any:
    for key in keys:
        table = table[key_in(table, key) if isinstance(key, str) else key]
    return table


def put(table: Any, name: str, value: Any) -> None:
    table[key_in(table, name)] = value


def put_inline(table: Any, name: str, values: Mapping[str, Any]) -> None:
    """As in send = { Hall = -12 }. One that has a header of its own keeps that. An empty one goes."""
    old = value_in(table, name)
    if not values:
        take_out(table, name)
    elif isinstance(old, tomlkit.items.Table) and not old.is_super_table():
        for key in [key for key in old if key not in values]:
            del old[key]
        old.update({key: value for key, value in values.items() if old.get(key) != value})
    elif isinstance(table, tomlkit.items.Item | tomlkit.TOMLDocument):
        (inline := tomlkit.inline_table()).update(values)
        put(table, name, inline)
    else:
        put(table, name, dict(values))


def take_out(table: Any, name: str) -> None:
    """A comment on its line stays."""
    if (key := key_in(table, name)) not in table:
        return
    lines = table.value if isinstance(table, tomlkit.items.Table) else table
    item = lines.item(key) if isinstance(lines, Container) else None
    comment = item.trivia.comment if isinstance(item, tomlkit.items.Item) else ""
    del table[key]
    if comment:
        table.add(tomlkit.comment(comment.lstrip("# ")))


def insert(table: Any, name: str, index: int, entry: dict[str, Any]) -> None:
    if table.get(key := key_in(table, name)):
        table[key].insert(min(index, len(table[key])), deepcopy(entry))
    else:
        table.pop(key, None)
        table[key] = [deepcopy(entry)]


def append(table: Any, name: str, entry: dict[str, Any]) -> None:
    insert(table, name, len(value_in(table, name, ())), entry)


def remove(table: Any, name: str, indices: list[int]) -> None:
    key = key_in(table, name)
    for index in reversed(indices):
        del table[key][index]
    if indices and not table[key]:
        del table[key]
