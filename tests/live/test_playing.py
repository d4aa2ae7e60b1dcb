"""Both back ends on a real server, judged by what a second client hears."""

import json
import re
import signal

import numpy as np
import pytest
import soundfile

from bridge import read_midi
from bridge.files.midi import write_midi
from tests.support.cli import refuses, succeeds
from tests.support.jackd import Performer, wait_for
from tests.support.signals import RATE, cc, error_db, held, noise, notes_heard, off, on, part, vowel

VOICE = vowel(2, formants=((500, 500),)) + noise(2, level=0.001)
CHANGE = [on(note, 0.1) for note in (48, 52, 55)] + [
    off(52, 1.0031),
    on(51, 1.0031),
    cc(1, 100, 1.2),
    cc(123, 0, 1.9),
]
both_backends = pytest.mark.parametrize("backend", ["jack", "portaudio"])


def read(path):
    return soundfile.read(path, dtype="float32", always_2d=True)[0].T


@both_backends
def test_the_keys_are_heard_and_the_take_can_be_rendered_again(stage, backend, tmp_path):
    recording = ("--record", "take.wav", "--record-dry", "dry.wav", "--record-midi", "take.mid")
    live = stage.start("-p", "robot-choir", *recording, "--stats", "stats.json", backend=backend)
    clock = [(bytes([status]), step / 50) for step in range(90) for status in (0xF8, 0xFE)]
    heard = stage.hear(VOICE, CHANGE + clock)
    assert [notes_heard(part(heard, *span)) for span in ((0.4, 1), (1.55, 1.9))] == [
        [48, 52, 55],
        [48, 51, 55],
    ]
    live.expect("chord Cm,")
    assert "take.wav" in live.finish(signal.SIGINT)

    succeeds("render", "dry.wav", "-o", "again.wav", "-p", "robot-choir", "--midi", "take.mid")
    take, dry, midi = read("take.wav"), read("dry.wav")[0], read_midi("take.mid")
    assert error_db(take, read("again.wav")) < -80
    start = np.flatnonzero(dry)[0]
    np.testing.assert_array_equal(dry[start : start + len(VOICE)], VOICE)
    sounds, sounded = heard[:, heard.any(axis=0)], take[:, take.any(axis=0)]
    np.testing.assert_array_equal(sounds, sounded[:, : sounds.shape[1]])
    assert len(midi) == len(CHANGE)
    if backend == "jack":
        assert [round(each.time * RATE) - start for each in midi] == [round(at * RATE) for _, at in CHANGE]

    stats = json.loads((tmp_path / "stats.json").read_text())
    assert stats["blocks"] == len(dry) // 256 and stats["latency_ms"] >= 10 and stats["xruns"] >= 0
    assert 0 < stats["load_p50"] <= stats["load_p99"] <= stats["load_max"]


def test_on_jack_a_key_sounds_after_the_latency_that_the_graph_is_told(stage, server):
    stage.start("-p", "vocoder", "-p", "streamer-voice")
    heard = stage.hear(VOICE[:RATE], [on(60, 24001 / RATE), cc(120, 0, 0.9)])
    assert 0 <= np.flatnonzero(np.abs(heard[0]) > 0.003)[0] - 24001 - 480 < 128

    def reported():
        listing = server.tool("jack_lsp", "-l")
        pattern = r"vocalboard:(?:out_1.*?capture|in_1.*?playback) latency = \[ (\d+)"
        return [int(frames) for frames in re.findall(pattern, listing, re.S)]

    assert reported() == [480, 480]
    stage.hear(VOICE[:1000], [(bytes((0xC0, 1)), 0)])
    wait_for(lambda: reported() == [96, 96], "the next preset's latency")


@both_backends
def test_a_mono_microphone_comes_out_in_stereo_and_a_channel_can_be_chosen(stage, backend, tmp_path):
    (tmp_path / "quiet.toml").write_text('version = 1\n[[chain]]\neffect = "Gain"\ngain_db = -80')
    stage.start("-p", "quiet.toml", "--input-channel", 2, backend=backend)
    heard = stage.hear(VOICE[:9600])  # the performer's second port is its clock
    np.testing.assert_array_equal(heard[0], heard[1])
    np.testing.assert_allclose(np.diff(heard[0, 2000:]), 1e-4, rtol=0.01)


