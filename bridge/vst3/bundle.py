"""Vocalboard.vst3: the binary, and beside it what leads it to this Python."""

import json
import os
import plistlib
import shutil
import site
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from bridge.files.errors import explained
from bridge.log import log_path
from bridge.plugins.folders import SHELL_SETTINGS
from bridge.presets.locate import all_presets
from bridge.vst3.compilers import Target, compile_shell
from bridge.vst3.messages import PRESET_SLOTS
from bridge.vst3.version import SOURCE, shell_version

NAME = "Vocalboard.vst3"
FIRST_PRESET = "robot-choir"
CLASS_ID = "566F63616C626F6172640A519C3E71D4"
_VERSION = 1
# A DAW that is started from the desktop does not have the terminal's variables.
_KEPT_FOLDERS = ("VOCALBOARD_CACHE", "VOCALBOARD_CONFIG", "VOCALBOARD_LOG", "NUMBA_CACHE_DIR")
_KEPT_LISTS = ("VST3_PATH", "LD_LIBRARY_PATH")


def build_bundle(bundle: Path, target: Target | None = None, flags: Sequence[str] = ()) -> None:
    """`flags` are for the compiler."""
    target = target or Target.here()
    with explained("write", bundle):
        binary = bundle / "Contents" / _binary_name(target)
        binary.parent.mkdir(parents=True, exist_ok=True)
        compile_shell(binary, target, flags)
        if target.system == "darwin":
            (bundle / "Contents/Info.plist").write_bytes(plistlib.dumps(_mac_properties()))
            (bundle / "Contents/PkgInfo").write_bytes(b"BNDL????")
        write_settings(bundle)


def write_settings(bundle: Path) -> None:
    settings, path = settings_here(), bundle / SHELL_SETTINGS
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(json.dumps(settings, indent=1), encoding="utf-8")
    shutil.copyfile(SOURCE / "start.py", path.with_name("start.py"))
    lines = [settings["python"], str(log_path().absolute()), *settings["presets"]]
    path.with_name("engine.txt").write_bytes(b"\n".join(map(os.fsencode, lines)))
    log_path().parent.mkdir(parents=True, exist_ok=True)  # the shell makes no folders


def settings_here() -> dict[str, Any]:
    own = [Path(each) for each in (sys.prefix, sys.base_prefix, site.getusersitepackages())]
    folders = [Path(each) for each in sys.path if os.path.isabs(each)]  # noqa: PTH117
    variables = {name: os.environ.get(name, "") for name in (*_KEPT_FOLDERS, *_KEPT_LISTS)}
    return {
        "version": _VERSION,
        "shell": shell_version(),
        "python": sys.executable,
        "path": [str(each) for each in folders if not any(map(each.is_relative_to, own))],
        "environment": {
            name: value if name in _KEPT_LISTS else str(Path(value).absolute())
            for name, value in variables.items()
            if value
        },
        "presets": sorted(all_presets(), key=lambda name: (name != FIRST_PRESET, name))[:PRESET_SLOTS],
    }


def _binary_name(target: Target) -> str:
    elsewhere = {"win32": f"x86_64-win/{NAME}", "darwin": "MacOS/Vocalboard"}
    return elsewhere.get(target.system, f"{target.machine}-linux/Vocalboard.so")


def _mac_properties() -> dict[str, str]:
    release = shell_version().partition("/")[0]
    return {
        "CFBundleExecutable": "Vocalboard",
        "CFBundleName": "Vocalboard",
        "CFBundleIdentifier": "vocalboard.vst3",
        "CFBundlePackageType": "BNDL",
        "CFBundleSignature": "????",
        "CFBundleInfoDictionaryVersion": "6.0",
        "CFBundleVersion": release,
        "CFBundleShortVersionString": release,
        "LSMinimumSystemVersion": "11.0",
    }
