"""Changes a preset's file in place, keeping its comments."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import tomlkit

from bridge.chain.hosted import HostedPlugin
from bridge.files.atomic import write_text
from bridge.files.errors import PathLike
from bridge.files.toml import read_text
from bridge.presets.load import load_preset
from bridge.presets.locate import find_preset, writable_path
from effects.core.errors import InputError, match_name


def edit_plugin(
    preset: PathLike,
    node_id: str | None = None,
    edit: Callable[[HostedPlugin], None] = HostedPlugin.show_editor,
) -> Path:
    """Open the editor of the first plug-in, or the one with that id, and save its state. Return the file."""
    path = find_preset(preset)
    nodes = load_preset(path).nodes_by_id()
    plugins = {name: node.effect for name, node in nodes.items() if isinstance(node.effect, HostedPlugin)}
    if not plugins:
        raise InputError(f'{path} has no plug-in. Add a [[chain]] entry such as plugin = "ZamComp".')
    name = match_name(node_id, plugins, "plug-in id") if node_id else next(iter(plugins))
    edit(plugins[name])
    plugins[name].state = plugins[name].state  # which reads the parameters back

    document = tomlkit.parse(read_text(path, "a preset"))
    entry = list(_plugin_entries(document))[list(plugins).index(name)]
    for key in [key for key in entry if key.lower() in plugins[name].parameters()]:
        entry[key] = getattr(plugins[name], key.lower())  # these are applied after the state
    entry[next((key for key in entry if key.lower() == "state"), "state")] = plugins[name].state
    write_text(target := writable_path(path), tomlkit.dumps(document))
    return target


def _plugin_entries(table: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """In the order of a chain's nodes, in which the lists of one entry go by their place in the split."""
    order = ("harmonic", "percussive", "residual", "vocals", "accompaniment")
    for key in sorted(table, key=lambda key: order.index(key.lower()) if key.lower() in order else 0):
        for entry in table[key] if isinstance(table[key], list) else ():
            if isinstance(entry, dict):
                yield from [entry] if "plugin" in map(str.lower, entry) else _plugin_entries(entry)
