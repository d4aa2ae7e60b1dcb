import pytest
from hypothesis import HealthCheck, settings

from tests.support.needs import CORPUS, require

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
def corpus():
    require(CORPUS.is_dir(), f"the corpus is not at {CORPUS}; set VOCALBOARD_CORPUS")
    return CORPUS
