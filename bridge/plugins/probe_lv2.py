"""Tries an LV2. It runs in the probe's process."""

import ctypes
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from bridge.plugins import playing
from bridge.plugins.info import LV2_PRESET, NO_PRESET, PluginInfo
from bridge.plugins.instance import Instance, why_unavailable
from bridge.plugins.lv2 import ports
from bridge.plugins.lv2.turtle import CORE, TYPE, Graph, description_of
from bridge.plugins.playing import SPEC

_MAKERS = ("http://usefulinc.com/ns/doap#maintainer", "http://usefulinc.com/ns/doap#developer")
_WORKER = "http://lv2plug.in/ns/ext/worker#interface"
_PERSON_NAME = "http://xmlns.com/foaf/0.1/name"


def findings(bundle: Path, uri: str, /) -> Iterator[dict[str, Any]]:
    """Fields of its `PluginInfo`. The first hold even if the process ends before the last."""
    graph = description_of(bundle, uri)
    roles = ports.audio_roles(graph, uri)
    if why := _why_not(graph, uri, roles):
        yield {"problem": why}
        return
    is_instrument = not roles["main_inputs"] or f"{CORE}InstrumentPlugin" in graph.texts(uri, TYPE)
    if not (libraries := graph.files(uri, f"{CORE}binary")):
        raise ValueError("its description names no library")
    ctypes.CDLL(library := str(libraries[0]))  # unlike minihost, this says what is missing
    has_worker = _WORKER in graph.texts(uri, f"{CORE}extensionData")
    known: dict[str, Any] = {
        "is_instrument": is_instrument,
        "library": library,
        "ports": roles,
        "works_in_background": has_worker,
    }
    info = PluginInfo(bundle, uri, **known)
    instance = Instance(info, SPEC)
    controls = ports.controls_of(graph, uri, instance.parameter_ids())
    parameters = [
        {**each, "raw": instance.raw(each["index"])} for each in ports.parameters_of(graph, controls)
    ]
    if presets := instance.preset_names():
        choices = [NO_PRESET, *sorted({*presets} - {NO_PRESET, ""})]
        parameters.insert(0, {"name": "current_program", "index": LV2_PRESET, "presets": choices})
    tempos = [
        [index, *ports.range_of(graph, control)[:2]]
        for index, control in enumerate(controls)
        if ports.is_tempo(graph, control)
    ]
    instance.start(SPEC)
    latency_frames = instance.latency_frames
    may_mind = playing.may_get_whole_blocks(instance)
    playing.play_a_little(instance)
    yield {
        "maker": _maker(graph, uri),
        **known,
        "takes_notes": instance.takes_notes,
        "takes_side_chain": bool(roles["side_chain_inputs"]) and not is_instrument,
        "channels": [max(instance.inputs, instance.outputs)],
        "latency_frames": latency_frames,
        "parameters": parameters,
        "warm_up_s": playing.warm_up_s(Instance(info, SPEC)) if is_instrument else 0.0,
        "needs_whole_blocks": may_mind,  # which holds if short ones crash it, below
        "tempo_controls": tempos,
    }
    instance.close()
    yield {"survives_closing": True}
    if may_mind:
        yield {"needs_whole_blocks": playing.minds_short_blocks(info)}


def _why_not(graph: Graph, uri: str, roles: dict[str, list[int]]) -> str:
    if why := why_unavailable():
        return f"an LV2 needs minihost, and {why}. Use a VST3."
    if not (roles["main_inputs"] or roles["main_outputs"]):
        return "it has no audio, and works on MIDI or controls alone. Run it in front of Vocalboard."
    if len(roles["main_inputs"]) > 2:
        return f"it has {len(roles['main_inputs'])} channels. Use a mono or stereo plug-in."
    voltages = ports.ports_of(graph, uri, "CVPort")
    if not all(ports.has_property(graph, port, "connectionOptional") for port in voltages):
        return "it is a module of a modular synth, and needs control voltages. Run it in a host for those."
    if f"{CORE}inPlaceBroken" in graph.texts(uri, f"{CORE}requiredFeature"):
        return "it needs separate buffers for its input and output, which minihost lacks. Use another."
    return ""


def _maker(graph: Graph, uri: str) -> str:
    owners = (uri, *graph.nodes(uri, f"{CORE}project"))
    makers = (maker for owner in owners for role in _MAKERS for maker in graph.nodes(owner, role))
    return next(filter(None, (graph.text(maker, _PERSON_NAME) for maker in makers)), "an unnamed maker")
