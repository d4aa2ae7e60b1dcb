"""What `Chain` and `Mix` share: they are lists of effects, and effects themselves."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, MutableSequence
from itertools import takewhile
from typing import Any, ClassVar

from bridge.chain.node import Node, assign_ids, split_target
from bridge.chain.stage import Stage
from effects.core.block import StreamSpec
from effects.core.effect import Effect
from effects.core.errors import InputError, hint_for_pedalboard, match_name
from effects.core.stream import Stream

MAX_NESTING = 16


class Container(Effect, MutableSequence[Any]):
    """Indexing gives the effects. `nodes` holds their places, and `node()` finds one."""

    child_keys: ClassVar[tuple[str, ...]] = ()
    """The lists that hold its nodes in a preset."""

    is_set_for_chords = False
    """Whether its maker has seen to what `expect_chords` does, and may have made exceptions."""

    def __init__(self, effects: Iterable[Any] = (), *, description: str = "") -> None:
        super().__init__()
        self.nodes = [effect if isinstance(effect, Node) else Node(effect) for effect in effects]
        self._removed: deque[Node] = deque(maxlen=64)
        self.description = description
        self.stages: list[Stage] = []
        self.stage_maker: Callable[[Node, StreamSpec], Stage] | None = None
        """Set by a host that brings some nodes along from a chain that is playing."""

    @classmethod
    def from_children(cls, children: list[list[Node]]) -> "Container":
        """Build one from a list of nodes for each of `child_keys`."""
        return cls(children[0])

    def children(self) -> list[list[Node]]:
        return [self.nodes]

    def __len__(self) -> int:
        return len(self.nodes)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return [node.effect for node in self.nodes[index]]
        return self.nodes[index].effect

    def __setitem__(self, index: Any, value: Any) -> None:
        self._remember(index)
        self.nodes[index] = (
            [*map(self._node_for, value)] if isinstance(index, slice) else self._node_for(value)
        )

    def __delitem__(self, index: Any) -> None:
        self._remember(index)
        del self.nodes[index]

    def __copy__(self) -> "Container":
        twin = self.from_children(self.children())
        vars(twin).update(self.values_of(self), description=self.description)
        return twin

    def insert(self, index: int, value: Any) -> None:
        self.nodes.insert(index, self._node_for(value))

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.nodes!r}){hint_for_pedalboard()}"

    def walk(self, depth: int = 1) -> Iterator[Node]:
        """Every node, nested ones too, in the order of a preset's text."""
        if depth > MAX_NESTING:
            raise InputError(f"chains may be nested {MAX_NESTING} deep at most. Flatten the chain.")
        for node in self.nodes:
            yield node
            if isinstance(node.processor, Container):
                yield from node.processor.walk(depth + 1)

    def nodes_by_id(self) -> dict[str, Node]:
        """Every node under its id: the one given, or else gain, gain2, gain3 and so on."""
        nodes = list(self.walk())
        ids = assign_ids([(node.id, type(node.effect).__name__) for node in nodes])
        return dict(zip(ids, nodes, strict=True))

    def node(self, key: int | str) -> Node:
        """The node at an index, or with an id at any depth."""
        if isinstance(key, int):
            return self.nodes[key]
        nodes = self.nodes_by_id()
        return nodes[match_name(key, nodes, "id")]

    def locate(self, target: str) -> tuple[Node, str]:
        """The node and the parameter's name for a target such as "reverb.wet_level"."""
        node_id, name = split_target(target)
        node = self.node(node_id)
        return node, node.declaration(name).name

    def delay_to(self, node: Node, parameter: str) -> int | None:
        """In a running chain, how long after its entry audio meets that parameter; None if it is not here."""
        for stage in self.stages:
            if stage.node is node:
                return stage.lead_frames + (0 if stage.acts_on_input(parameter) else stage.latency_samples)
            inner = stage.node.processor
            if isinstance(inner, Container) and (delay := inner.delay_to(node, parameter)) is not None:
                return stage.lead_frames + delay
        return None

    @property
    def preferred_channels(self) -> int:
        return max((node.processor.preferred_channels for node in self.nodes), default=1)

    @property
    def uses_carrier(self) -> bool:
        """Past a playing instrument, the carrier is that instrument's."""
        before = takewhile(lambda node: not node.processor.carrier_channels, self.nodes)
        return any(node.processor.uses_carrier for node in before)

    @property
    def uses_side_chain(self) -> bool:
        return any(node.processor.uses_side_chain for node in self.nodes)

    def readings(self) -> dict[str, Any]:
        """The readings of every effect that has some, by id."""
        nodes = self.nodes_by_id().items()
        leaves = ((name, node.processor) for name, node in nodes if not isinstance(node.processor, Container))
        return {name: readings for name, effect in leaves if (readings := effect.readings())}

    def warnings(self) -> list[str]:
        heard = (node for node in self.nodes if node.wet and not node.bypass)
        said = (
            text
            for node in heard
            for text in (node.warning, *node.processor.warnings(), *node.processor.tempo_warnings())
        )
        return list(dict.fromkeys(filter(None, (*super().warnings(), *said))))

    def reset(self) -> None:
        """Forget the stream, and put back the parameters that controllers moved during it."""
        super().reset()
        for node in self.nodes:
            node.processor.reset()
        for stage in self.stages:
            stage.undo_moves()
        self.stages = []

    def expect_chords(self) -> None:
        for node in () if self.is_set_for_chords else self.nodes:
            node.processor.expect_chords()

    def open_stream(self, spec: StreamSpec) -> Stream:
        self._refuse_repeats()  # first, as a chain that holds itself would never finish resetting
        return super().open_stream(spec)

    def start(self, spec: StreamSpec) -> None:
        self._refuse_repeats()
        super().start(spec)

    def is_ready_for(self, spec: StreamSpec) -> bool:
        return (
            super().is_ready_for(spec)
            and self.nodes == [stage.node for stage in self.stages]
            and all(stage.node.processor.is_ready_for(stage.spec) for stage in self.stages)
        )

    def _stage_for(self, node: Node, spec: StreamSpec) -> Stage:
        """Nodes that an edit in mid-stream did not touch play on undisturbed."""
        if self.stage_maker:
            return self.stage_maker(node, spec)
        for stage in self.stages:
            if stage.node is node and stage.spec == spec:
                if not node.processor.is_ready_for(spec):
                    stage.start()
                return stage
        return Stage(node, spec)

    def _refuse_repeats(self) -> None:
        seen: set[int] = set()
        for node in self.walk():
            if id(node.effect) in seen:
                name = type(node.effect).__name__
                raise InputError(f"one {name} is in the chain twice. Make a new one for each place.")
            seen.add(id(node.effect))

    def _remember(self, index: Any) -> None:
        self._removed.extendleft(self.nodes[index] if isinstance(index, slice) else [self.nodes[index]])

    def _node_for(self, effect: Any) -> Node:
        """An effect that only changes places, as in a swap, keeps its node."""
        if isinstance(effect, Node):
            return effect
        return next((node for node in (*self.nodes, *self._removed) if node.effect is effect), None) or Node(
            effect
        )
