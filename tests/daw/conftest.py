import importlib.util
import os

import pytest

from bridge.vst3.compilers import Target, compilers_for
from tests.support.daw import Track, build
from tests.support.needs import require

# The sanitizers are for the hosts, not for the compiler or the browser.
PRELOADED = os.environ.pop("LD_PRELOAD", "")


@pytest.fixture(scope="session")
def bundle(tmp_path_factory):
    require(next(compilers_for(Target.here()), None), "there is no C compiler, and ziglang is not installed")
    with pytest.MonkeyPatch.context() as patch:  # the bundle remembers these
        patch.setenv("VOCALBOARD_CONFIG", str(tmp_path_factory.mktemp("config")))
        patch.setenv("VOCALBOARD_LOG", str(tmp_path_factory.mktemp("log")))
        return build(tmp_path_factory.mktemp("Plug-ins für Jörg"))


@pytest.fixture
def insert(bundle):
    """Puts the plug-in on a new track."""
    require(importlib.util.find_spec("minihost"), "minihost is not installed")
    tracks = []

    def insert(other_bundle=None, **options):
        tracks.append(Track(other_bundle or bundle, **options))
        return tracks[-1]

    yield insert
    for each in tracks:
        each.plugin.close()


@pytest.fixture
def host_environment():
    return os.environ | {"LD_PRELOAD": PRELOADED}
