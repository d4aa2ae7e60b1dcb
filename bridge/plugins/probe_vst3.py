"""Tries a VST3 or an Audio Unit. It runs in the probe's process.

pedalboard surveys the parameters, as stored presets have the names and values that it gives them.
"""

from collections.abc import Iterator
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np

from bridge.plugins import dpf, playing
from bridge.plugins.info import PluginInfo
from bridge.plugins.instance import Instance, why_unavailable
from bridge.plugins.opening import handles, open_plugin, part_names, surveyed_parameters
from bridge.plugins.playing import LONGEST_WARM_UP_S, SHORTEST_WARM_UP_S, SPEC

_RATE_HZ = 48000


def findings(path: Path, part: str, /) -> Iterator[dict[str, Any]]:
    """Fields of its `PluginInfo`. The later overrule the earlier, which hold if the process ends between."""
    parts = part_names(path)
    if not part and len(parts) > 1:
        yield {"parts": parts}
        return
    began_s = perf_counter()
    plugin = open_plugin(path, part, LONGEST_WARM_UP_S)
    found = _in_pedalboard(plugin, perf_counter() - began_s)
    yield {**found, "why_pedalboard": "it crashed or hung in minihost"}
    if why := why_unavailable():
        yield {"why_pedalboard": why}
        return
    # A path opens the first plug-in of a file.
    unique_id = plugin.identifier.rpartition("-")[2] if part and [part] != parts[:1] else ""
    try:
        yield from _in_minihost(PluginInfo(path, part, **found, unique_id=unique_id), plugin)
    except (RuntimeError, ValueError) as error:
        yield {"why_pedalboard": f"minihost cannot host it ({' '.join(str(error).split())})"}


def _in_minihost(info: PluginInfo, in_pedalboard: Any) -> Iterator[dict[str, Any]]:
    instance = Instance(info, SPEC)
    for index, handle in handles(in_pedalboard).items():
        if not handle.name.startswith(instance.parameter_title(index)):
            raise ValueError("it has other parameters there")
    if not (instance.outputs and (instance.inputs or info.is_instrument)):
        raise ValueError("it has no audio there")
    instance.start(SPEC)
    playing.play_a_little(instance)
    skips_short_blocks = playing.may_get_whole_blocks(instance) and playing.skips_short_blocks(instance)
    restarts_clean, is_built_on_dpf = playing.restarts_clean(instance), dpf.is_built_on_dpf(info.path)
    # DPF once read only the first input bus.
    switches = [each["index"] for each in info.parameters if each["name"] in ("sidechain", "side_chain")]
    is_suspect = is_built_on_dpf and restarts_clean and instance.takes_side_chain and bool(switches)
    yield {
        "why_pedalboard": "",
        "unique_id": info.unique_id,
        "is_built_on_dpf": is_built_on_dpf,
        "takes_notes": info.is_instrument or instance.takes_notes,
        "takes_side_chain": instance.takes_side_chain and not info.is_instrument,
        "needs_whole_blocks": skips_short_blocks,
        "restarts_clean": restarts_clean,
        "seems_to_ignore_side_chain": is_suspect and playing.ignores_side_chain(instance, switches),
    }
    instance.close()
    yield {"survives_closing": True}


def _in_pedalboard(plugin: Any, loading_s: float) -> dict[str, Any]:
    parameters = [_parameter(name, each) for name, each in surveyed_parameters(plugin).items()]
    peaks = {count: peak for count in (1, 2) if (peak := _peak(plugin, count)) is not None}
    if not peaks:
        raise ValueError("it takes neither mono nor stereo")
    return {
        "name": plugin.name,
        "maker": plugin.manufacturer_name,
        "is_instrument": plugin.is_instrument,
        "takes_notes": plugin.is_instrument,
        "channels": list(peaks),
        "latency_frames": plugin.reported_latency_samples,
        "parameters": [each for each in parameters if len(each["values"]) > 1],
        # An instrument that stays silent is waited for in vain, at every load and reset.
        "warm_up_s": SHORTEST_WARM_UP_S + (2 * loading_s if max(peaks.values()) else 0),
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


def _peak(plugin: Any, channels: int) -> float | None:
    """Of what it plays, or None if it refuses that many channels."""
    try:
        if plugin.is_instrument:
            played = plugin([(b"\x90\x3c\x64", 0.0)], 0.1, _RATE_HZ, channels, reset=False)
        else:
            noise = np.random.default_rng(0).normal(0, 0.1, (channels, 4800)).astype(np.float32)
            played = plugin(noise, _RATE_HZ)
    except ValueError:
        return None
    return float(np.abs(played).max(initial=0))
