"""The playing chain as remote controls see and change it."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from bridge.chain.catalogue import catalogue
from bridge.chain.chain import Chain
from bridge.chain.container import Container
from bridge.chain.hosted import load_plugin
from bridge.chain.node import Node
from bridge.live.engine.deck import Deck, build_chain
from bridge.live.messages import Patch
from bridge.presets.save import document_from_chain
from effects import IntonationTrainer
from effects.core.errors import InputError, match_name
from effects.core.parameters import Parameter, Switch


def coerced(declaration: Parameter[Any], value: Any) -> Any:
    """Check a value from a remote control, which may send text for anything and 1.0 for true."""
    if isinstance(value, str):
        return declaration.parse(value)
    return declaration.check(bool(value) if isinstance(declaration, Switch) and value in (0, 1) else value)


def describe(deck: Deck) -> list[dict[str, Any]]:
    """The nodes with their declarations and controllers, as plain data. Nested ones come in `lists`."""
    ids = {node: name for name, node in deck.nodes.items()}

    def described(node: Node) -> dict[str, Any]:
        inner = node.processor if isinstance(node.processor, Container) else None
        lists = zip(inner.child_keys, inner.children(), strict=True) if inner is not None else ()
        return {
            "id": ids[node],
            "effect": type(node.effect).__name__,
            "parameters": [each.as_data() for each in node.declarations.values()],
            "controllers": {control.parameter: control.cc for control in node.controls},
            "lists": {key: [described(child) for child in children] for key, children in lists},
        }

    return [described(node) for node in deck.chain.nodes]


def values(deck: Deck) -> dict[str, dict[str, Any]]:
    return {name: {key: node.get(key) for key in node.declarations} for name, node in deck.nodes.items()}


def snapshot(deck: Deck, path: Path) -> Patch:
    """The chain as it is now, with every change made while playing, as a preset to be kept at `path`."""
    return Patch(path.stem, path, document_from_chain(deck.chain, path.parent))


def declarations(deck: Deck) -> dict[str, Parameter[Any]]:
    return {
        f"{name}.{key}": each for name, node in deck.nodes.items() for key, each in node.declarations.items()
    }


def edited(deck: Deck, action: str, *details: Any) -> Patch:
    """A snapshot with one change that needs a new chain: set, add, plugin, remove or move."""
    patch = snapshot(deck, deck.patch.path)
    chain = build_chain(patch)
    if action == "set":
        node, name = chain.locate(details[0])
        node.set(name, details[1])
    elif action == "add":
        effects = {name: each for name, each in catalogue(installed=True).items() if name not in NOT_ADDABLE}
        effect = effects[match_name(details[0], effects, "effect")].effect_class()
        chain.insert(
            0 if isinstance(effect, IntonationTrainer) else len(chain), effect
        )  # it must hear the dry voice
    elif action == "plugin":
        chain.append(load_plugin(details[0]))
    else:
        _rearrange(chain, chain.node(details[0]), None if action == "remove" else details[1])
    return replace(patch, document=document_from_chain(chain, patch.path.parent))


NOT_ADDABLE = ("Chain", "Mix", "HPRMix", "VoiceMix", "Convolution")
"""They need children or a file, which only a preset can give them."""


def _rearrange(chain: Chain, node: Node, steps: int | None) -> None:
    holders = [chain, *(each.processor for each in chain.walk() if isinstance(each.processor, Container))]
    holder = next(each for each in holders if node in each.nodes)
    if len(holder.child_keys) > 1:
        raise InputError("that is one part of a split. Change the effects inside it instead.")
    index = holder.nodes.index(node)
    del holder.nodes[index]
    if steps is not None:
        holder.nodes.insert(max(0, index + steps), node)
