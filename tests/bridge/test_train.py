"""`pitch` and `train`."""

import json
import re
from pathlib import Path

import mido
import numpy as np
import pytest
import soundfile
from matplotlib.image import imread

from bridge import read_midi
from bridge.files.melody import midi_melody
from bridge.files.midi import write_midi
from effects import track_pitch
from effects.separation.spleeter import SPLEETER
from tests.support.cli import refuses, succeeds
from tests.support.needs import require
from tests.support.signals import hz, off, on, sine, sung


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    soundfile.write("take.wav", sung([60, 62.4, None, 53], 0.5, late_s=0.7), 16000)
    song = mido.MidiFile(ticks_per_beat=100)
    parts = {
        "Bass": (0, [[36], [43], [36], [43]]),
        "Piano": (1, [[55, 67, 60]] * 4),
        "Tune": (2, [[60], [62], [64], [65]]),
        "Kit": (9, [[70]] * 4),
    }
    for name, (channel, chords) in parts.items():
        track = song.add_track(name)
        for chord in chords:
            track += [mido.Message("note_on", channel=channel, note=note) for note in chord]
            track += [
                mido.Message("note_off", channel=channel, note=note, time=100 * (n == 0))
                for n, note in enumerate(chord)
            ]
    song.save("song.mid")


def test_pitch_gives_a_csv_statistics_and_a_plot():
    statistics = json.loads(
        succeeds("pitch", "take.wav", "-o", "f0.csv", "--plot", "f0.png", "--json", here=True).stdout
    )
    times, f0_hz, _ = np.loadtxt("f0.csv", delimiter=",", skiprows=1).T
    assert f0_hz[times == 0.9].item() == pytest.approx(hz(60), rel=1e-4)
    assert statistics["mean_hz"] == pytest.approx(f0_hz[f0_hz > 0].mean(), abs=0.01)
    assert statistics["coverage"] == pytest.approx(1.26 / 2.7, abs=0.04)
    assert (imread("f0.png")[..., 0] > imread("f0.png")[..., 2] + 0.5).any()
    assert (
        "coverage"
        in succeeds("pitch", "take.wav", "--method", "spectrogram", "--set", "harmonic=2", here=True).stdout
    )
    assert "'harmonic'" in refuses(
        "pitch", "take.wav", "--method", "spectrogram", "--set", "harmonics=2", here=True
    )


def test_the_part_to_sing_is_guessed_or_chosen(tmp_path):
    def notes(**choice):
        return [each.note for each in midi_melody(tmp_path / "song.mid", **choice)[0].targets]

    assert notes() == [60, 62, 64, 65]
    assert notes(track="piano") == notes(track="2") == notes(channel=2) == [67] * 4
    assert "'Tune'" in refuses("train", "take.wav", "--target", "song.mid", "--track", "9", here=True)


def test_a_report_as_json_and_as_a_table():
    report = json.loads(
        succeeds(
            "train", "take.wav", "--target", "song.mid", "--json", "--plot", "roll.png", here=True
        ).stdout
    )
    found = [
        (each["target"], each["verdict"], each["cents"] and round(each["cents"], -1))
        for each in report["notes"]
    ]
    assert found == [
        ("C4", "in tune", 0),
        ("D4", "sharp", 40),
        ("E4", "missed", None),
        ("F4", "wrong note", -1200),
    ]
    assert report["score"] == 39 and report["notes"][0]["start_s"] == pytest.approx(0.7, abs=0.06)
    assert imread("roll.png").shape[1] > 1000
    table = succeeds("train", "take.wav", "--target", "Do4 Re4 Mi4 Fa4", here=True).stdout
    assert "wrong note (an octave low)" in table and "Score: 39" in table


def test_a_recording_can_be_the_target():
    soundfile.write("reference.wav", sung([60, 62.4, None, 53.3], 0.5), 16000)
    notes = json.loads(
        succeeds("train", "take.wav", "--target", "reference.wav", "--json", here=True).stdout
    )["notes"]
    assert [each["cents"] for each in notes] == pytest.approx([0, 0, -30], abs=2)


def test_a_take_may_leave_out_the_intro_and_lie_outside_the_usual_range():
    for notes in ([84, 86, 88, 89], [33, 35, 36, 38]):
        soundfile.write("far.wav", sung(notes, 0.7, late_s=0.3), 16000)
        timed = [
            each for n, key in enumerate(notes) for each in (on(key, 9 + 0.7 * n), off(key, 9.6 + 0.7 * n))
        ]
        write_midi(Path("intro.mid"), timed, 13, 120)
        report = json.loads(succeeds("train", "far.wav", "--target", "intro.mid", "--json", here=True).stdout)
        assert (report["score"], report["offset_s"]) == (100, pytest.approx(-8.7, abs=0.05))


