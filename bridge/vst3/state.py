"""Reads and sets the state of our VST3 while pedalboard hosts it. shell/state.c is the other side."""

import json
import struct
from typing import Any

from bridge.plugins.opening import set_preset
from bridge.vst3.bundle import CLASS_ID
from bridge.vst3.project import STATE_HEAD, StoredProject
from effects.core.events import MACRO_STEPS, MACROS

_PRESET_HEAD = struct.Struct("<4si32sq")


def set_project(plugin: Any, project: StoredProject) -> None:
    """The chain starts afresh."""
    set_preset(plugin, _as_vst3_preset(project.as_state()))


def send_setting(plugin: Any, target: str, value: Any) -> None:
    """The chain plays on. It returns once the engine has the value."""
    set_preset(plugin, _as_vst3_preset(b"Vocalset" + json.dumps([target, value]).encode()))


def read_state(plugin: Any) -> tuple[bytes, dict[int, int]]:
    """The stored project, and the step of each macro that has been moved."""
    state = plugin.preset_data[_PRESET_HEAD.size :]
    _, _, moved, size_bytes, *values = STATE_HEAD.unpack_from(state)
    macros = enumerate(values[-MACROS:])
    steps = {index + 1: round(value * MACRO_STEPS) for index, value in macros if moved >> index & 1}
    return state[STATE_HEAD.size :][:size_bytes], steps


def _as_vst3_preset(state: bytes) -> bytes:
    """A .vstpreset file: a head, the component's state, and a list that says where that is."""
    entries = struct.pack("<4si4s2q", b"List", 1, b"Comp", _PRESET_HEAD.size, len(state))
    return _PRESET_HEAD.pack(b"VST3", 1, CLASS_ID.encode(), _PRESET_HEAD.size + len(state)) + state + entries
