"""Builds a preset's chain."""

from collections.abc import Sequence
from itertools import pairwise

from bridge.chain.chain import Chain
from bridge.chain.container import Container
from bridge.chain.node import Node
from bridge.files.errors import PathLike
from bridge.files.names import is_utf8
from bridge.files.reader import AudioReader
from bridge.files.toml import read_toml
from bridge.presets.check import parse_setting, plan_of
from bridge.presets.locate import find_preset
from bridge.presets.plan import NodePlan, Plan
from effects.core.audio import join
from effects.core.errors import at


def load_preset(preset: PathLike) -> Chain:
    """Return the chain of a factory preset, one of the user's, or a TOML file."""
    return load_with_settings(preset)


def load_with_settings(
    preset: PathLike, settings: Sequence[str] = (), *, typed_chords: bool = False
) -> Chain:
    """`settings` are ID.PARAMETER=VALUE, as typed after --set."""
    plan = read_plan(preset)
    changes = [parse_setting(plan, each) for each in settings]
    plain_notes = plan.with_values(dict(changes)).plain_notes() if typed_chords else {}
    with at(str(find_preset(preset))):
        chain = build_chain(plan.with_values(plain_notes))
    chain.is_set_for_chords = typed_chords
    for (node_id, name), value in changes:
        chain.node(node_id).set(name, value)  # in turn, as a plug-in's program overwrites what came before
    return chain


def read_plan(preset: PathLike) -> Plan:
    path = find_preset(preset)
    data = read_toml(path, "a preset")
    with at(str(path)):
        return plan_of(data, path.parent)


def build_chain(plan: Plan) -> Chain:
    def built(node: NodePlan) -> Node:
        return build_node(node, [*map(built, node.children)])

    chain = Chain(map(built, plan.nodes), description=plan.description)
    chain.nodes_by_id()  # a split's parts nest deeper than its text
    return chain


def build_node(plan: NodePlan, children: list[Node]) -> Node:
    recipe, values = plan.recipe, dict(plan.values)
    with at(
        ": ".join(f"{key} entry {index + 1}" for key, index in pairwise(plan.keys) if isinstance(index, int))
    ):
        if recipe.impulse_response:
            with AudioReader(recipe.impulse_response) as reader:  # it may have gone since the check
                if is_utf8(str(reader.path)):
                    effect = recipe.effect_class(str(reader.path))
                else:  # pedalboard cannot open it
                    effect = recipe.effect_class(join([*reader.blocks()]), sample_rate=reader.sample_rate)
        else:
            effect = recipe.effect_class()
        if isinstance(effect, Container):
            effect.nodes = children
        if recipe.state is not None:
            effect.state = recipe.state
        node = Node(effect, id=plan.given_id, controls=plan.controls)
        for name, value in (effect.programs_first(values) if recipe.plugin else values).items():
            node.set(name, value)
    return node
