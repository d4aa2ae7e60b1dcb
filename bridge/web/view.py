"""What the pages are shown, as JSON. Runs on the session's thread."""

import math
from collections.abc import Collection, Mapping
from dataclasses import asdict
from typing import Any

from bridge.chain.catalogue import addable_effects
from bridge.live.view import View
from bridge.presets.locate import all_presets, user_folder
from bridge.presets.plan import NodePlan, Plan
from effects.core.faceplate import Faceplate
from effects.music.chords import KEY_SWITCH_QUALITIES, QUALITIES
from effects.trainer.targets import EXERCISES

_RECENT_FRAMES, _USUAL_MAIN = 30, 6
_QUALITIES = [{"name": name, "semitones": QUALITIES[name].semitones} for name in KEY_SWITCH_QUALITIES]
_PITCH = ("f0_hz", "target", "needle_cents", "verdict", "octave_slip", "target_note")


def overlay(view: View) -> dict[str, Any]:
    sound = view.sound
    return {
        "type": "state",
        "playing": view.is_playing,
        "preset": view.preset,
        "muted": view.mixer.is_muted,
        "chord": sound.chord or "",
        "output": sound.output_peak,
        "pitch": {name: sound.intonation[name] for name in _PITCH} if sound.intonation else None,
    }


def state(view: View) -> dict[str, Any]:
    """What changes all the time."""
    sound = view.sound
    return {
        **overlay(view),
        "problem": view.problem,
        "route": sound.route,
        "meters": sound.meters,
        "device_latency_ms": sound.device_latency_ms,
        "input": sound.input_peak,
        "limited": sound.is_limited,
        "load": sound.load,
        "dropouts": sound.dropouts,
        "latency_ms": sound.chain_latency_ms + sound.device_latency_ms,
        "notes": sound.notes,
        "values": _as_shown(sound.values) if sound.values else values_of(view.plan),
        "chord_player": sound.chord_player,
        "trainer": sound.trainer,
        "hints": sound.hints,
        "unsaved": view.is_unsaved,
        "can_undo": view.can_undo,
        "can_redo": view.can_redo,
        "question": view.question,
        "learning": view.learning,
        "chords": view.chords,
        "bypassed": view.mixer.is_bypassed,
        "recorded_s": view.recorded_s,
        "recent": sound.intonation.get("recent", [])[-_RECENT_FRAMES:],
        "lesson": asdict(view.lesson) if view.lesson else None,
    }


def layout_key(view: View) -> object:
    """It changes when `layout` would, but not when a knob moves."""
    nodes = [(each.id, each.recipe.name, each.keys, each.controls) for each in view.plan.walk()]
    return view.preset, view.place, view.set_list, nodes, id(view.report), id(view.saved_plan)


def layout(
    view: View, plugins: Collection[str], notices: list[tuple[int, str, str]], *, is_app: bool
) -> dict[str, Any]:
    """What changes now and then."""
    presets = all_presets()
    return {
        "type": "layout",
        "is_app": is_app,
        "rack": rack_of(view.plan, view.saved_plan),
        "takes_notes": any(each.recipe.takes_notes for each in view.plan.walk()),
        "description": view.plan.description,
        "place": view.place,
        "preset": view.preset,
        "set_list": view.set_list,
        "presets": sorted({*presets, *view.set_list, view.preset}),
        "own_presets": [name for name, path in presets.items() if path.parent == user_folder()],
        "effects": addable_effects(),
        "plugins": list(plugins),
        "qualities": _QUALITIES,
        "exercises": list(EXERCISES),
        "notices": notices,
        "report": view.report.as_json() if view.report else None,
    }


def rack_of(plan: Plan, saved: Plan) -> list[dict[str, Any]]:
    """The pedals. A knob goes back to its value in `saved`."""
    return [_described(node, saved) for node in plan.nodes]


def values_of(plan: Plan) -> dict[str, dict[str, Any]]:
    return _as_shown(
        {node.id: {name: node.value(name) for name in node.recipe.declarations} for node in plan.walk()}
    )


def _as_shown(values: Mapping[str, Mapping[str, Any]]) -> dict[str, dict[str, Any]]:
    return {node: {name: finite(value) for name, value in its.items()} for node, its in values.items()}


def _described(node: NodePlan, saved: Plan) -> dict[str, Any]:
    """Nested nodes come in `lists`."""
    keys = getattr(node.recipe.effect_class, "child_keys", ())
    lists = [part.children for part in node.children] if len(keys) > 1 else [node.children] * len(keys)
    was = saved.by_id.get(node.id)
    return {
        "id": node.id,
        "faceplate": _faceplate(node),
        "saved": {name: finite(each) for name, each in was.values.items()}
        if was and was.recipe == node.recipe
        else {},
        "effect": node.effect_name,
        "parameters": [each.as_data() for each in node.recipe.declarations.values()],
        "controllers": {each.parameter: each.cc for each in node.controls if not each.macro},
        "macros": {each.parameter: each.macro for each in node.controls if each.macro},
        "lists": {
            key: [_described(each, saved) for each in nodes] for key, nodes in zip(keys, lists, strict=True)
        },
    }


def _faceplate(node: NodePlan) -> dict[str, Any]:
    """With every parameter but the bypass in one place."""
    given = getattr(node.recipe.effect_class, "faceplate", Faceplate())
    names = [each for each in node.recipe.declarations if each != "bypass"]
    groups = {title: [each for each in members if each in names] for title, members in given.groups.items()}
    rest = [each for each in names if not any(each in members for members in groups.values())]
    main = [each for each in given.main if each in names] or [each for each in rest if each != "wet"][
        :_USUAL_MAIN
    ]
    groups["More"] = [*groups.get("More", ()), *(each for each in rest if each not in main)]
    return {"main": main, "groups": groups, "only_when": dict(given.only_when), "lists": dict(given.lists)}


def finite(value: Any) -> Any:
    """JSON has no minus infinity, which is a level's mute."""
    return -999.0 if isinstance(value, float) and not math.isfinite(value) else value
