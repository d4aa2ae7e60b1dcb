"""The singer's errand in the app, in a real browser, on the real engine."""

import json
import re
import signal
from itertools import groupby

import mido
import numpy as np
import pytest
import soundfile
from playwright.sync_api import expect

from effects import track_pitch
from tests.support.app import go_to
from tests.support.cli import succeeds
from tests.support.jackd import wait_for
from tests.support.needs import ROOT
from tests.support.signals import RATE, notes_heard, part, rms, sine, sung

ULTRASTAR = """#TITLE:Ça <i>va
#MP3:Band.WAV
#BPM:150,0
#GAP:1000
: 0 2 0 <b>Do
: 2 2 4 ré
: 4 2 7  mi
- 7
: 8 2 4 fa
F 10 2 0  hey
: 12 8 2  so
E"""


def cents_off(path, start_s, stop_s, note):
    """Of the voice, above a low backing."""
    audio, rate = soundfile.read(path, dtype="float32")
    spectrum = np.fft.rfft(audio[:, 0])
    spectrum[: round(100 * len(audio) / rate)] = 0
    track = track_pitch(np.fft.irfft(spectrum).astype("f4"), rate)
    f0_hz = np.median(track.f0_hz[(track.times > start_s) & (track.times < stop_s)])
    return 100 * (69 + 12 * np.log2(f0_hz / 440) - note)


