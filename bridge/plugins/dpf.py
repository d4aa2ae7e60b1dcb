"""Keeps a VST3 that is built on DPF alive while two hosts in one process use it.

Each host shuts a library down when it closes its last instance. Other frameworks count their users, but DPF
shuts down at once, and crashes when the other host next asks it for an instance.
"""

import ctypes
from contextlib import suppress
from pathlib import Path

from bridge.plugins.folders import code_files, mentions

_ENTRY_POINTS = ("ModuleEntry", "InitDll", "bundleEntry")


def is_built_on_dpf(path: Path) -> bool:
    return mentions(path, "DistrhoPluginVST3.cpp")


def wake(path: Path) -> None:
    """It does no harm to one that is awake."""
    for code in code_files(path):
        for name in _ENTRY_POINTS:
            with suppress(OSError, AttributeError):  # a file for another system, or that system's name
                getattr(ctypes.CDLL(str(code)), name)(None)
