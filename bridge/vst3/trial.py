"""Runs in a child process: loads the plug-in in pedalboard, plays it, and prints what is wrong as JSON."""

import json
import os
import sys
from pathlib import Path

import numpy as np

from bridge.plugins.opening import shown_text
from bridge.vst3.as_plugin import open_with
from bridge.vst3.project import Packed

_RATE_HZ = 48000
_VOCODER = Packed('version = 1\nchain = [{effect = "Vocoder"}]', [])


def problem_with(bundle: Path) -> str:
    try:
        plugin = open_with(bundle, _VOCODER, "C", 120)
    except (ImportError, RuntimeError, ValueError) as error:
        return f"it does not load ({' '.join(str(error).split())}). Run `vocalboard daw install`."
    voice = np.random.default_rng(0).normal(0, 0.1, (2, _RATE_HZ // 4)).astype(np.float32)
    sound, status = plugin(voice, _RATE_HZ), shown_text(plugin, "Status")
    if not status.startswith("Playing"):
        return f"it says: {status}"
    return (
        ""
        if sound.any() and not np.allclose(sound, voice)
        else "it plays no vocoder. Run `vocalboard doctor`."
    )


def main() -> None:
    print(f"\n{json.dumps(problem_with(Path(sys.argv[1])))}", flush=True)
    os._exit(0)
