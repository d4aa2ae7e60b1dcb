"""The producer's errand in the app, in a real browser, on a computer with no audio device."""

import base64
import json
import re
import signal
import tomllib
import zipfile

import numpy as np
import pytest
import soundfile
from playwright.sync_api import expect
from scipy.signal import correlate

from bridge.files.midi import write_midi
from tests.support.app import go_to, listen
from tests.support.band import band, steady
from tests.support.cli import succeeds
from tests.support.jackd import wait_for
from tests.support.processes import has_ended
from tests.support.signals import RATE, error_db, held, noise, notes_heard, rms, sine, vowel

NAME = "<b>Süß & 'co'"
DROP = """(target, files) => {
  const dataTransfer = new DataTransfer();
  for (const [name, text] of files) {
    dataTransfer.items.add(new File([Uint8Array.from(atob(text), (each) => each.charCodeAt(0))], name));
  }
  target.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true, cancelable: true }));
}"""


@pytest.fixture(autouse=True)
def no_devices(tmp_path, monkeypatch):
    for name in ("sounddevice", "jack"):
        (tmp_path / f"{name}.py").write_text("raise OSError('not installed')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=":")


@pytest.fixture
def studio(app, open_tab):
    started = app()
    page = open_tab(started.address)
    expect(page.locator("#hints")).to_contain_text("There is no sound")
    go_to(page, "Studio")
    return started, page


def ready(page, tracks):
    expect(page.locator(".track .status")).to_have_text([""] * tracks, timeout=120_000)


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def drop(target, *paths):
    target.evaluate(DROP, [(path.name, base64.b64encode(path.read_bytes()).decode()) for path in paths])


def drag(page, target, *seconds):
    """Along the timeline, at that element's height. With one time, it is a click."""
    scale = float(page.locator("#arrangement").evaluate("it => it.style.getPropertyValue('--scale')")[:-2])
    left, box = page.locator("#ruler").bounding_box()["x"], target.bounding_box()
    page.mouse.move(left + seconds[0] * scale, y := box["y"] + box["height"] / 2)
    page.mouse.down()
    page.mouse.move(left + seconds[-1] * scale, y)
    page.mouse.up()


def exported_mix(page):
    with page.expect_download(timeout=120_000) as download:
        page.get_by_role("link", name="mix.wav").click(timeout=120_000)
    return soundfile.read(download.value.path(), dtype="float32")[0].T


def place_in(whole, page, seconds):
    """Where what the page plays comes in `whole`. A busy computer may spoil a try."""
    for _ in range(4):
        heard = listen(page, seconds)
        start = int(np.argmax(correlate(np.diff(whole[1], 4), np.diff(heard[1], 4), "valid")))
        if (difference_db := error_db(heard, whole[:, start : start + heard.shape[1]])) < -60:
            return start / RATE
    raise AssertionError(f"it differs by {difference_db:.0f} dB")


def files_in(folder):
    paths = (path.relative_to(folder) for path in folder.rglob("*"))
    return sorted(path for path in paths if not path.parts[0].startswith("."))


@pytest.mark.real_time
def test_two_songs_are_mashed_up_and_what_is_heard_is_what_is_exported(studio, tmp_path):
    started, page = studio
    first = band(steady(120, 20), "C C F G", rate=RATE)
    soundfile.write(tmp_path / "first.wav", (first + noise(len(first) / RATE, RATE, 2, 0.003)).T, RATE)
    soundfile.write(tmp_path / "second.wav", band(steady(110, 20), "D D G A", rate=RATE), RATE)
    page.get_by_label("Split into").select_option("none")
    dropped = {
        "name": f"{NAME}.wav",
        "mimeType": "audio/wav",
        "buffer": (tmp_path / "first.wav").read_bytes(),
    }
    page.locator("#studio-files").set_input_files(dropped)
    ready(page, 1)
    expect(page.locator("#remix-bpm")).to_have_attribute("placeholder", re.compile("^1(19|20)"))
    drop(page.locator(".wave").first, tmp_path / "second.wav")
    ready(page, 2)
    (remix,) = started.folder.glob("*/*.toml")
    assert (remix.parent / "second.wav").exists() and page.locator("#studio b").count() == 0

    page.get_by_label("Preset on second").select_option("vocoder")
    expect(button(page, "Band's chords")).to_have_attribute("aria-pressed", "true")
    expect(page.locator("#song-pitch")).to_contain_text("Follow the key: -2 st")
    start_s, end_s, _ = next(each for each in started.look()["timeline"]["chords"] if each[2] == "C")
    drag(page, page.locator("#ruler"), start_s, end_s)
    page.get_by_label("Solo second").click()
    page.keyboard.press("Space")
    page.get_by_label(re.compile("^C at")).first.click()
    button(page, "D").click()
    button(page, "minor").click()
    wait_for(lambda: {note % 12 for note in notes_heard(listen(page, 0.5))} == {2, 5, 9}, "the chord")
    button(page, "Done").click()
    expect(page.locator("#chord-lane")).to_contain_text("Dm")
    expect(page.get_by_label("Solo second")).to_have_attribute("aria-pressed", "true")

    page.get_by_label("Solo second").click()
    button(page, "Add a bus").click()
    expect(page.get_by_label("Strip's name")).to_have_value("Bus")
    page.get_by_label("Add effect to the strip").select_option(label="Reverb")
    page.locator("#strip-rack").get_by_label("reverb room size").press("ArrowRight")
    page.get_by_label("Show second").click()
    page.get_by_label("Send to Bus").fill("-6")
    page.get_by_label("Level of second").fill("-7.5")
    page.get_by_label("Pan of second").fill("0.5")
    page.get_by_label("What to export").select_option("dawproject")
    page.evaluate("for (const each of ['#export', '.solo']) document.querySelector(each).click()")
    mix = exported_mix(page)
    expect(page.locator(".stale")).to_be_visible()
    page.keyboard.press("Control+z")
    expect(page.locator(".stale")).to_be_hidden()
    wait_for(lambda: started.look()["studio"]["is_finished"], "the tapes")
    button(page, "Loop").click()
    drag(page, page.locator("#ruler"), end_s)
    listen(page, 0.5)
    assert place_in(mix, page, 1) > end_s
    expect(page.get_by_label("Meter of Bus")).not_to_have_attribute("aria-valuenow", "-60")

    succeeds("remix", remix, "-o", tmp_path / "by-command")
    assert np.array_equal(soundfile.read(tmp_path / "by-command/mix.wav", dtype="float32")[0].T, mix)
    assert "room_size" in remix.read_text()
    assert "project.xml" in zipfile.ZipFile(next(remix.parent.glob("*/*.dawproject"))).namelist()


@pytest.mark.real_time
def test_the_sound_has_no_seam_and_follows_the_files(studio, user_presets):
    started, page = studio
    soundfile.write(started.folder / "a.wav", sine(220, 4, level=0.2), RATE)
    user_presets.mkdir(parents=True, exist_ok=True)
    (preset := user_presets / "mine.toml").write_text("version = 1\nchain = [{effect = 'Gain', gain_db = 0}]")
    (remix := started.folder / "mine.toml").write_text(
        "version = 1\n# my idea\n[[track]]\nsource = 'a.wav'\npreset = 'mine'\nGain_dB = -3 # soft\n"
        "loop = 4\n[[track.automation]]\ntarget = 'pan'\npoints = [[0, -1]]\n"
    )
    page.get_by_label("Library").focus()
    page.get_by_label("Library").select_option(label="mine: a.wav")
    ready(page, 1)
    expect(page.get_by_label("Pan of a")).to_be_disabled()
    page.get_by_label("Level of a").fill("-6")
    wait_for(lambda: started.look()["studio"]["is_finished"], "the tape")
    page.get_by_label("Snap").select_option("beat")
    drag(page, page.locator("#ruler"), 1, 1.5)  # whole cycles
    page.keyboard.press("Space")
    listen(page, 0.5)

    def is_seamless():
        page.evaluate("setTimeout(() => document.querySelector('.solo').click(), 300)")
        left, right = listen(page, 1)
        assert rms(right) < 1e-4
        return rms(left) == pytest.approx(0.1 / 2**0.5, rel=0.02) and np.abs(np.diff(left, 2)).max() < 3e-4

    assert any(is_seamless() for _ in range(4))  # a busy computer may spoil a try
    page.add_init_script("delete BaseAudioContext.prototype.audioWorklet")  # as on a tablet
    page.reload()
    ready(page, 1)
    button(page, "Loop").click()
    page.keyboard.press("Space")
    wait_for(lambda: rms(listen(page, 0.3)) > 0.04, "the sound")

    assert "# my idea" in remix.read_text() and "Gain_dB = -6 # soft" in remix.read_text()
    page.get_by_label("Level of a").fill("0")
    wait_for(lambda: "Gain_dB" not in remix.read_text(), "the fader's return")
    page.route("**/api/sound?*", lambda route: route.abort(), times=2)
    expect(page.locator("#notice")).to_contain_text("does not answer")
    preset.write_text(preset.read_text().replace("= 0", "= -20"))
    wait_for(lambda: 0.009 < rms(listen(page, 0.3)) < 0.011, "the preset's change")
    soundfile.write(started.folder / "a.wav", sine(440, 4, level=0.2), RATE)
    wait_for(lambda: notes_heard(listen(page, 0.6)[0]) == [69], "the source's change")
    remix.write_text(remix.read_text().replace("loop = 4", "loop = 3\ntranspose_semitones = -2"))
    wait_for(lambda: notes_heard(listen(page, 0.6)[0]) == [67], "the file's change")
    remix.write_text(remix.read_text().replace("a.wav", "gone.wav"))
    expect(page.locator("#remix-problem")).to_contain_text("gone.wav")


def test_clips_are_arranged_and_what_is_refused_changes_nothing(studio, app, open_tab, tmp_path):
    started, page = studio
    soundfile.write(started.folder / "a.wav", vowel(8), RATE)
    (remix := started.folder / "mine.toml").write_text(
        "version = 1\nbpm = 120\n[[track]]\nsource = 'a.wav'\npreset = 'vocoder'\ncarrier = 'b'\n"
        "[[track]]\nname = 'b'\nsource = 'a.wav'\n"
    )
    started.open("mine.toml")
    ready(page, 2)
    wave, clips = page.locator(".wave").first, page.locator(".track").first.locator(".clip")

    def shows(*spans):
        names = [f"Clip of a from {start} to {end}" for start, end in spans]
        wait_for(lambda: clips.evaluate_all("all => all.map((it) => it.ariaLabel)") == names, names)
        wait_for(lambda: len(started.look()["timeline"]["strips"][0]["clips"]) == len(spans), "the edit")
        page.wait_for_timeout(200)

    for _ in range(2):
        button(page, "Zoom out").click()
    drag(page, page.locator("#ruler"), 4.3)
    page.keyboard.press("s")
    shows((1.1, 3.1), (3.1, 5.1))
    drag(page, wave, 5, 7.3)
    shows((1.1, 3.1), (4.1, 6.1))
    drag(page, wave, 9.97, 8.2)
    shows((1.1, 3.1), (4.1, 5.1))
    button(page, "Duplicate").click()
    shows((1.1, 3.1), (4.1, 5.1), (5.1, 6.1))
    button(page, "Delete").dblclick()
    shows((1.1, 3.1), (4.1, 5.1))
    drag(page, clips.first.locator(".fade.start"), 0.08, 1.08)
    wait_for(lambda: "fade_in_s" in remix.read_text(), "the fade")
    second, other = (each["clips"][1] for each in started.look()["timeline"]["strips"][:2])
    assert (second["start_s"], second["end_s"]) == (other["start_s"], other["end_s"]) == pytest.approx((6, 8))

    text = remix.read_text()
    page.get_by_label("Preset on a").select_option("radio")
    expect(page.locator("#notice")).to_contain_text("carrier")
    expect(page.get_by_label("Preset on a")).to_have_value("vocoder")
    page.locator("#remix-bpm").fill("5")
    page.keyboard.press("Enter")
    expect(page.locator("#remix-bpm")).to_have_value("120")
    page.get_by_label("Typed chords").fill("C Xq")
    button(page, "Export").click()
    expect(page.locator("#notice")).to_contain_text("Mend them")
    expect(page.get_by_label("Typed chords")).to_have_attribute("aria-invalid", "true")
    expect(page.get_by_label("Typed chords")).to_have_value("C Xq")
    before = files_in(started.folder)
    (picture := tmp_path / "cover.png").write_bytes(b"no sound")
    drop(wave, picture)
    expect(page.locator("#notice")).to_contain_text("Cannot read")
    page.route("**/api/upload?name=cover*", lambda route: route.abort())
    drop(wave, started.folder / "a.wav", picture)
    expect(page.locator("#notice")).to_contain_text("could not be copied")
    wait_for(lambda: files_in(started.folder) == before, lambda: files_in(started.folder))
    assert remix.read_text() == text

    page.get_by_label("Typed chords").fill("C F")
    button(page, "Export").click()
    expect(page.locator("#export-job")).to_be_in_viewport()
    page.locator("#export-job").get_by_role("button", name="Cancel").click()
    write_midi(tmp_path / "keys.mid", held(55, 62), 8, 120)
    drop(wave, tmp_path / "keys.mid")
    button(page, "Take away keys.mid").click()
    expect(page.locator("#strip-midi")).to_be_hidden()
    expect(page.get_by_label("Typed chords")).to_have_value("")
    text = remix.read_text()
    assert not {"midi", "chords"} & tomllib.loads(text)["track"][0].keys()
    remix.write_text(f"{text}[[track")
    expect(page.locator("#remix-problem")).to_contain_text("not valid TOML")
    page.get_by_label("Mute a").click()
    expect(page.locator("#notice")).to_contain_text("not valid TOML")
    expect(page.get_by_label("Mute a")).to_have_attribute("aria-pressed", "false")

    remix.write_text(text)
    started.close()
    page = open_tab(app().address, 390, 800)
    expect(page.locator("#hints")).to_contain_text("There is no sound")
    go_to(page, "Studio")
    expect(page.locator(".clip")).to_have_count(4)
    assert page.locator("main").evaluate("it => it.scrollWidth <= it.clientWidth")


def test_work_can_be_cancelled_or_killed_and_tried_again_and_ends_with_the_app(studio, tmp_path):
    started, page = studio
    soundfile.write(tmp_path / "long.wav", noise(600, 16000), 16000)
    job, drops = page.locator("#intake-job"), []
    page.on("request", lambda it: "api/command" in it.url and drops.append(it.post_data_json.get("split")))
    wait_for(lambda: not started.children("app.worker"), "the set-up's check")

    def workers():
        return started.children("app.worker")

    page.get_by_label("Split into").select_option(label="Voice and band (no model)")
    page.locator("#studio-files").set_input_files(tmp_path / "long.wav")
    wait_for(lambda: [each.nice() for each in workers()] == [19], "a worker in the background")
    expect(job).to_be_in_viewport()
    button(page, "Cancel").click()
    wait_for(lambda: not workers() and not files_in(started.folder), "the end of the worker and its file")
    page.get_by_label("Split into").select_option("hpr")
    button(page, "Try again").click()
    wait_for(workers, "another worker")[0].kill()
    expect(job).to_contain_text("ended early")
    assert [*filter(None, drops)][1:] == ["hpr"]
    button(page, "Try again").click()
    (worker,) = wait_for(workers, "a third worker")
    started.process.send_signal(signal.SIGKILL)
    wait_for(lambda: has_ended(worker), "its end")


def test_the_routes_need_the_token_and_stay_in_the_working_folder(app, tmp_path):
    started, outside = app(), tmp_path / "private.wav"
    soundfile.write(outside, sine(220, 1), RATE)
    folder = started.folder
    (folder / "link.wav").symlink_to(outside)
    (folder / "door").symlink_to(tmp_path)
    for route in ("POST command", "POST sound", "PUT upload", "GET files", "GET file", "GET preview"):
        assert started.ask(*route.split(), token="wrong")[0] == 403
    for path in (outside, "../private.wav", "link.wav", "door/private.wav", "a\0"):
        assert started.ask("GET", "file", path=path)[0] == 400
        assert started.ask("GET", "preview", path=path)[0] == 404
        assert started.ask("PUT", "upload", b"x", name="new.wav", into=path)[0] == 400
        assert started.open(path)[0] == 400
    assert started.ask("GET", "files") == (200, b"[]")

    (folder / "inner.toml").write_text(f"chain = [{{impulse_response_filename = '{outside}'}}]")
    for line in (
        f"SOURCE = '{outside}'",
        "midi = '~/a.mid'",
        "preset = 'inner.toml'",
        "chain = [{plugin = './a.vst3'}]",
    ):
        (folder / "remix.toml").write_text(f"version = 1\n[[track]]\n{line}")
        status, said = started.open("remix.toml")
        assert status == 400 and re.search(b"outside|by its path", said)

    answers = [started.ask("PUT", "upload", text, name="../../a:b.wav", into="")[1] for text in (b"1", b"2")]
    assert [json.loads(each)["path"] for each in answers] == ["a_b.wav", "a_b 2.wav"]
    assert (folder / "a_b.wav").read_bytes() == b"1"
    assert b"cannot read" in started.open("a_b.wav")[1] and not (folder / "a_b.toml").exists()
