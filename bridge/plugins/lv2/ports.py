"""What an LV2's ports are for, and its controls as parameters in their own units."""

import re
from collections import Counter
from typing import Any

from bridge.plugins.lv2.turtle import CORE, GROUPS, TYPE, Graph

_LABEL = "http://www.w3.org/2000/01/rdf-schema#label"
_RANGE = "http://www.w3.org/2000/01/rdf-schema#range"
_VALUE = "http://www.w3.org/1999/02/22-rdf-syntax-ns#value"
_UNITS = "http://lv2plug.in/ns/extensions/units#"
_LOGARITHMIC = "http://lv2plug.in/ns/ext/port-props#logarithmic"
_TEMPO = "http://lv2plug.in/ns/ext/time#beatsPerMinute"
_ATOM = "http://lv2plug.in/ns/ext/atom#"
# What a parameter's name ends in, by the last word of its unit's URI or by its symbol.
_ENDINGS = {
    **{unit: unit for unit in ("db", "hz", "khz", "ms", "s", "bpm", "m", "cm", "mm")},
    **{"cent": "cents", "semitone12tet": "semitones", "oct": "octaves", "degree": "degrees"},
    **{"frame": "samples", "samp": "samples", "beat": "beats", "bar": "bars"},
}
_UNIT_WORDS = {"pc": "in percent", "coef": "as a factor", "g": "as a factor", "midinote": "as a MIDI note"}
_SIDE_CHAIN_NAME = re.compile(r"side.?chain|^(sc|key)([\W_]|$)", re.IGNORECASE)
# For ranges that are given as shares of the sample rate. A parameter's range must not depend on the stream.
_NOMINAL_RATE_HZ = 44100


def ports_of(graph: Graph, uri: str, *kinds: str) -> list[Any]:
    """Those that are all of `kinds`, such as "AudioPort", in their order."""
    wanted = {CORE + kind for kind in kinds}
    ports = [port for port in graph.nodes(uri, f"{CORE}port") if wanted <= {*graph.texts(port, TYPE)}]
    return sorted(ports, key=lambda port: int(graph.text(port, f"{CORE}index")))


def has_property(graph: Graph, port: Any, name: str) -> bool:
    return CORE + name in graph.texts(port, f"{CORE}portProperty")


def audio_roles(graph: Graph, uri: str) -> dict[str, list[int]]:
    """Which of its audio inputs and outputs serve what, each counted from 0."""
    inputs, outputs = (ports_of(graph, uri, "AudioPort", way) for way in ("InputPort", "OutputPort"))
    main_outputs = _main(graph, outputs, graph.text(uri, f"{GROUPS}mainOutput"))
    plain = [port for port in inputs if not _is_side_chain(graph, port)] or inputs
    main_inputs = _main(graph, plain, graph.text(uri, f"{GROUPS}mainInput"))
    if len(main_inputs) > 2 >= len(main_outputs) > 0:  # as a vocoder or a cross-fader has them
        main_inputs = main_inputs[: len(main_outputs)]
    if len(main_outputs) > 2:  # further bands, or a monitor
        main_outputs = main_outputs[: 1 if len(main_inputs) == 1 else 2]
    others = [port for port in inputs if port not in main_inputs]
    side_chain = [port for port in others if _is_side_chain(graph, port)] or others
    return {
        "main_inputs": [*map(inputs.index, main_inputs)],
        "side_chain_inputs": [*map(inputs.index, side_chain[:2])],
        "main_outputs": [*map(outputs.index, main_outputs)],
    }


def range_of(graph: Graph, control: Any) -> tuple[float, float, float]:
    """Its lowest, highest and first value. Many plug-ins state only some of them."""
    low, high, default = (graph.text(control, CORE + name) for name in ("minimum", "maximum", "default"))
    scale = _NOMINAL_RATE_HZ if has_property(graph, control, "sampleRate") else 1
    lowest = float(low) * scale if low else min(0.0, float(default or 0))
    highest = float(high) * scale if high else max(1.0, lowest + 1, 10 * float(default or 0))
    first = float(default) if default else lowest
    if scale > 1 and not lowest <= first <= highest:  # makers disagree on whether the default is a share
        first *= scale
    return min(lowest, highest, first), max(lowest, highest, first), first


