"""OBS Studio on a virtual screen, recording one audio source."""

import configparser
import json
import os
import signal
import subprocess
from contextlib import contextmanager, suppress

import numpy as np

from bridge.files.reader import AudioReader
from tests.support.jackd import wait_for

_SETTINGS = {
    "General": {"FirstRun": "true", "ConfirmOnExit": "false", "EnableAutoUpdates": "false"},
    "Basic": dict.fromkeys(("Profile", "ProfileDir", "SceneCollection", "SceneCollectionFile"), "test"),
    "BasicWindow": {"PreviewEnabled": "false"},
    "OBSWebSocket": {"FirstLoad": "false", "ServerEnabled": "false"},
}
_SMALL_VIDEO = {**dict.fromkeys(("BaseCX", "BaseCY", "OutputCX", "OutputCY"), 64), "FPSType": 1, "FPSInt": 5}


@contextmanager
def recording(server, kind, name, **settings):
    """Record a source of that kind and name. Yields a list, which in the end holds the left channel."""
    home, recorded = server.folder / "obs-studio", []
    _write_ini(home / "global.ini", _SETTINGS)
    output = {"FilePath": server.folder, "RecFormat2": "mkv", "RecFormat": "mkv", "ABitrate": 320}
    profile = {"General": {"Name": "test"}, "Video": _SMALL_VIDEO, "SimpleOutput": output}
    _write_ini(home / "basic/profiles/test/basic.ini", profile)
    scene = {"id": "scene", "name": "Scene", "settings": {"items": [{"name": name, "visible": True}]}}
    source = {"id": kind, "name": name, "settings": settings, "mixers": 1}
    (home / "basic/scenes").mkdir()
    collection = {"name": "test", "current_scene": "Scene", "sources": [source, scene]}
    (home / "basic/scenes/test.json").write_text(json.dumps(collection))

    screen = server.spawn("Xvfb", "-displayfd", 1, "-nolisten", "tcp", stdout=subprocess.PIPE)
    with screen.stdout:
        server.environment["DISPLAY"] = f":{int(screen.stdout.readline())}"
    obs = server.spawn("obs", "--multi", "--disable-updater", "--startrecording", start_new_session=True)
    try:
        wait_for(lambda: any("Recording Start" in log.read_text() for log in home.glob("logs/*")), "OBS")
        yield recorded
        obs.send_signal(signal.SIGINT)
        with suppress(subprocess.TimeoutExpired):  # it may hang or crash as it stops; its file still opens
            obs.wait(10)
    finally:
        with suppress(ProcessLookupError):
            os.killpg(obs.pid, signal.SIGKILL)
    (path,) = server.folder.glob("*.mkv")
    with AudioReader(path) as reader:
        recorded.append(np.concatenate(list(reader.blocks()), axis=1)[0])


def _write_ini(path, sections):
    ini = configparser.ConfigParser()
    ini.optionxform = str
    ini.read_dict(sections)
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w") as file:
        ini.write(file, space_around_delimiters=False)
