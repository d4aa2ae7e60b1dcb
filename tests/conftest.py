import os
import shutil
import signal
import sys
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from bridge.chain import catalogue
from effects.analysis.crema import CREMA
from effects.cache import cache_folder
from effects.separation.htdemucs import HTDEMUCS
from effects.separation.spleeter import SPLEETER
from tests.support.jackd import Server
from tests.support.live import Live
from tests.support.needs import CORPUS, require, require_program
from tests.support.vst3 import build_witness

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


# The tests start Python hundreds of times, which is slow without compiled modules.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
# Hundreds of LV2s may be installed. The tests that want some say so.
os.environ["LV2_PATH"] = os.devnull
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the workers fill the cores already
# A shell's background job ignores Ctrl-C, and so would the commands that the tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_collection_modifyitems(items):
    def belongs_here(item):
        needs_linux = not {"server", "zam", "lv2s", "witness"}.isdisjoint(item.fixturenames)
        systems = [mark.args for mark in item.iter_markers("only_on")] + [["linux"]] * needs_linux
        return all(sys.platform in each for each in systems)

    items[:] = filter(belongs_here, items)
    if reruns := int(os.environ.get("VOCALBOARD_REAL_TIME_RERUNS", 0)):
        for item in items:
            if item.get_closest_marker("real_time"):
                item.add_marker(pytest.mark.flaky(reruns=reruns))


def pytest_terminal_summary(terminalreporter):
    """Adds each try that failed and was repeated to the list that CI prints at its end."""
    if (path := os.environ.get("VOCALBOARD_RETRIED")) and "PYTEST_XDIST_WORKER" not in os.environ:
        with Path(path).open("a", encoding="utf-8") as file:
            file.writelines(f"{report.nodeid}\n" for report in terminalreporter.stats.get("rerun", ()))


@pytest.fixture(autouse=True)
def user_presets(tmp_path_factory, monkeypatch):
    """Keeps the tests, and the commands they start, out of the real configuration folder."""
    folder = tmp_path_factory.mktemp("config")
    monkeypatch.setenv("VOCALBOARD_CONFIG", str(folder))
    monkeypatch.setenv("VOCALBOARD_LOG", str(folder / "log"))
    return folder / "presets"


def _link(source, folder):
    folder.mkdir(exist_ok=True)
    with suppress(OSError):
        os.link(source, folder / source.name)
    if not (folder / source.name).exists():  # it is on another disk
        Path(shutil.copy(source, folder / str(os.getpid()))).replace(folder / source.name)


@pytest.fixture(scope="session", autouse=True)
def installed_cache(tmp_path_factory):
    """The real cache. Tests get one of their own with only Spleeter, as the better model is slow."""
    real, own = cache_folder(), tmp_path_factory.getbasetemp()
    own = (own.parent if "PYTEST_XDIST_WORKER" in os.environ else own) / "cache"
    if SPLEETER.has_weights():
        _link(SPLEETER.path, own)
    os.environ["VOCALBOARD_CACHE"] = str(own)
    return real


@pytest.fixture
def spleeter():
    require(not SPLEETER.what_is_missing(), SPLEETER.what_is_missing())


def _use_real(model, installed_cache, tmp_path, monkeypatch):
    monkeypatch.setenv("VOCALBOARD_CACHE", str(installed_cache))
    require(not model.what_is_missing(), model.what_is_missing())
    _link(model.path, tmp_path / "cache")
    monkeypatch.setenv("VOCALBOARD_CACHE", str(tmp_path / "cache"))


@pytest.fixture
def htdemucs(installed_cache, tmp_path, monkeypatch):
    """Installs the real weights for this test."""
    _use_real(HTDEMUCS, installed_cache, tmp_path, monkeypatch)


@pytest.fixture
def crema(installed_cache, tmp_path, monkeypatch):
    """Installs the real weights for this test."""
    _use_real(CREMA, installed_cache, tmp_path, monkeypatch)


@pytest.fixture
def zam():
    require(
        sys.platform == "linux" and Path("/usr/lib/vst3/ZamComp.vst3").exists(),
        "zam-plugins is not installed",
    )


@pytest.fixture
def lv2s(monkeypatch):
    for bundle in ("ZamComp", "calf", "lsp-plugins", "fat1", "MVerb", "DragonflyHallReverb", "a-delay"):
        require(
            Path(f"/usr/lib/lv2/{bundle}.lv2").exists(), f"the package with {bundle}.lv2 is not installed"
        )
    monkeypatch.setenv("LV2_PATH", "/usr/lib/lv2")


@pytest.fixture(scope="session")
def witness_folder(tmp_path_factory):
    build_witness(folder := tmp_path_factory.mktemp("witness"))
    return folder


@pytest.fixture
def witness(witness_folder, monkeypatch):
    """Installs Witness.vst3 and Witness.lv2, whose output shows what their host gives them."""
    for name in ("VST3_PATH", "LV2_PATH"):
        monkeypatch.setenv(name, str(witness_folder))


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
def offer_effect(tmp_path, monkeypatch):
    """Installs a package that offers an effect, for this process and those that it starts."""

    def offer(name, source):
        metadata, module = tmp_path / "site" / f"{name.lower()}-1.dist-info", name.lower()
        metadata.mkdir(parents=True)
        (metadata / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {module}\nVersion: 1\n")
        (metadata / "entry_points.txt").write_text(f"[vocalboard.effects]\n{name} = {module}:{name}\n")
        (metadata.parent / f"{module}.py").write_text(source)
        monkeypatch.setenv("PYTHONPATH", str(metadata.parent), prepend=os.pathsep)
        monkeypatch.syspath_prepend(metadata.parent)
        catalogue._installed.cache_clear()

    yield offer
    catalogue._installed.cache_clear()


@pytest.fixture
def fragile(tmp_path, offer_effect):
    """A preset with an effect from another installed package."""
    offer_effect("Fragile", FRAGILE)
    (tmp_path / "fragile.toml").write_text('version = 1\nchain = [{effect = "Fragile"}, {effect = "Invert"}]')
    return "fragile.toml"
