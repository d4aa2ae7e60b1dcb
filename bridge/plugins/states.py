"""Checks a stored state, as a plug-in ignores one that it cannot read, and plays on with its defaults."""

from bridge.plugins.info import PluginInfo
from effects.core.errors import InputError

_VST3_MAGIC = b"VC2!"  # the length of the rest follows


def check_state(state: bytes, info: PluginInfo) -> None:
    is_an_lv2s = b"pset:Preset" in state
    if is_an_lv2s != info.is_lv2 or (is_an_lv2s and f"<{info.part}>".encode() not in state):
        raise InputError(
            f"the state was not saved by {info.label} in {info.path}, but by another plug-in or another "
            "format of it. Name that one, or remove the state."
        )
    if _is_cut_short(state, info):
        raise InputError("the state is cut short. Copy the whole line again, or remove it.")


def _is_cut_short(state: bytes, info: PluginInfo) -> bool:
    if info.is_lv2:  # it is Turtle
        return not state.rstrip(b"\0\n ").endswith(b" .")
    return state.startswith(_VST3_MAGIC) and len(state) < 8 + int.from_bytes(state[4:8], "little")
