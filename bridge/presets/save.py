"""Writes a chain as a preset."""

import base64
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pedalboard
import tomlkit

from bridge.chain.catalogue import catalogue
from bridge.chain.chain import Chain
from bridge.chain.container import Container
from bridge.chain.control import source_key
from bridge.chain.hosted import HostedPlugin
from bridge.chain.node import Node
from bridge.files.atomic import write_text
from bridge.files.errors import PathLike, expanded
from bridge.presets import schema
from bridge.presets.locate import is_path, user_preset_path
from effects.core.errors import InputError, at


def save_preset(
    chain: Any, preset: PathLike, *, description: str | None = None, overwrite: bool = False
) -> Path:
    """Save a chain, or one effect, under a name in the user's preset folder or at a path. Return the file.

    Without `overwrite`, a file that appears at the last moment is kept, and the one returned has a number.
    """
    path = expanded(preset) if is_path(preset) else user_preset_path(str(preset))
    if path.exists() and not overwrite:
        raise InputError(f"{path} exists. Pass overwrite=True to replace it, or choose another name.")
    document = document_from_chain(chain if isinstance(chain, Chain) else Chain([chain]), path.parent)
    if description is not None:
        document["description"] = description
    return write_text(path, tomlkit.dumps(document), overwrite=overwrite).path


def document_from_chain(chain: Chain, folder: Path) -> dict[str, Any]:
    """The preset's data. Every parameter is in it, so that it sounds the same if a default changes."""
    nodes = chain.nodes_by_id()
    if len(nodes) > schema.MAX_NODES:
        raise InputError(f"a preset may hold {schema.MAX_NODES} effects at most. Take some out.")
    ids = {node: node_id for node_id, node in nodes.items()}
    document = {
        "version": schema.VERSION,
        "description": chain.description,
        "chain": [_entry(node, ids, folder) for node in chain.nodes],
    }
    controls = []
    for node_id, node in nodes.items():
        for control in node.controls:
            values = {key: value for key, value in asdict(control).items() if value is not None}
            if not control.channel:
                del values["channel"]
            key, target = source_key(control.source)[0], f"{node_id}.{values.pop('parameter')}"
            controls.append({key: values.pop(key), "target": target, **values})
    return {**document, "control": controls} if controls else document


def _entry(node: Node, ids: dict[Node, str], folder: Path) -> dict[str, Any]:
    entry = _plugin_entry(node.effect) or {"effect": _effect_name(node)}
    name = entry.get("effect", "")
    if node.id or ids[node] != (name or entry["plugin"]).lower():
        entry["id"] = ids[node]
    entry.update(node.changed_values())
    left_out = [*Node.parameters()]
    if isinstance(node.effect, HostedPlugin) and node.effect.info.is_lv2:
        left_out += node.effect.programs()  # the state has it all, and another computer may lack the preset
    with at(f"cannot save {ids[node]}"):
        for key, declaration in node.declarations.items():
            if key not in left_out:
                entry[key] = node.processor.note_values.get(key) or declaration.check(node.get(key))
        if name == "Convolution":
            entry[schema.IMPULSE_RESPONSE_KEY] = _impulse_response(node.effect, folder)
    if isinstance(node.processor, Container):
        for key, children in zip(node.processor.child_keys, node.processor.children(), strict=True):
            entry[key] = [_entry(child, ids, folder) for child in children]
    return entry


def _plugin_entry(effect: Any) -> dict[str, Any]:
    if isinstance(effect, HostedPlugin):
        return {
            "plugin": effect.source,
            **({"plugin_name": effect.info.part} if effect.info.part else {}),
            "state": effect.state,
        }
    if isinstance(effect, pedalboard.ExternalPlugin):
        return {"plugin": effect.name, "state": base64.b64encode(effect.raw_state).decode()}
    return {}


def _effect_name(node: Node) -> str:
    is_board = isinstance(node.processor, Container) and node.processor is not node.effect
    for name, entry in catalogue(installed=True).items():
        if (is_board and isinstance(node.processor, entry.effect_class)) or type(
            node.effect
        ) is entry.effect_class:
            return name
    raise InputError(
        f"a preset cannot name {type(node.effect).__name__}. `vocalboard effects` lists what it can."
    )


def _impulse_response(plugin: Any, folder: Path) -> str:
    if not plugin.impulse_response_filename:
        raise InputError(
            "its impulse response is an array. Write that to a file, and give Convolution the path."
        )
    path, folder = Path(plugin.impulse_response_filename).resolve(), folder.resolve()
    return (path.relative_to(folder) if path.is_relative_to(folder) else path).as_posix()
