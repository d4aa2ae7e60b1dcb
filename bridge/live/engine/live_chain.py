"""The chain for a plan, made from the playing one: unchanged nodes come along, and the rest is built.

It is made on the engine's main thread while the chain before it plays, so it must not disturb what it keeps.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from bridge.chain.chain import Chain
from bridge.chain.container import Container
from bridge.chain.node import Node
from bridge.chain.stage import Stage
from bridge.live.black_box import BlackBox
from bridge.live.messages import Play
from bridge.log import unexpected
from bridge.presets.load import build_node
from bridge.presets.plan import NodePlan, Target
from effects.core.audio import Audio, fit_channels
from effects.core.block import Context, StreamSpec
from effects.core.effect import Effect
from effects.core.errors import InputError
from effects.core.events import NOTE_ON, Event

_WARM_UP_FRAMES = 4096


@dataclass
class Part:
    """A node of the plan, as it plays."""

    plan: NodePlan
    node: Node
    values: dict[str, Any]
    """The plan's, and those set since."""
    stage: Stage | None = None
    problem: str = ""
    """Why the sound passes an effect that could not start."""
    is_loaded: bool = True
    changes: dict[str, Any] = field(default_factory=dict)
    """What a node that was kept has yet to be told."""
    inherited: dict[str, Any] = field(default_factory=dict)
    """What controllers had moved in the node whose place it took."""

    @property
    def awaits_replacement(self) -> bool:
        """It blew up, or it is a plug-in whose latency has changed."""
        if not self.stage:
            return False
        is_stale = self.plan.recipe.plugin and not self.node.processor.is_ready_for(self.stage.spec)
        return bool(self.stage.awaits_replacement or is_stale)

    def controlled(self) -> dict[str, Any]:
        """The values that controllers moved, and that have not been set since."""
        kept = {name: value for name, value in self.inherited.items() if self.node.holds(name, value)}
        return {**kept, **self.stage.moved_values()} if self.stage else kept


