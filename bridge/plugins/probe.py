"""Runs in a child process: loads a plug-in, plays it, and writes what it found to a JSON file."""

import json
import os
import sys
from pathlib import Path
from typing import Any

import numpy as np
import pedalboard

_RATE_HZ = 48000


def describe(path: str, part: str | None) -> dict[str, Any]:
    plugin = pedalboard.load_plugin(path, plugin_name=part)
    # What cannot be automated is a meter or the host's own business.
    parameters = [_parameter(name, each) for name, each in plugin.parameters.items() if each.is_automatable]
    channels = [count for count in (1, 2) if _plays(plugin, count)]
    if not channels:
        raise ValueError("it takes neither mono nor stereo")
    return {
        "name": plugin.name,
        "maker": plugin.manufacturer_name,
        "is_instrument": plugin.is_instrument,
        "channels": channels,
        "latency_frames": plugin.reported_latency_samples,
        "parameters": [each for each in parameters if len(each["values"]) > 1],
    }


def _parameter(name: str, parameter: Any) -> dict[str, Any]:
    """`values` are what the plug-in shows at the positions `raws`, from 0 to 1."""
    shown = {raw: value for (raw, _), value in sorted(parameter.ranges.items())}
    raws = [*shown]
    if raws:
        raws[-1] = 1.0
    if parameter.type is not float:  # the middle of a choice's stretch is safest
        raws = [(start + stop) / 2 for start, stop in zip(shown, [*list(shown)[1:], 1.0], strict=False)]
    values = [each if isinstance(each, bool | float) else str(each) for each in shown.values()]
    unit = (parameter.label or "").strip()
    return {
        "name": name,
        "index": parameter.index,
        "unit": unit,
        "raw": parameter.raw_value,
        "raws": raws,
        "values": values,
    }


def _plays(plugin: Any, channels: int) -> bool:
    try:
        if plugin.is_instrument:
            plugin([(b"\x90\x3c\x64", 0.0)], 0.1, _RATE_HZ, channels)
        else:
            plugin(np.random.default_rng(0).normal(0, 0.1, (channels, 4800)).astype(np.float32), _RATE_HZ)
    except ValueError:
        return False
    return True


def main() -> None:
    path, part, answer = sys.argv[1:]
    try:
        result = describe(path, part or None)
    except Exception as error:
        result = {"problem": " ".join(str(error).split())}
    Path(answer).write_text(json.dumps(result), encoding="utf-8")
    os._exit(0)  # some plug-ins crash or hang as they are unloaded


if __name__ == "__main__":
    main()
