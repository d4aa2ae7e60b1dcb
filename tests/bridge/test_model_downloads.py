"""Installing the neural models from a hub, which is the test's own."""

import os
import shutil
import socket
import ssl
import subprocess
from pathlib import Path

import pytest

from bridge.app.jobs import Jobs
from bridge.app.setup import SetUp
from bridge.models.offers import OFFERS
from effects import InputError
from effects.separation.htdemucs import HTDEMUCS
from effects.separation.spleeter import SPLEETER
from tests.support import graphs
from tests.support.cli import COMMAND, vocalboard
from tests.support.hub import serving_hub
from tests.support.jackd import wait_for
from tests.support.models import SHARES, SOUND_DEMUCS, installer, spleeter_exports, voice_share
from tests.support.needs import require_program

BY_HAND = r"vocals.onnx and accompaniment.onnx .*models install spleeter --from"


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("VOCALBOARD_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


def offer_spleeter(hub, **options):
    hub.offer(OFFERS["spleeter"], *(path.read_bytes() for path in spleeter_exports(Path("made"), **options)))


@pytest.fixture
def hub(monkeypatch):
    with serving_hub(monkeypatch) as hub:
        offer_spleeter(hub)
        yield hub


def is_installed_alone(share=SHARES["vocals"]):
    return [*SPLEETER.path.parent.iterdir()] == [SPLEETER.path] and voice_share() == pytest.approx(
        share, 1e-4
    )


def cut_off(hub):
    """Leaves the first 1,500 bytes of a download."""
    hub.portions = [1000, 500, 0, 0, 0]
    with pytest.raises(InputError, match=f"what has arrived is kept.*{BY_HAND}"):
        installer("spleeter").from_source()
    assert hub.starts == [0, 1000, 1500, 1500, 1500] and not SPLEETER.has_weights()
    hub.starts.clear()


@pytest.mark.parametrize("shape", [(2, "splits", 512, 1024), ("splits", 2, 512, 1024)])
def test_either_export_of_spleeter_gives_a_model_for_any_length_and_is_fetched_once(hub, shape):
    offer_spleeter(hub, shape=shape)
    shares = []
    installer("spleeter", shares.append).from_source()
    assert is_installed_alone()
    assert shares == sorted(shares) and {0, 0.5, 1} <= {*shares}
    installer("spleeter").from_source()
    assert hub.starts == [0, 0]


def test_a_damaged_model_is_fetched_again(hub):
    installer("spleeter").from_source()
    os.truncate(SPLEETER.path, 1000)
    installer("spleeter").from_source()
    assert is_installed_alone()


def test_a_cut_download_goes_on_in_this_run_and_in_the_next(hub):
    cut_off(hub)
    shares = []
    installer("spleeter", shares.append).from_source()
    assert hub.starts == [1500, 0] and shares[0] > 0.1 and is_installed_alone()


def test_a_server_that_takes_no_ranges_starts_afresh(hub):
    cut_off(hub)
    hub.takes_ranges = False
    installer("spleeter").from_source()
    assert hub.starts == [0, 0] and is_installed_alone()


def test_a_file_that_changed_on_the_hub_is_not_joined_to_the_old_one(hub):
    cut_off(hub)
    offer_spleeter(hub, share=0.75)
    installer("spleeter").from_source()
    assert hub.starts == [0, 0] and is_installed_alone(0.75)


def test_a_part_that_was_damaged_meanwhile_is_thrown_away(hub, cache):
    cut_off(hub)
    (part,) = cache.iterdir()
    part.write_bytes(bytes(1500))
    with pytest.raises(InputError, match="damaged on its way"):
        installer("spleeter").from_source()
    installer("spleeter").from_source()
    assert is_installed_alone()


def test_a_killed_download_goes_on_and_the_hub_learns_nothing_of_the_user(hub, cache, tmp_path):
    hub.portions = [3000]
    hub.may_hang_up.clear()
    # By these the client would name the account, and the program that runs the command.
    private = {"HF_TOKEN": "hf_made_up", "AI_AGENT": "made-up", "HF_HOME": str(tmp_path / "client")}
    opt_outs = ("HF_HUB_DISABLE_TELEMETRY", "DISABLE_TELEMETRY", "DO_NOT_TRACK", "HF_HUB_USER_AGENT_ORIGIN")
    environment = {name: value for name, value in (os.environ | private).items() if name not in opt_outs}
    with subprocess.Popen([*COMMAND, "models", "install", "spleeter"], env=environment) as process:
        try:
            wait_for(lambda: [path.stat().st_size for path in cache.glob("*")] == [3000], "the start", 120)
        finally:
            process.kill()
    for path, headers in hub.requests:
        assert path.removeprefix("/storage") in hub.files and "Authorization" not in headers
        told = {part.strip().partition("/")[0] for part in headers["User-Agent"].split(";")}
        assert told <= {"unknown", "hf_hub", "python", "python-httpx", "python-httpx2"}
    hub.may_hang_up.set()
    installer("spleeter").from_source()
    assert hub.starts == [0, 3000, 0] and is_installed_alone()


@pytest.mark.parametrize("status", [401, 403, 404, 429, 503])
def test_a_refusal_is_named_with_the_other_route(hub, cache, status):
    hub.status = status
    with pytest.raises(InputError, match=rf"refused to give vocals.onnx \({status} .*{BY_HAND}"):
        installer("spleeter").from_source()
    assert not [*cache.iterdir()]


def test_a_sign_in_page_is_not_taken_for_the_hub(hub):
    hub.is_a_hub = False
    with pytest.raises(InputError, match=f"is not the model hub.*{BY_HAND}"):
        installer("spleeter").from_source()


def test_offline_mode_is_kept_to(hub, monkeypatch):
    monkeypatch.setattr("huggingface_hub.constants.HF_HUB_OFFLINE", True)
    with pytest.raises(InputError, match=f"HF_HUB_OFFLINE.*{BY_HAND}"):
        installer("spleeter").from_source()
    assert not hub.requests


def test_without_a_connection_the_command_gives_one_message(hub, monkeypatch):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        monkeypatch.setenv("HF_ENDPOINT", f"http://127.0.0.1:{deaf.getsockname()[1]}")
        result = vocalboard("models", "install", "htdemucs", "--accept-licence")
    announcement, error = result.stderr.splitlines()
    assert result.returncode == 2 and "Downloading" in announcement
    assert "cannot be reached" in error and "models install htdemucs --from" in error


def test_a_certificate_that_is_not_trusted_is_named(monkeypatch):
    require_program("openssl")
    request = "req -x509 -newkey rsa:2048 -nodes -days 1 -subj /CN=localhost -keyout key.pem -out cert.pem"
    subprocess.run(["openssl", *request.split()], check=True, capture_output=True)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain("cert.pem", "key.pem")
    with (
        serving_hub(monkeypatch, tls),
        pytest.raises(InputError, match=f"not trusted.*SSL_CERT_FILE.*{BY_HAND}"),
    ):
        installer("spleeter").from_source()


def test_too_little_room_is_noticed_before_the_download(hub, cache, monkeypatch):
    usage = shutil.disk_usage(".")
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage._replace(free=10_000))
    with pytest.raises(InputError, match=r"disk is full.*VOCALBOARD_CACHE"):
        installer("spleeter").from_source()
    assert not hub.starts and not [*cache.iterdir()]