class LiveChain:
    """With `forgiving`, an effect that fails is bypassed. Otherwise it raises.

    macros: the step of each that has been moved, which new effects start from.
    """

    def __init__(
        self,
        play: Play,
        black_box: BlackBox,
        before: "LiveChain | None" = None,
        *,
        forgiving: bool = False,
        macros: Mapping[int, int] | None = None,
    ) -> None:
        self.play, self._macros = play, dict(macros or {})
        self.parts: dict[str, Part] = {}
        self.fresh: list[tuple[Stage, Effect | None]] = []
        """The effects that have heard no MIDI yet, each with the one whose place it takes."""
        self._black_box, self._forgiving = black_box, forgiving
        self._before, self._old_parts = before, before.parts if before else {}
        if before and before.play.visit != play.visit:
            self._old_parts = {each: before.parts[each] for each in self._shared_opening(before)}
        self._keepable = {each.id for each in play.plan.walk() if self._is_unchanged(each)}
        self.chain = Chain(map(self._node_for, play.plan.nodes))

    @property
    def has_kept_nodes(self) -> bool:
        return bool(self._keepable)

    def start(self, spec: StreamSpec) -> None:
        self.chain.stage_maker = partial(self._stage_for, self.chain)
        self.chain.start(spec)
        self._before = self.chain.stage_maker = None
        self._old_parts = {}
        for part in self.parts.values():
            part.node.id, part.node.controls = part.plan.id, [*part.plan.controls] * part.is_loaded

    def as_it_stands(self) -> Play:
        """Its plan, with the values that have been set since."""
        plan = self.play.plan.mapped(
            lambda node: replace(node, values={**self.parts.get(node.id, node).values})
        )
        return self.play._replace(plan=plan)

    def values(self) -> dict[str, dict[str, Any]]:
        return {
            node_id: {name: part.node.get(name) for name in part.node.declarations}
            if part.is_loaded
            else {name: part.plan.value(name) for name in part.plan.recipe.declarations} | {"bypass": True}
            for node_id, part in self.parts.items()
        }

    def controlled(self) -> dict[Target, Any]:
        parts = (each for each in self.parts.values() if each.plan.controls)
        return {(each.plan.id, name): value for each in parts for name, value in each.controlled().items()}

    def _old(self, plan: NodePlan) -> Part | None:
        return self._old_parts.get(plan.id)

    def _shared_opening(self, before: "LiveChain") -> list[str]:
        """The ids with which both presets begin, up to the last effect that learns."""
        ids, count = [], 0
        for old, new in zip(before.play.plan.nodes, self.play.plan.nodes, strict=False):
            is_plain = not (old.controls or new.controls or new.children or new.recipe.is_foreign)
            if not (is_plain and old.id == new.id and self._is_unchanged(new)):
                break
            ids.append(new.id)
            count = len(ids) if new.recipe.traits.learns else count
        return ids[:count]

    def _is_unchanged(self, plan: NodePlan) -> bool:
        """Apart from values that can be set while it plays."""
        if not (self._before and (old := self._old(plan))) or old.plan.recipe != plan.recipe:
            return False
        if (plan.id in self.play.disabled) != (plan.id in self._before.play.disabled):
            return False
        if old.awaits_replacement:
            return False
        changed = _changes(old, plan).keys()
        # Only its state knows what a plug-in's value was before it was set, or what a program overwrote.
        if plan.recipe.plugin and (
            changed - plan.values.keys() or changed & {*plan.recipe.effect_class.programs()}
        ):
            return False
        return (
            all(plan.declaration(name).live for name in changed)
            and [each.id for each in old.plan.children] == [each.id for each in plan.children]
            and all(map(self._is_unchanged, plan.children))
        )

    def _node_for(self, plan: NodePlan) -> Node:
        if plan.id in self._keepable:
            for each in plan.walk():
                old = self._old(each)
                assert old is not None
                changes = _changes(old, each) if old.is_loaded else {}
                self.parts[each.id] = replace(old, plan=each, values={**each.values}, changes=changes)
            return self.parts[plan.id].node
        if plan.id in self.play.disabled:
            return self._bypassed(plan, "")
        children = [*map(self._node_for, plan.children)]
        try:
            with self._black_box.building(plan):
                inherited = self._inherited(plan)
                node = build_node(replace(plan, values={**plan.values, **inherited}), children)
                self.parts[plan.id] = Part(plan, node, {**plan.values}, inherited=inherited)
        except Exception as error:
            return self._forgiven(plan, error)
        return self.parts[plan.id].node

    def _inherited(self, plan: NodePlan) -> dict[str, Any]:
        if (old := self._old(plan)) and old.plan.recipe == plan.recipe:
            return {
                name: value for name, value in old.controlled().items() if name not in _changes(old, plan)
            }
        return {
            each.parameter: each.value_for(self._macros[each.macro], plan.declaration(each.parameter))
            for each in plan.controls
            if each.macro and each.macro in self._macros
        }

    def _stage_for(self, container: Container, node: Node, spec: StreamSpec) -> Stage:
        part, index = (
            next(each for each in self.parts.values() if each.node is node),
            container.nodes.index(node),
        )
        plan = part.plan
        if part.stage and part.stage.spec == spec:
            return part.stage
        if part.stage:  # it was to be kept, but the sound now reaches it on other channels
            self._keepable.remove(plan.id)
            container.nodes[index] = self._node_for(plan)
            return self._stage_for(container, container.nodes[index], spec)
        try:
            with self._black_box.building(plan):
                part.stage = self._started(part, spec)
        except Exception as error:
            container.nodes[index] = self._forgiven(plan, error)
            return self._stage_for(container, container.nodes[index], spec)
        old = self._old(plan)
        if old and old.stage and old.awaits_replacement and old.plan.recipe == plan.recipe:
            part.stage.guard = old.stage.guard
        return part.stage

    def _started(self, part: Part, spec: StreamSpec) -> Stage:
        plan, processor = part.plan, part.node.processor
        if isinstance(processor, Container):
            # Its own nodes may be playing, so an empty twin warms up in its place.
            emptied = [build_node(each, []) for each in plan.children if not each.has_entry]
            _warm_up(build_node(plan, emptied), spec)
            processor.stage_maker = partial(self._stage_for, processor)
            stage = Stage(part.node, spec)
            processor.stage_maker = None
            return stage
        _warm_up(part.node, spec)
        stage, old = Stage(part.node, spec), self._old(plan)
        self.fresh.append((stage, old.node.processor if old else None))
        if plan.recipe.is_foreign:
            vars(processor)["process_block"] = self._black_box.watched(plan, processor.process_block)
        return stage

    def _forgiven(self, plan: NodePlan, error: Exception) -> Node:
        if not self._forgiving:
            raise error
        return self._bypassed(plan, reason_for(error))

    def _bypassed(self, plan: NodePlan, problem: str) -> Node:
        self.parts[plan.id] = Part(plan, Node(_Wire()), {**plan.values}, problem=problem, is_loaded=False)
        return self.parts[plan.id].node


class _Wire(Effect):
    def process_block(self, audio: Audio, context: Context) -> Audio:
        return audio


def reason_for(error: Exception) -> str:
    return str(error) if isinstance(error, InputError) else f"it failed with {unexpected(error)}."


def _changes(old: Part, plan: NodePlan) -> dict[str, Any]:
    names = {*old.values, *plan.values}
    return {name: plan.value(name) for name in names if old.values.get(name) != plan.values.get(name)}


def _warm_up(node: Node, spec: StreamSpec) -> None:
    """Play a little, so that every kernel is compiled and every module imported."""
    stream = (chain := Chain([node])).open_stream(spec)
    stream.events.add([Event(0, NOTE_ON, 60, 100)])
    frames = chain.latency_samples + _WARM_UP_FRAMES
    tone = np.tile(np.sin(np.arange(frames) / 30) / 10, (spec.channels, 1)).astype(np.float32)
    carrier, side_chain = (
        fit_channels(tone, channels) if channels else None
        for channels in (spec.carrier_channels, spec.side_chain_channels)
    )
    stream.process(tone, carrier, side_chain=side_chain)
    chain.reset()
