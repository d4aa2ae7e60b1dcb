"""The shell runs this to start its session. `vocalboard daw install` copies it into the bundle."""

import json
import os
import struct
import sys
from pathlib import Path

_FAILURE = 8
_LOADER_VARIABLES = ("LD_LIBRARY_PATH", "LD_PRELOAD")


def start() -> None:
    settings = json.loads(Path(__file__).with_name("vocalboard.json").read_text(encoding="utf-8"))
    # A DAW that brings its own libraries points the loader at them, and they may not suit ours.
    loader = {name: os.environ.pop(name, "") for name in _LOADER_VARIABLES}
    wanted = {name: settings["environment"].get(name, "") for name in _LOADER_VARIABLES}
    if sys.platform == "linux" and loader != wanted:
        os.execve(
            sys.executable, sys.orig_argv, os.environ | {name: each for name, each in wanted.items() if each}
        )
    # A DAW's own settings for Python may be meant for another one, so they come last or not at all.
    os.environ.pop("PYTHONHOME", None)
    sys.path[:] = [
        *settings["path"],
        *sys.path,
        *filter(None, os.environ.get("PYTHONPATH", "").split(os.pathsep)),
    ]
    for name, value in settings["environment"].items():
        os.environ.setdefault(name, value)
    try:
        from bridge.vst3.main import main
    except Exception as error:
        reason = f"Dry: Vocalboard is gone from its Python ({error}). Run `vocalboard daw install`."
        body = reason.encode(errors="replace")
        sys.stdout.buffer.write(struct.pack("<3I", _FAILURE, 0, len(body)) + body)
    else:
        main(settings["presets"])


if __name__ == "__main__":
    start()
