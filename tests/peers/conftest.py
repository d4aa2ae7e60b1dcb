"""Tests beside real desktop peers. They run in real time, so run them alone: `pytest -n 0 tests/peers`."""

from contextlib import closing

import pytest

from tests.support.desktop import PipeWire, PulseAudio
from tests.support.live import Live
from tests.support.processors import processors_awake


def serving(server, monkeypatch):
    with closing(server):
        server.start()
        for name, value in server.environment.items():
            monkeypatch.setenv(name, value)
        yield server


@pytest.fixture(autouse=True)
def awake():
    with processors_awake():
        yield


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "thru.toml").write_text('version = 1\nchain = [{effect = "Gain", gain_db = 0}]')


@pytest.fixture
def pipewire(monkeypatch):
    yield from serving(PipeWire(), monkeypatch)


@pytest.fixture
def pulseaudio(monkeypatch):
    yield from serving(PulseAudio(), monkeypatch)


@pytest.fixture
def live():
    """Starts `vocalboard live`, which keeps its figures in stats.json, and waits until it plays."""
    started = []

    def start(*arguments, **options):
        started.append(Live(*arguments, "--stats", "stats.json", "--overwrite", **options))
        started[-1].expect("Playing")
        return started[-1]

    yield start
    for each in started:
        each.close()
