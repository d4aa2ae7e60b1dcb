"""What the pedals of a strip do to a remix's text."""

import json
from collections.abc import Mapping
from typing import Any

from bridge.app.studio.tables import put_or_take_out, table_of
from bridge.presets.chain_edits import ChainEdits
from bridge.presets.document import Document
from bridge.presets.editing import Change, insert, put, put_inline, take_out, value_in
from bridge.presets.plan import NodePlan, Recipe
from bridge.remix.chain_plan import flat_settings
from bridge.remix.clip import is_auto
from bridge.remix.document import RemixDocument


def with_preset(document: RemixDocument, strip: int, preset: str | None) -> RemixDocument:
    """It takes the place of all the strip's effects. If it takes notes and has none, it gets the band's."""

    def change(top: Any) -> None:
        table = table_of(top, document.remix, strip)
        for name in ("chain", "control", "set"):
            take_out(table, name)
        if is_auto(value_in(table, "chords")):
            take_out(table, "chords")
        put_or_take_out(table, "preset", preset)

    return _with_notes_if_needed(document.edited(change), strip)


def without_midi(document: RemixDocument, strip: int) -> RemixDocument:
    return _with_notes_if_needed(_edited(document, strip, lambda table: take_out(table, "midi")), strip)


def with_value(document: RemixDocument, strip: int, target: str, value: Any) -> RemixDocument:
    """An effect of the preset is changed by `set`, so that the strip still follows that preset."""
    chain = document.remix.strips[strip].chain
    node, declaration = chain.plan.locate(target)
    if isinstance(value, str):
        value = declaration.note_value_in(value) or declaration.parse(value)
    else:
        value = declaration.check(value)
    of_preset = {inner.id for outer in chain.plan.nodes[: chain.preset_nodes] for inner in outer.walk()}
    settings = _settings(document, strip)
    name = f"{node.id}.{declaration.name}"
    if node.id not in of_preset and name not in settings:
        return _edited(document, strip, _edits(document, strip).setting({(node.id, declaration.name): value}))
    return _with_settings(document, strip, {**settings, name: json.loads(json.dumps(value))})


def with_effect(document: RemixDocument, strip: int, recipe: Recipe) -> RemixDocument:
    if recipe.traits.needs_dry_input:
        document = _unpacked(document, strip)
    return _with_notes_if_needed(_edited(document, strip, _edits(document, strip).adding(recipe)), strip)


def without_effect(document: RemixDocument, strip: int, node_id: str) -> RemixDocument:
    document = _unpacked(document, strip)
    node = document.remix.strips[strip].chain.plan.node(node_id)
    return _edited(document, strip, _edits(document, strip).removing(node))


def with_effect_moved(document: RemixDocument, strip: int, node_id: str, steps: int) -> RemixDocument:
    document = _unpacked(document, strip)
    node = document.remix.strips[strip].chain.plan.node(node_id)
    return _edited(document, strip, _edits(document, strip).moving(node, steps))


def _unpacked(document: RemixDocument, strip: int) -> RemixDocument:
    """With its preset's effects written out in the remix, and its `set` written into them."""
    chain, settings = document.remix.strips[strip].chain, _settings(document, strip)
    if chain.preset:
        preset = Document.read(chain.preset).pinned().data

        def change(table: Any) -> None:
            take_out(table, "preset")
            for name in ("chain", "control"):
                for index, entry in enumerate(value_in(preset, name, ())):
                    insert(table, name, index, entry)

        document = _edited(document, strip, change)
    values = {
        (node_id, name): value for key, value in settings.items() for node_id, name in [key.split(".", 1)]
    }
    return _with_settings(_edited(document, strip, _edits(document, strip).setting(values)), strip, {})


def _with_notes_if_needed(document: RemixDocument, strip: int) -> RemixDocument:
    """A vocoder without notes is silent."""
    if strip >= len(document.remix.tracks):
        return document
    track = document.remix.tracks[strip]
    sings_chords = any(map(_sings_held_notes, track.chain.as_set.walk()))
    if track.chords or track.midi or track.carrier is not None or not sings_chords:
        return document
    return _edited(document, strip, lambda table: put(table, "chords", "auto"))


def _sings_held_notes(node: NodePlan) -> bool:
    """And not what it finds by the key or by the sung pitch."""
    traits = node.recipe.traits
    return bool(traits.sings_by_key) and all(
        node.value(name) == plain for name, plain in traits.plain_notes.items()
    )


def _settings(document: RemixDocument, strip: int) -> dict[str, Any]:
    """Its `set`, with each target spelt as in the plan."""
    plan = document.remix.strips[strip].chain.plan
    given = flat_settings(value_in(_data(document, strip), "set", {}))
    return {f"{node.id}.{its.name}": value for target, value in given for node, its in [plan.locate(target)]}


def _with_settings(document: RemixDocument, strip: int, settings: Mapping[str, Any]) -> RemixDocument:
    return _edited(document, strip, lambda table: put_inline(table, "set", settings))


def _data(document: RemixDocument, strip: int) -> dict[str, Any]:
    return dict(table_of(dict(document.data), document.remix, strip))


def _edits(document: RemixDocument, strip: int) -> ChainEdits:
    return ChainEdits(_data(document, strip), document.remix.strips[strip].chain.plan)


def _edited(document: RemixDocument, strip: int, change: Change) -> RemixDocument:
    return document.edited(lambda top: change(table_of(top, document.remix, strip)))
