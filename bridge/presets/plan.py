"""A preset after checking, as plain data: all that is needed to build its chain, and nothing loaded yet."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from bridge.chain.catalogue import catalogue
from bridge.chain.control import Control
from bridge.chain.native.declarations import native_parameters, native_traits
from bridge.chain.node import Node, split_target
from effects.core.effect import Effect
from effects.core.errors import match_name
from effects.core.parameters import Parameter
from effects.core.traits import Traits

if TYPE_CHECKING:
    from bridge.plugins.info import PluginInfo

Target: TypeAlias = tuple[str, str]
"""A node's id, and the name of one of its parameters."""


@dataclass(frozen=True)
class Recipe:
    """What makes an effect, before any parameter is set."""

    name: str
    """In the catalogue, or as a preset asked for the plug-in."""
    plugin: "PluginInfo | None" = None
    state: str | None = None
    impulse_response: Path | None = None

    @cached_property
    def effect_class(self) -> Any:
        if self.plugin:
            from bridge.chain.hosted import hosted_class  # here, as most presets need no host

            return hosted_class(self.plugin, self.name)
        return (catalogue().get(self.name) or catalogue(installed=True)[self.name]).effect_class

    @cached_property
    def declarations(self) -> dict[str, Parameter[Any]]:
        """The effect's parameters, and its node's."""
        kind = self.effect_class
        own = kind.parameters() if issubclass(kind, Effect) else native_parameters(kind)
        return {**own, **Node.parameters()}

    @property
    def traits(self) -> Traits:
        kind = self.effect_class
        return kind.traits if issubclass(kind, Effect) else native_traits(kind)

    @property
    def is_foreign(self) -> bool:
        """Whether it runs code that is neither ours nor pedalboard's."""
        return bool(self.plugin) or self.name not in catalogue()

    @property
    def takes_notes(self) -> bool:
        """Another package's effect may, without saying so."""
        if self.plugin:
            return self.plugin.takes_notes
        return bool(self.traits.channel_parameter) or self.is_foreign

    def __reduce__(self) -> tuple[Any, ...]:  # a plug-in's class is made anew in each process
        return Recipe, (self.name, self.plugin, self.state, self.impulse_response)


@dataclass(frozen=True)
class NodePlan:
    recipe: Recipe
    keys: tuple[str | int, ...]
    """The way to its entry in the document. One part of a split has only a list there."""
    given_id: str | None = None
    id: str = ""
    values: Mapping[str, Any] = field(default_factory=dict)
    """Those that the preset gives."""
    children: tuple["NodePlan", ...] = ()
    controls: tuple[Control, ...] = ()

    @property
    def effect_name(self) -> str:
        return str(self.recipe.effect_class.__name__)

    @property
    def has_entry(self) -> bool:
        return isinstance(self.keys[-1], int)

    def value(self, name: str) -> Any:
        return self.values.get(name, self.recipe.declarations[name].default)

    def declaration(self, name: str) -> Parameter[Any]:
        known = self.recipe.declarations
        return known.get(name) or known[match_name(name, known, f"{self.effect_name} parameter")]

    def walk(self) -> Iterator["NodePlan"]:
        yield self
        for child in self.children:
            yield from child.walk()


@dataclass(frozen=True)
class Plan:
    nodes: tuple[NodePlan, ...] = ()
    description: str = ""

    @cached_property
    def by_id(self) -> dict[str, NodePlan]:
        return {each.id: each for each in self.walk()}

    def walk(self) -> Iterator[NodePlan]:
        """Every node, nested ones too, in the order of a preset's text."""
        for node in self.nodes:
            yield from node.walk()

    def node(self, node_id: str) -> NodePlan:
        return self.by_id[match_name(node_id, self.by_id, "id")]

    def locate(self, target: str) -> tuple[NodePlan, Parameter[Any]]:
        """The node and the parameter for a target such as "reverb.wet_level"."""
        node_id, name = split_target(target)
        node = self.node(node_id)
        return node, node.declaration(name)

    def mapped(self, change: Callable[[NodePlan], NodePlan]) -> "Plan":
        """With `change` applied to each node, in the order of `walk`."""

        def changed(node: NodePlan) -> NodePlan:
            return replace(change(node), children=tuple(map(changed, node.children)))

        return replace(self, nodes=tuple(map(changed, self.nodes)))

    def with_values(self, values: Mapping[Target, Any]) -> "Plan":
        def changed(node: NodePlan) -> NodePlan:
            own = {name: value for (node_id, name), value in values.items() if node_id == node.id}
            return replace(node, values={**node.values, **own})

        return self.mapped(changed) if values else self

    def plain_notes(self) -> dict[Target, Any]:
        """Typed chords come as notes on channel 1, which no effect may filter out or take for roots."""
        return {
            (node.id, name): value
            for node in self.walk()
            for name, value in node.recipe.traits.settings_for_chords(node.value).items()
        }
