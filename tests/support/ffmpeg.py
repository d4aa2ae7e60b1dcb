"""The system's FFmpeg, to make inputs and to witness outputs."""

import json
import subprocess

import numpy as np

from tests.support.needs import require_program


def ffmpeg(*words):
    require_program("ffmpeg")
    return subprocess.run(
        ["ffmpeg", "-v", "error", "-y", *map(str, words)], check=True, stdout=subprocess.PIPE
    ).stdout


def probe(path, *words):
    require_program("ffprobe")
    shown = words or ("-show_format", "-show_streams", "-show_chapters")
    return json.loads(subprocess.check_output(["ffprobe", "-v", "error", "-of", "json", *shown, str(path)]))


def onsets_s(audio, rate):
    """Where beeps start."""
    loud = np.flatnonzero(np.abs(audio) > 0.15)
    return loud[np.diff(loud, prepend=-rate) > rate // 10] / rate