@pytest.mark.real_time
def test_an_exercise_sounds_its_target_through_any_preset_and_names_a_wrong_note(stage, staged_app, open_tab):
    page = open_tab(staged_app(set_list=["robot"]).address)
    go_to(page, "Sing")
    page.get_by_label("Exercise", exact=True).select_option("fifth")
    page.get_by_role("button", name="Start").click()
    wait_for(lambda: notes_heard(stage.hear(np.zeros(RATE // 2, "f4")))[:1] == [60], "the guide", 20)
    stage.performer.begin(sung([62], 20, RATE, partials=[1, 2]))
    expect(page.locator("#needle .verdict")).to_have_text("✕ wrong note: D4")
    stage.performer.play(sung([62, None, 67, None, 60, None], 0.5, RATE, partials=[1, 2]))
    expect(page.locator("#report li")).to_have_text(
        [*map(re.compile, ("C4 ✕ wrong note: D4", "G4 ●", "C4 ●"))]
    )
    expect(page.locator("#scores li")).to_contain_text("fifth from C4")
    assert rms(stage.hear(np.zeros(RATE // 2, "f4"))[:, -1000:]) < 1e-5


class Singer:
    """Starts its tune `delay_frames` after it first hears the backing, as over slow headphones."""

    def __init__(self, server, tune, delay_frames):
        self.client, self._tune, self._at = server.client("singer"), np.pad(tune, (delay_frames, 0)), None
        self._ear, self._mouth = self.client.inports.register("in"), self.client.outports.register("out")
        self.client.set_process_callback(self._process)
        self.client.activate()

    def _process(self, frames):
        heard, out = np.flatnonzero(self._ear.get_array()), self._mouth.get_array()
        out[:] = 0
        if self._at is None and len(heard):
            self._at = -int(heard[0])
        if self._at is not None:
            block = self._tune[max(0, self._at) : self._at + frames]
            out[max(0, -self._at) :][: len(block)] = block
            self._at += frames


@pytest.mark.real_time
def test_an_ultrastar_song_is_sung_in_time_scored_and_heard_back_in_tune(
    server, staged_app, open_tab, tmp_path, user_presets
):
    (tmp_path / "song.txt").write_bytes(ULTRASTAR.replace("\n", "\r\n").encode("cp1252"))
    soundfile.write(tmp_path / "band.wav", sine(55, 3.5, 44100, level=0.2), 44100)
    notes = [None] * 5 + [48, 52, 55, None, 52, None] + [49.55] * 4  # an octave down, and flat at the end
    tune = np.concatenate([sung([each], 0.2 * len([*same]), RATE, 0) for each, same in groupby(notes)])
    Singer(server, tune, RATE // 4)
    started = staged_app(input="singer", output="singer", extra_delay_ms=250, set_list=["trainer"])
    page = open_tab(started.address)
    page.get_by_role("button", name="Song", exact=True).click()
    page.get_by_label("Keep the tune").check()
    page.locator("#song-files").set_input_files(tmp_path / "song.txt")
    expect(page.locator("#song-job")).to_contain_text("Choose both files together")
    page.locator("#song-files").set_input_files([tmp_path / "band.wav", tmp_path / "song.txt"])
    expect(page.locator("#lyrics p")).to_have_text(["Ça <i>va", "<b>Doré mi"])
    page.get_by_role("button", name="Start").click()
    wait_for(lambda: page.locator("#lyrics mark").inner_text() == "fa hey so", "the words")
    wanted = ("C4 ● in tune", "E4 ● in tune", "G4 ● in tune", "E4 ● in tune", "D4 ▼ flat -4[45]")
    expect(page.locator("#report li")).to_have_text([*map(re.compile, wanted)], timeout=120_000)
    page.get_by_role("button", name="Corrected").click(timeout=120_000)
    wait_for(
        lambda: page.locator("#take-audio").evaluate("each => each.currentTime") > 0.2, "the take to play"
    )

    as_sung, corrected, dry = (
        next(started.folder.glob(f"takes/*{each}")) for each in ("sung.flac", "ed.flac", ".wav")
    )
    assert cents_off(as_sung, 2.5, 2.9, 50) == pytest.approx(-45, abs=5)
    assert abs(cents_off(corrected, 2.5, 2.9, 50)) < 8
    assert rms(part(soundfile.read(as_sung)[0].T, 0.2, 0.8)) > 0.03  # the backing
    assert np.flatnonzero(soundfile.read(dry)[0])[0] / RATE == pytest.approx(1, abs=0.005)
    history = json.loads(user_presets.with_name("scores.json").read_text())
    assert history["version"] == 1 and [(each["title"], each["notes"]) for each in history["scores"]] == [
        ("Ça <i>va", 5)
    ]


@pytest.mark.real_time
def test_a_lesson_outlasts_a_change_of_preset_and_leaves_no_trace(stage, staged_app, open_tab, tmp_path):
    (tmp_path / "song.txt").write_text("#MP3:band.wav\n#BPM:15\n: 1 2 0 la\n: 3 2 0 la")
    soundfile.write(tmp_path / "band.wav", sine(55, 5.2, level=0.1), RATE)
    started = staged_app(set_list=["deep", "radio"])
    page = open_tab(started.address)
    go_to(page, "Sing")
    page.locator("#song-files").set_input_files([tmp_path / "band.wav", tmp_path / "song.txt"])
    expect(page.locator("#song-form")).to_be_visible()
    page.reload()
    page.get_by_label("Keep the tune").check()
    expect(page.locator("#song-job")).to_be_hidden()
    stage.performer.begin(sung([48], 100, RATE, partials=[1, 2]))
    for mode, score in (("Song", "Score 100"), ("Exercise", "Score 0")):
        page.get_by_role("button", name=mode, exact=True).click()
        if mode == "Exercise":
            page.get_by_label("Exercise", exact=True).select_option("typed")
            page.locator("#typed").fill("C4:3")
        page.get_by_role("button", name="Start").click()
        expect(page.get_by_role("button", name="Finish")).to_be_enabled()
        succeeds("send", "next")
        expect(page.locator("#report h2")).to_have_text(score, timeout=120_000)
    expect(page.locator("#scores b")).to_have_text(["0", "100"])
    started.finish(signal.SIGTERM)
    assert not any("Not saved" in each for each in started.lines)


@pytest.mark.real_time
def test_a_line_stays_for_its_last_note_and_a_new_start_is_not_scored(stage, staged_app, open_tab, tmp_path):
    (tmp_path / "song.txt").write_text("#MP3:band.wav\n#BPM:15\n: 1 4 0 long\n- 5\n: 5 1 0 next")
    soundfile.write(tmp_path / "band.wav", sine(55, 6.2, level=0.1), RATE)
    started = staged_app(set_list=["vocoder"])
    page = open_tab(started.address)
    go_to(page, "Sing")
    (tmp_path / "license.txt").write_text("Free to sing.")
    chosen = [tmp_path / name for name in ("license.txt", "band.wav", "song.txt")]
    page.locator("#song-files").set_input_files(chosen)
    expect(page.locator("#lyrics p")).to_have_text(["song", "long"], timeout=120_000)
    _, lyrics = started.ask("POST", "command", {"type": "lyrics"})
    assert json.loads(lyrics)[0] == [[1, "long"], [5, ""]]
    stage.performer.begin(sung([48], 100, RATE, partials=[1, 2]))
    page.get_by_role("button", name="Start").dblclick()
    expect(page.locator("#notice")).to_contain_text("To hear your own pitch")
    expect(page.locator("#lyrics mark")).to_have_text("long")
    page.get_by_role("button", name="Start").click()
    expect(page.locator("#report li")).to_have_count(2, timeout=120_000)
    expect(page.locator("#scores li")).to_have_count(1)
    assert [soundfile.info(take).duration > 0.5 for take in started.folder.glob("takes/*.wav")] == [True] * 2


@pytest.mark.real_time
def test_a_karaoke_file_gets_a_band_without_its_tune(stage, staged_app, open_tab, tmp_path):
    file = mido.MidiFile()
    band, tune = file.add_track("Piano"), file.add_track("Melody")
    band += [mido.Message("note_on", note=45), mido.Message("note_off", note=45, time=480 * 24)]
    for word in ("\\La", " la", "/lo"):
        tune.append(mido.MetaMessage("text", text=word))
        tune += [
            mido.Message("note_on", note=70, channel=1),
            mido.Message("note_off", note=70, channel=1, time=480 * 8),
        ]
    file.save(tmp_path / "tune.kar")
    page = open_tab(staged_app(set_list=["trainer"]).address)
    expect(page.locator("#roll")).to_be_visible()
    page.locator("#song-files").set_input_files(tmp_path / "tune.kar")
    expect(page.locator("#lyrics p")).to_have_text(["tune", "La la"])
    page.get_by_role("button", name="Start").click()
    expect(page.locator("#lyrics mark")).to_have_text("La")
    assert notes_heard(stage.hear(np.zeros(RATE, "f4")), among=range(40, 80)) == [45]
    page.get_by_role("button", name="Finish").click()
    wait_for(lambda: not stage.hear(np.zeros(RATE // 4, "f4")).any(), "the band to stop", 3)


@pytest.mark.real_time
def test_a_recording_gives_its_tune_and_its_backing(stage, staged_app, open_tab, tmp_path):
    voice, rate = soundfile.read(ROOT / "bridge/demo/sung.flac", dtype="float32")
    soundfile.write(
        tmp_path / "song.flac", voice + np.resize(sine(55, 1, rate, level=0.03), len(voice)), rate
    )
    page = open_tab(staged_app(set_list=["trainer"]).address)
    expect(page.locator("#roll")).to_be_visible()
    page.locator("#song-files").set_input_files(tmp_path / "song.flac")
    expect(page.locator("#song-job")).to_contain_text(re.compile(r"\d+ notes were found"), timeout=120_000)
    page.get_by_role("button", name="Start").click()
    expect(page.locator("#progress")).to_contain_text(re.compile("0:0[1-3] of"))
    heard = stage.hear(np.zeros(RATE, "f4"))
    assert 0.003 < rms(heard) < rms(voice) / 4 and notes_heard(heard, among=[33]) == [33]


@pytest.mark.real_time
def test_advice_moves_the_song_and_no_score_is_lost_on_quitting(
    stage, staged_app, open_tab, tmp_path, user_presets
):
    (tmp_path / "song.txt").write_text("#MP3:band.wav\n#BPM:30\n" + ": 1 1 0 la\n: 2 1 0 la\n: 3 21 0 la")
    soundfile.write(tmp_path / "band.wav", sine(440, 13, level=0.1), RATE)
    started = staged_app(set_list=["trainer"])
    page = open_tab(started.address)
    page.get_by_role("button", name="Song", exact=True).click()
    page.get_by_label("Keep the tune").check()
    page.locator("#song-files").set_input_files([tmp_path / "band.wav", tmp_path / "song.txt"])
    stage.performer.begin(sung([57], 100, RATE, partials=[1]))

    def sing_past(seconds):
        page.get_by_role("button", name="Start").click()
        expect(page.locator("#progress")).to_contain_text(re.compile(f"0:0[{seconds}-9] of"))

    sing_past(2)
    page.get_by_role("button", name="Finish").click()
    page.get_by_label("Speed").fill("10")
    page.keyboard.press("Tab")
    expect(page.locator("#notice")).to_contain_text("Speed must be a whole number from 25 to 200")
    expect(page.get_by_label("Speed")).to_have_value("100")
    page.get_by_role("button", name="Transpose to -3").click()
    expect(page.locator("#song-job")).to_be_visible()
    sing_past(1)
    stage.listener.begin()
    assert notes_heard(stage.listener.so_far(), among=range(60, 72)) == [66]
    expect(page.locator("#needle .verdict")).to_contain_text("in tune")
    started.ask("POST", "command", {"type": "quit"})
    started.finish()
    scores = json.loads(user_presets.with_name("scores.json").read_text())["scores"]
    assert [(score["score"], score["of"]) for score in scores] == [(0, 3), (100, 3)]


@pytest.mark.real_time
def test_practising_keeps_the_singers_key_and_the_page(stage, staged_app, open_tab, tmp_path):
    (tmp_path / "song.txt").write_text(
        "#MP3:band.wav\n#BPM:30\n: 4 1 0 la\n: 5 1 0 la\n: 6 1 5 la\n: 7 1 0 la\n: 8 1 0 la"
    )
    soundfile.write(tmp_path / "band.wav", sine(55, 4.6, level=0.01), RATE)
    page = open_tab(staged_app(set_list=["trainer"]).address)
    page.get_by_role("button", name="Song", exact=True).click()
    page.get_by_label("Keep the tune").check()
    page.locator("#song-files").set_input_files([tmp_path / "band.wav", tmp_path / "song.txt"])
    expect(page.locator("#start")).to_be_enabled(timeout=120_000)
    stage.performer.begin(sung([57], 100, RATE, partials=[1]))
    page.locator("#transpose").fill("1")
    # The page takes the note itself, as a look from here can miss the intro.
    page.evaluate(
        """() => new MutationObserver(([{ target }]) => {
            if (!/^0:0[01] of/.test(target.textContent)) return;
            window.introVerdict ??= document.querySelector("#needle .verdict").textContent;
        }).observe(document.querySelector("#progress"), { childList: true })"""
    )
    page.get_by_role("button", name="Start").click()
    page.get_by_role("button", name="Transpose to -3").click(timeout=120_000)
    assert page.evaluate("window.introVerdict") == ""
    page.get_by_role("button", name="Practise D4").click()
    expect(page.locator("#needle .note")).to_have_text("D4")
    expect(page.locator("#song-job progress")).to_be_hidden(timeout=120_000)
    expect(page.locator("#needle .note")).to_have_text("D4")
    expect(page.locator("#exercise")).to_have_value("five-notes")
    expect(page.locator("#song-form")).to_be_visible()
    expect(page.locator("#transpose")).to_have_value("-3")
    page.get_by_role("button", name="Start").click()
    expect(page.locator("#progress")).to_contain_text(re.compile(r"0:0\d of"))
