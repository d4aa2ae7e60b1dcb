"""Vocalboard's host: chains, presets, files and front ends."""

import os
from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from bridge.chain.chain import Chain
    from bridge.chain.control import Control
    from bridge.chain.hosted import load_plugin
    from bridge.chain.mix import Mix
    from bridge.chain.node import Node
    from bridge.chain.stem_mix import HPRMix, InstrumentMix, VoiceMix
    from bridge.files.midi import read_midi
    from bridge.presets.load import load_preset
    from bridge.presets.save import save_preset
    from bridge.remix.render import render_remix
    from bridge.render.batch import run_batch
    from bridge.render.jobs import RenderJob, SplitJob
    from bridge.render.render import render_file
    from bridge.vst3.as_plugin import as_plugin

# As in `effects`, which some commands never import. Another party's effect or plug-in may load onnxruntime.
os.environ["ORT_DISABLE_TELEMETRY"] = "1"

__all__ = [
    "Chain",
    "Control",
    "HPRMix",
    "InstrumentMix",
    "Mix",
    "Node",
    "RenderJob",
    "SplitJob",
    "VoiceMix",
    "as_plugin",
    "load_plugin",
    "load_preset",
    "read_midi",
    "render_file",
    "render_remix",
    "run_batch",
    "save_preset",
]

# Imported on first use, so that the command line starts at once.
_MODULES = {
    "Chain": "chain.chain",
    "Control": "chain.control",
    "HPRMix": "chain.stem_mix",
    "InstrumentMix": "chain.stem_mix",
    "Mix": "chain.mix",
    "Node": "chain.node",
    "VoiceMix": "chain.stem_mix",
    "RenderJob": "render.jobs",
    "SplitJob": "render.jobs",
    "as_plugin": "vst3.as_plugin",
    "load_plugin": "chain.hosted",
    "render_remix": "remix.render",
    "run_batch": "render.batch",
    "load_preset": "presets.load",
    "read_midi": "files.midi",
    "render_file": "render.render",
    "save_preset": "presets.save",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
