from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from tests.support.jackd import Server
from tests.support.live import Live
from tests.support.needs import CORPUS, require, require_program

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def user_presets(tmp_path_factory, monkeypatch):
    """Keeps the tests, and the commands they start, out of the real configuration folder."""
    folder = tmp_path_factory.mktemp("config")
    monkeypatch.setenv("VOCALBOARD_CONFIG", str(folder))
    return folder / "presets"


@pytest.fixture
def zam():
    require(Path("/usr/lib/vst3/ZamComp.vst3").exists(), "zam-plugins is not installed")


@pytest.fixture
def corpus():
    require(CORPUS.is_dir(), f"the corpus is not at {CORPUS}; set VOCALBOARD_CORPUS")
    return CORPUS


@pytest.fixture
def server(monkeypatch):
    """A JACK server of this test's own."""
    require_program("jackd")
    server = Server()
    for name, value in server.environment.items():
        monkeypatch.setenv(name, value)
    yield server
    server.close()


@pytest.fixture
def live(server, tmp_path, monkeypatch):
    """Starts `vocalboard live` in a scratch folder, and waits until it plays."""
    monkeypatch.chdir(tmp_path)
    started = []

    def start(*arguments, **options):
        started.append(Live(*arguments, **options))
        started[-1].expect("Playing")
        return started[-1]

    yield start
    for each in started:
        each.close()


FRAGILE = '''
import os
from effects import Effect

class Fragile(Effect):
    """Halves the sound, until note 1 makes it raise or note 2 kills its process."""

    def process_block(self, audio, context):
        for event in context.events:
            if event.data1 == 1:
                raise ZeroDivisionError("on purpose")
            if event.data1 == 2:
                os.abort()
        return audio / 2
'''


@pytest.fixture
def fragile(tmp_path, monkeypatch):
    """A preset with an effect from another installed package."""
    metadata = tmp_path / "site" / "fragile-1.dist-info"
    metadata.mkdir(parents=True)
    (metadata / "METADATA").write_text("Metadata-Version: 2.1\nName: fragile\nVersion: 1\n")
    (metadata / "entry_points.txt").write_text("[vocalboard.effects]\nFragile = fragile:Fragile\n")
    (metadata.parent / "fragile.py").write_text(FRAGILE)
    monkeypatch.setenv("PYTHONPATH", str(metadata.parent))
    (tmp_path / "fragile.toml").write_text('version = 1\nchain = [{effect = "Fragile"}, {effect = "Invert"}]')
    return "fragile.toml"
