"""`pitch` and `train`."""

import json

import mido
import numpy as np
import pytest
import soundfile
from matplotlib.image import imread

from bridge.files.melody import midi_melody
from tests.support.cli import refuses, succeeds
from tests.support.signals import RATE, hz, sung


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
        succeeds("pitch", "take.wav", "-o", "f0.csv", "--plot", "f0.png", "--json").stdout
    )
    times, f0_hz, _ = np.loadtxt("f0.csv", delimiter=",", skiprows=1).T
    assert f0_hz[times == 0.9] == pytest.approx(hz(60), rel=0.001)
    assert statistics["mean_hz"] == pytest.approx(f0_hz[f0_hz > 0].mean(), abs=0.01)
    assert statistics["coverage"] == pytest.approx(1.26 / 2.7, abs=0.04)
    assert (imread("f0.png")[..., 0] > imread("f0.png")[..., 2] + 0.5).any()
    assert (
        "coverage" in succeeds("pitch", "take.wav", "--method", "spectrogram", "--set", "harmonic=2").stdout
    )
    assert "'harmonic'" in refuses("pitch", "take.wav", "--method", "spectrogram", "--set", "harmonics=2")


def test_the_part_to_sing_is_guessed_or_chosen(tmp_path):
    def notes(**choice):
        return [each.note for each in midi_melody(tmp_path / "song.mid", **choice)[0].targets]

    assert notes() == [60, 62, 64, 65]
    assert notes(track="piano") == notes(track="2") == notes(channel=2) == [67] * 4
    assert "'Tune'" in refuses("train", "take.wav", "--target", "song.mid", "--track", "9")


def test_a_report_as_json_and_as_a_table():
    report = json.loads(
        succeeds("train", "take.wav", "--target", "song.mid", "--json", "--plot", "roll.png").stdout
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
    table = succeeds("train", "take.wav", "--target", "Do4 Re4 Mi4 Fa4").stdout
    assert "wrong note (an octave low)" in table and "Score: 39" in table


def test_a_recording_can_be_the_target():
    soundfile.write("reference.wav", sung([60, 62.4, None, 53.3], 0.5), 16000)
    notes = json.loads(succeeds("train", "take.wav", "--target", "reference.wav", "--json").stdout)["notes"]
    assert [each["cents"] for each in notes] == pytest.approx([0, 0, -30], abs=2)


def test_live_against_names_moves_on_with_the_singer_and_ends_by_itself(live):
    soundfile.write("voice.wav", sung([None, 60, 62.4, 64, None, None, None, None], 0.7, gap_s=0.15), 16000)
    singing = live("--live", "--target", "C4 D4 E4", "--input-file", "voice.wav", "--json", command="train")
    assert "+40 cents, sharp" in singing.expect("target D4")
    assert [each["verdict"] for each in json.loads(singing.finish())["notes"]] == [
        "in tune",
        "sharp",
        "in tune",
    ]


def test_live_in_time_allows_for_the_devices_latency(live):
    soundfile.write("voice.wav", sung([60, 62.4, 64, None, None], 0.5, RATE, 0.02, late_s=2.1), RATE)
    singing = live(
        "--live", "--target", "C4 D4 E4", "--bpm", 120, "--input-file", "voice.wav", "--json", command="train"
    )
    report = json.loads(singing.finish())
    assert [each["verdict"] for each in report["notes"]] == ["in tune", "sharp", "in tune"]
    assert 0 < report["offset_s"] < 0.05