@pytest.mark.only_on("linux")
def test_a_disk_that_fills_up_is_not_blamed_on_the_hub(hub, cache):
    cut_off(hub)
    (part,) = cache.iterdir()
    part.unlink()
    part.symlink_to("/dev/full")
    with pytest.raises(InputError, match=r"^cannot write .*disk is full"):
        installer("spleeter").from_source()
    assert len(hub.starts) == 1


@pytest.mark.parametrize(
    ("gains", "said"),
    [
        ([0.15, 0.3, 0.3, 0.25], "badly: vocals"),
        ([0.03, 0.15, 0.02, 0.8], "badly: drums"),
        ([1, 1], "does not load and run"),
    ],
    ids=["too little voice", "drums and bass swapped", "two stems"],
)
def test_a_network_that_separates_badly_is_thrown_away(hub, cache, gains, said):
    hub.offer(OFFERS["htdemucs"], graphs.demucs_export(Path("bad.onnx"), gains).read_bytes())
    with pytest.raises(InputError, match=f"not a sound htdemucs: .*{said}.*--from"):
        installer("htdemucs").from_source()
    assert not [*cache.iterdir()]


def test_htdemucs_is_installed_and_what_the_release_left_of_a_download_is_removed(hub, cache):
    cache.mkdir()
    HTDEMUCS.path.with_suffix(".download").write_bytes(b"a start")
    hub.offer(OFFERS["htdemucs"], graphs.demucs_export(Path("good.onnx"), SOUND_DEMUCS).read_bytes())
    installer("htdemucs").from_source()
    assert [*cache.iterdir()] == [HTDEMUCS.path] and HTDEMUCS.load().inputs == ((1, 2, 343_980),)


def test_the_app_shows_a_refusal(hub):
    def has_ended():
        jobs.poll()
        return not jobs.is_running("model")

    hub.status, jobs = 403, Jobs()
    SetUp(jobs).install("spleeter", False)
    wait_for(has_ended, "the install", 180)
    assert "403" in jobs.view()["model"]["error"] and "--from" in jobs.view()["model"]["error"]
