"""Asks PipeWire for the user's default devices, which its JACK interface does not tell."""

import json
import subprocess
from typing import Any

_TIMEOUT_S = 3


def default_port_aliases(direction: str, node_name: str = "") -> list[tuple[str, str]]:
    """For each port of the default "input" or "output", the aliases it has in JACK. Empty if not known.

    With `node_name`, that device stands in for the default.
    """
    try:
        dump = subprocess.run(
            ["pw-dump"], stdin=subprocess.DEVNULL, capture_output=True, timeout=_TIMEOUT_S, check=True
        )
        # A change that comes while it runs is added as a further list.
        return _aliases(
            json.JSONDecoder().raw_decode(dump.stdout.decode(errors="replace"))[0], direction, node_name
        )
    except (OSError, ValueError, KeyError, TypeError, subprocess.SubprocessError):
        return []


def _aliases(objects: list[dict[str, Any]], direction: str, node_name: str) -> list[tuple[str, str]]:
    kind, port_direction = ("source", "out") if direction == "input" else ("sink", "in")
    settings = {entry["key"]: entry["value"] for each in objects for entry in each.get("metadata", ())}
    properties = {each["id"]: (each.get("info") or {}).get("props", {}) for each in objects}
    nodes = [
        number
        for number, node in properties.items()
        if node.get("node.name") == (node_name or settings[f"default.audio.{kind}"]["name"])
        # With no microphone the default source is the speakers' own sound, which would feed back.
        and not (kind == "source" and node.get("media.class") == "Audio/Sink")
    ]
    ports = [
        port
        for port in properties.values()
        if port.get("node.id") in nodes and port.get("port.direction") == port_direction
    ]
    return [
        (port["object.path"], port["port.alias"]) for port in sorted(ports, key=lambda port: port["port.id"])
    ]
