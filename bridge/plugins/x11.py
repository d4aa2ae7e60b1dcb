"""Readies a process for a plug-in's window on Linux, where pedalboard leaves that to Xlib's defaults."""

import ctypes
import os
import sys
from typing import Any

_ON_A_DESKTOP = "Run this on a desktop, or set its parameters by name"


class DisplayError(Exception):
    """Its arguments are the cause and the remedy."""


class _ErrorEvent(ctypes.Structure):
    _fields_ = (
        ("type", ctypes.c_int),
        ("display", ctypes.c_void_p),
        ("resource", ctypes.c_ulong),
        ("serial", ctypes.c_ulong),
        ("code", ctypes.c_ubyte),
        ("request", ctypes.c_ubyte),
    )


def _pass_over(_: int, pointer: Any) -> int:
    error = pointer.contents
    print(f"X error {error.code} of request {error.request} on {error.resource:#x}", file=sys.stderr)
    return 0


_HANDLER = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.POINTER(_ErrorEvent))(_pass_over)


def prepare_display() -> None:
    """Raise `DisplayError` if no window can open, which a plug-in would find out by crashing."""
    if sys.platform in ("win32", "darwin"):
        return
    if not (name := os.environ.get("DISPLAY")):
        has_wayland = os.environ.get("WAYLAND_DISPLAY")
        raise DisplayError(
            "there is no X display, as DISPLAY is not set",
            "Switch XWayland on, or set its parameters by name" if has_wayland else _ON_A_DESKTOP,
        )
    try:
        xlib = ctypes.CDLL("libX11.so.6")
    except OSError:
        raise DisplayError("libX11 is missing", "Install it, or set its parameters by name") from None
    xlib.XInitThreads()
    xlib.XOpenDisplay.restype = ctypes.c_void_p
    if not xlib.XOpenDisplay(None):
        raise DisplayError(f"the display {name} does not let it connect", _ON_A_DESKTOP)
    # Xlib ends the process at any error. JUCE, inside pedalboard, counts on their being ignored, but sees to
    # that only in a program of its own. Without an XSETTINGS manager it reads the settings of window 0
    # (BadWindow), and without a window manager it sets properties that have no name (BadAtom).
    xlib.XSetErrorHandler(_HANDLER)