@both_backends
def test_an_unplugged_keyboard_lets_go_and_is_reconnected(stage, server, backend):
    keyboard = Performer(server, "more-keys")
    live = stage.start("-p", "vocoder", backend=backend)
    keyboard.play(VOICE[:2000], [cc(64, 127), on(50)])
    assert notes_heard(stage.hear(VOICE[:24000])[:, 9600:]) == [50]
    keyboard.client.close()
    live.expect("is gone")
    assert not stage.hear(VOICE[:24000])[:, 9600:].any()
    keyboard = Performer(server, "more-keys")
    live.expect("Listening to MIDI input more-keys")
    keyboard.play(VOICE[:2000], [on(57)])
    assert notes_heard(stage.hear(VOICE[:24000])[:, 9600:]) == [57]


def test_portaudio_offers_a_virtual_midi_input(stage):
    stage.start("-p", "vocoder", backend="portaudio")
    port = stage.performer.client.get_ports("vocalboard.*:midi_in", is_midi=True)[0]
    stage.performer.keys.disconnect()
    stage.performer.keys.connect(port)
    assert notes_heard(stage.hear(VOICE[:24000], held(53))[:, 9600:]) == [53]


@pytest.mark.parametrize("connect", [True, False])
def test_jack_connects_to_the_system_unless_told_not_to(live, server, connect):
    keyboard = Performer(server, "hardware", physical=True)
    live("-p", "vocoder", *([] if connect else ["--no-connect"]))
    client = keyboard.client
    links = {
        port.name: [each.name for each in client.get_all_connections(port)]
        for port in client.get_ports("vocalboard:")
    }
    wanted = {
        "in_1": "system:capture_1",
        "out_1": "system:playback_1",
        "out_2": "system:playback_2",
        "midi_in": "hardware:keys",
    }
    assert links == {f"vocalboard:{ours}": [theirs] * connect for ours, theirs in wanted.items()}


def test_files_stand_in_through_changes_of_block_size_and_freewheeling(live, server, tmp_path):
    soundfile.write("voice.wav", VOICE, RATE, "FLOAT")
    write_midi(tmp_path / "chords.mid", sorted(CHANGE[:-1], key=lambda each: each[1]), 100, 120)
    playing = live(
        "-p", "robot-choir", "--input-file", "voice.wav", "--midi", "chords.mid", "--record", "take.wav"
    )
    client = server.client("daw")

    def play_for(seconds):
        until = soundfile.info("take.wav").duration + seconds
        wait_for(lambda: soundfile.info("take.wav").duration > until, "more sound")

    for frames in (64, 2048):
        client.blocksize = frames
        play_for(0.3)
    client.set_freewheel(True)
    play_for(30)
    client.set_freewheel(False)
    play_for(0.1)
    playing.finish(signal.SIGTERM)
    take = read("take.wav")
    soundfile.write("looped.wav", np.resize(VOICE, take.shape[1]), RATE, "FLOAT")
    succeeds("render", "looped.wav", "-o", "again.wav", "-p", "robot-choir", "--midi", "chords.mid")
    assert error_db(take, read("again.wav")) < -80


def test_typed_chords_a_file_at_another_rate_and_another_format(live):
    soundfile.write("voice.wav", vowel(0.5, 22050, formants=((500, 500),)), 22050)
    live(
        "-p", "vocoder", "--input", "voice.wav", "--chords", "Dm", "--duration", 1.5, "--record", "take.flac"
    ).finish()
    assert notes_heard(part(read("take.flac"), 0.6, 0.95)) == [50, 53, 57]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--input nothing", "system:capture_1"),
        ("--backend portaudio --output nothing", "system"),
        ("--midi-in nothing", "no MIDI input"),
        ("--input-channel 3", "1 to 2"),
        ("--rate 44100", "48000"),
        ("--set vocodr.mix=1", "Did you mean 'vocoder'"),
        ("--record-dry take.wav", "same name"),
    ],
)
def test_a_mistake_gets_one_message_and_records_nothing(server, tmp_path, arguments, message):
    assert message in refuses(
        "live", "-p", "vocoder", "--record", "take.wav", *arguments.split(), cwd=tmp_path
    )
    assert not list(tmp_path.iterdir())


def test_devices_and_doctor_see_the_server(stage):
    listing = succeeds("devices").stdout
    assert re.search(r"audio input +system:capture_1", listing) and re.search(
        r"MIDI input +performer:keys", listing
    )
    assert re.search(r"ok +JACK +48000 Hz", succeeds("doctor").stdout)