def controls_of(graph: Graph, uri: str, ids: list[str]) -> list[Any]:
    """For each of minihost's parameter ids, the port or the property that it stands for."""
    ports = {graph.text(port, f"{CORE}symbol"): port for port in ports_of(graph, uri, "ControlPort")}
    return [ports[each[4:]] if each.startswith("sym:") else each[4:] for each in ids]


def is_tempo(graph: Graph, control: Any) -> bool:
    return graph.text(control, f"{CORE}designation") == _TEMPO


def parameters_of(graph: Graph, controls: list[Any]) -> list[dict[str, Any]]:
    """As a `Knob` takes them, but for their positions. What is the host's business is left out."""
    found = {
        index: control
        for index, control in enumerate(controls)
        if not is_tempo(graph, control) and graph.text(control, f"{CORE}designation") != f"{CORE}enabled"
    }
    titles = {index: _name(graph, control, _title(graph, control)) for index, control in found.items()}
    uses, parameters = Counter(titles.values()), []
    for index, control in found.items():
        name = titles[index]
        if uses[name] > 1 or not name:  # symbols are unique
            name = _name(graph, control, graph.text(control, f"{CORE}symbol") or str(control))
        if (values := _values(graph, control))["low"] < values["high"]:
            words = [_title(graph, control), _UNIT_WORDS.get(_unit(graph, control))]
            parameters.append(
                {"name": name, "index": index, "help": ", ".join(filter(None, words)), **values}
            )
    return parameters


def _main(graph: Graph, ports: list[Any], main_group: str) -> list[Any]:
    """The ports of the main group, or of the first. Some give each side a group of its own."""
    groups = [graph.text(port, f"{GROUPS}group") for port in ports]
    group = main_group if main_group and main_group in groups else next(iter(groups), "")
    members = [port for port, its in zip(ports, groups, strict=True) if its == group]
    return ports if len(ports) <= 2 and group != main_group else members


def _is_side_chain(graph: Graph, port: Any) -> bool:
    return (
        has_property(graph, port, "isSideChain")
        or any(graph.nodes(group, f"{GROUPS}sideChainOf") for group in graph.nodes(port, f"{GROUPS}group"))
        or any(_SIDE_CHAIN_NAME.search(graph.text(port, CORE + key)) for key in ("symbol", "name"))
    )


def _title(graph: Graph, control: Any) -> str:
    return graph.text(control, f"{CORE}name") or graph.text(control, _LABEL)


def _unit(graph: Graph, control: Any) -> str:
    for unit in graph.nodes(control, f"{_UNITS}unit"):
        return (graph.text(unit, f"{_UNITS}symbol") or unit.value.rpartition("#")[2]).strip().lower()
    return ""


def _name(graph: Graph, control: Any, title: str) -> str:
    """Made as pedalboard makes a VST3's, so that a plug-in has the same names in both formats."""
    words = re.findall("[a-z0-9]+", title.lower().replace("#", " sharp "))
    ending = _ENDINGS.get(_unit(graph, control))
    return "_".join([*words, ending] if ending and words and words[-1] != ending else words)


def _values(graph: Graph, control: Any) -> dict[str, Any]:
    low, high, _ = range_of(graph, control)
    kind = graph.text(control, _RANGE).removeprefix(_ATOM)
    points = graph.nodes(control, f"{CORE}scalePoint")
    labels = {float(graph.text(point, _VALUE)): graph.text(point, _LABEL).strip() for point in points}
    choices = {label: value for value, label in sorted(labels.items()) if low <= value <= high and label}
    facts: dict[str, Any] = {"low": low, "high": high}
    if has_property(graph, control, "toggled") or kind == "Bool":
        return {**facts, "kind": "switch"}
    if has_property(graph, control, "enumeration") and len(choices) == len(labels) > 1:
        return {**facts, "kind": "choice", "choices": choices}
    if has_property(graph, control, "integer") or kind in ("Int", "Long"):
        return {**facts, "kind": "integer"}
    # Calf's levels do not say so, and would have their whole use in the first tenth of a knob.
    is_log = low > 0 and (high > 1000 * low or _LOGARITHMIC in graph.texts(control, f"{CORE}portProperty"))
    return {**facts, "kind": "number", "log": is_log}