def test_an_ultrastar_file_gives_the_targets_of_the_chosen_singer():
    Path("duet.txt").write_text("#BPM:30\n#END:1500\nP1\n: 0 1 7 a\nP2\n: 1 1 0 b\n: 2 1 2 c\n: 3 1 4 d")
    report = json.loads(
        succeeds("train", "take.wav", "--target", "duet.txt", "--track", 2, "--json", here=True).stdout
    )
    assert [each["target"] for each in report["notes"]] == ["C4", "D4"]


@pytest.mark.parametrize(
    ("names", "has_lyrics", "words"),
    [
        (("Vocals", "Lead Guitar"), False, "track 1.*its name"),
        (("Lead Vox", "Backing Vocals"), False, "track 1.*its name"),
        (("Flute", "Melody"), True, "track 1.*its lyrics"),
        (("Flute", "Oboe"), False, "track 2.*its notes"),
    ],
)
def test_lyrics_and_names_choose_the_sung_part_before_height(names, has_lyrics, words):
    file = mido.MidiFile()
    for name, key, ticks in zip(names, (55, 72), (480, 330), strict=True):
        note = [mido.Message("note_on", note=key), mido.Message("note_off", note=key, time=ticks)]
        file.add_track(name).extend(note * 6)
    file.add_track().extend(
        mido.MetaMessage("lyrics", text="la", time=480 * (n > 0)) for n in range(6 * has_lyrics)
    )
    file.save("parts.mid")
    assert re.match(words, midi_melody(Path("parts.mid"))[1])


def test_pitch_writes_the_notes_to_a_midi_file_and_a_repeated_option_is_named():
    soundfile.write("tune.wav", sung([60, 64, 67], late_s=0.5), 16000)
    said = succeeds("pitch", "tune.wav", "-o", "first.csv", "-o", "notes.mid", here=True).stderr
    struck = [(each.note, each.time) for each in read_midi("notes.mid") if each.type == "note_on"]
    np.testing.assert_allclose(struck, [(60, 0.5), (64, 1.1), (67, 1.7)], atol=0.025)
    assert "first.csv is passed over" in said


@pytest.mark.parametrize(("mains_hz", "partials"), [(50, (2, 4, 6, 8)), (60, (2, 4, 6)), (60, (3, 9, 15))])
def test_mains_hum_is_no_note_before_between_or_after_the_singing(mains_hz, partials):
    notes = [None, 60, 62.4, None, 50.37, None]  # the last two lie on harmonics of the mains themselves
    take = sung(notes, [1, 0.7, 0.7, 0.5, 0.7, 7], gap_s=0.2)
    take += sum(sine(k * (mains_hz + 0.05), len(take) / 16000, 16000, 0.02 / k) for k in partials)
    soundfile.write("hum.wav", take, 16000)
    report = json.loads(succeeds("train", "hum.wav", "--json", here=True).stdout)
    assert [each["target"] for each in report["notes"]] == ["C4", "D4", "D3"]


def test_a_songs_own_singer_scores_well_against_it(corpus):
    require(not SPLEETER.what_is_missing(), "the neural model is not installed")
    parts = [
        soundfile.read(corpus / f"songs/Beatles/{name}.flac")[0] for name in ("vocals", "drums", "other")
    ]
    soundfile.write("song.wav", sum(parts), 44100, "FLOAT")
    result = succeeds(
        "train", corpus / "songs/Beatles/vocals.flac", "--target", "song.wav", "--song", "--json", here=True
    )
    report = json.loads(result.stdout)
    assert "neural" in result.stderr and "doubtful" in result.stderr
    assert report["score"] >= 93 and len(report["notes"]) > 20


def test_a_soft_note_near_a_harmonic_of_the_mains_is_no_hum():
    take = np.concatenate((sung([64, 62, 60], gap_s=0), sung([59], gap_s=0) / 4))
    soundfile.write("soft.wav", take, 16000)
    assert (
        json.loads(succeeds("train", "soft.wav", "--target", "E4 D4 C4 B3", "--json", here=True).stdout)[
            "score"
        ]
        == 100
    )


def test_a_high_take_is_in_tune_with_itself():
    soundfile.write("high.wav", sung([84, 86, 88, 89]), 16000)
    assert (
        json.loads(succeeds("train", "high.wav", "--target", "high.wav", "--json", here=True).stdout)["score"]
        == 100
    )


def test_a_take_is_written_in_tune_in_the_singers_own_octave(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    soundfile.write("take.wav", sung([48.4, 49.3, 52.6], 0.7, late_s=0.3), 16000)
    command = ("train", "take.wav", "--target", "C4 D4 E4", "--fold-octaves", "--corrected")
    assert "also an input" in refuses(*command, "take.wav", "--overwrite", here=True)
    succeeds(*command, "tuned.flac", here=True)
    times_s, f0_hz, _ = track_pitch(soundfile.read("tuned.flac")[0], 16000)
    assert 69 + 12 * np.log2(np.interp([0.8, 1.5, 2.2], times_s, f0_hz) / 440) == pytest.approx(
        [48, 50, 52], abs=0.01
    )
