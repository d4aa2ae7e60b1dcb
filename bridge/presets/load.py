"""Builds a chain from a preset. A preset is data: it can name only what is in the catalogue."""

from pathlib import Path
from typing import Any

from bridge.chain.catalogue import catalogue
from bridge.chain.chain import Chain
from bridge.chain.container import MAX_NESTING, Container
from bridge.chain.control import Control
from bridge.chain.node import Node
from bridge.files.errors import PathLike
from bridge.files.reader import AudioReader
from bridge.files.toml import read_toml
from bridge.presets import schema
from bridge.presets.locate import find_preset
from bridge.presets.schema import at, known_keys, tables, text
from effects import Vocoder
from effects.core.errors import InputError, match_name, suggest


def load_preset(preset: PathLike) -> Chain:
    """Return the chain of a factory preset, one of the user's, or a TOML file."""
    path = find_preset(preset)
    document = read_toml(path, "a preset")
    with at(str(path)):
        return chain_from_document(document, path.parent)


def chain_from_document(document: dict[str, Any], folder: Path, after: Chain | None = None) -> Chain:
    """Build a preset's chain, following the nodes of `after`. The files it names are relative to `folder`."""
    schema.check_version({key.lower(): value for key, value in document.items()}, schema.VERSION)
    document = known_keys(document, ("version", "description", "chain", "control"))
    nodes = _Builder(folder).nodes(document.get("chain", []), "chain", 1)
    chain = Chain(
        [*(after.nodes if after else ()), *nodes],
        description=text(document.get("description", ""), "description"),
    )
    chain.nodes_by_id()  # refuses an id that is used twice
    for number, entry in enumerate(tables(document.get("control", []), "control"), 1):
        with at(f"control entry {number}"):
            _add_control(chain, entry)
    return chain


def apply_setting(chain: Chain, setting: str) -> None:
    """Apply one ID.PARAMETER=VALUE, as typed after --set."""
    with at(f"--set {setting}"):
        target, equals, value = setting.partition("=")
        if not equals:
            raise InputError("write it as ID.PARAMETER=VALUE, as in reverb.wet_level=0.2.")
        node, name = chain.locate(target.strip())
        node.set(name, node.declaration(name).parse(value))


def play_chords_as_written(chain: Chain) -> None:
    """Typed chords come as notes on channel 1, which a vocoder must not filter out or take for roots."""
    for node in chain.walk():
        if isinstance(node.effect, Vocoder):
            node.effect.keys, node.effect.midi_channel = "notes", 0


class _Builder:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._catalogue = catalogue()
        self._count = 0

    def nodes(self, entries: object, key: str, depth: int) -> list[Node]:
        if depth > MAX_NESTING:
            raise InputError(f"chains may be nested {MAX_NESTING} deep at most. Flatten the preset.")
        nodes = []
        for number, entry in enumerate(tables(entries, key), 1):
            self._count += 1
            if self._count > schema.MAX_NODES:
                raise InputError(f"a preset may hold {schema.MAX_NODES} effects at most. Take some out.")
            with at(f"{key} entry {number}"):
                nodes.append(self._node(entry, depth))
        return nodes

    def _node(self, entry: dict[str, Any], depth: int) -> Node:
        if any(key.lower() == "plugin" for key in entry):
            return self._plugin({key.lower(): value for key, value in entry.items()})
        name = self._effect_name(entry)
        known = self._catalogue[name]
        own = [*known.parameters, *getattr(known.effect_class, "child_keys", ())]
        if name == "Convolution":
            own.append(schema.IMPULSE_RESPONSE_KEY)
        values = known_keys(entry, ["effect", "id", *Node.parameters(), *own], f"{name} parameter")
        del values["effect"]
        node = Node(self._effect(name, values, depth), id=values.pop("id", None))
        with at(name):
            for key, value in values.items():
                node.set(key, value)
        return node

    def _plugin(self, entry: dict[str, Any]) -> Node:
        from bridge.chain.hosted import hosted_class, source_of
        from bridge.plugins.scan import find_plugin

        asked = text(entry.pop("plugin"), "plugin")
        found = find_plugin(
            schema.portable(asked), self._folder, text(entry.pop("plugin_name", ""), "plugin_name")
        )
        plugin = hosted_class(found, source_of(asked, found))()
        if "state" in entry:
            plugin.state = text(entry.pop("state"), "state")
        node = Node(plugin, id=entry.pop("id", None))
        for key, value in entry.items():
            node.set(key, value)
        return node

    def _effect_name(self, entry: dict[str, Any]) -> str:
        for key, value in entry.items():
            if key.lower() == "effect":
                if str(value).lower() not in map(str.lower, self._catalogue):
                    self._catalogue = catalogue(installed=True)
                return match_name(value, self._catalogue, "effect")
        near = next((key for key in entry if suggest(key, ["effect"]).endswith("?")), None)
        remedy = f"Did you mean 'effect' for {near!r}?" if near else 'Add a line such as effect = "Reverb".'
        raise InputError(f"it names no effect. {remedy}")

    def _effect(self, name: str, values: dict[str, Any], depth: int) -> Any:
        """Make the effect, taking out of `values` what its constructor needs."""
        effect_class = self._catalogue[name].effect_class
        if issubclass(effect_class, Container):
            keys = effect_class.child_keys
            return effect_class.from_children(
                [self.nodes(values.pop(key, []), key, depth + 1) for key in keys]
            )
        if name != "Convolution":
            return effect_class()
        if schema.IMPULSE_RESPONSE_KEY not in values:
            raise InputError(f'Convolution needs a line such as {schema.IMPULSE_RESPONSE_KEY} = "hall.wav".')
        path = schema.path_in(
            self._folder, values.pop(schema.IMPULSE_RESPONSE_KEY), schema.IMPULSE_RESPONSE_KEY
        )
        with AudioReader(path):  # pedalboard would take a file that is not audio, and apply nothing
            return effect_class(str(path.resolve()))


def _add_control(chain: Chain, entry: dict[str, Any]) -> None:
    values = known_keys(entry, ("cc", "target", "min", "max", "curve", "channel"))
    if "cc" not in values or "target" not in values:
        raise InputError('a control needs both lines, as in cc = 1 and target = "reverb.wet_level".')
    node, parameter = chain.locate(text(values.pop("target"), "target"))
    node.add_control(Control(parameter=parameter, **values))
