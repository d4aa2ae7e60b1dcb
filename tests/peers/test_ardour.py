"""The plug-in, and the manual's insert, in a real Ardour."""

import signal
import time
from contextlib import closing

import numpy as np
import pytest
import soundfile

from bridge import read_midi
from bridge.files.midi import write_midi
from tests.peers.listening import figures, from_the_manual, in_a_quiet_moment
from tests.support.ardour import LOST_ITS_SERVER, ON_NO_DEVICE, Song
from tests.support.daw import build, preset
from tests.support.jackd import Server
from tests.support.signals import RATE, cc, db, notes_heard, off, on, part, vowel

BLOCK_FRAMES = 1024
ROUND_TRIP_FRAMES = BLOCK_FRAMES + 480
ARDOURS_OWN_FRAMES = 32  # its ports resample


@pytest.mark.real_time
def test_with_the_delay_that_is_shown_sound_and_notes_line_up(live, tmp_path_factory, tmp_path, monkeypatch):
    measured_frames, click = ROUND_TRIP_FRAMES + ARDOURS_OWN_FRAMES, tmp_path / "click.wav"
    soundfile.write(click, 0.5 * (np.arange(4 * RATE) == RATE), RATE)
    write_midi(keys := tmp_path / "keys.mid", [on(60, 1 - measured_frames / RATE), off(60, 2)], 4, 120)
    words = from_the_manual("routing.md", "--no-connect")
    only_delay = ("--set", "vocoder.wet=0", "--set", "reverb.wet=0", "--set", "highpassfilter.wet=0")

    def attempt():
        with closing(Server(BLOCK_FRAMES, ("-r", "-S", "-t", "2000"))) as server:
            for name, value in server.environment.items():
                monkeypatch.setenv(name, value)
            song = Song(tmp_path_factory.mktemp("home"), voice=click, band=click, keys=keys)
            song.add_insert("voice", measured_frames, BLOCK_FRAMES)
            ear, blocks = server.client("ear"), []
            ports = [ear.inports.register(name) for name in ("voice", "band")]
            ear.set_process_callback(lambda _: blocks.append([port.get_array().copy() for port in ports]))
            ear.activate()
            playing = live(*words[2:], *only_delay, "--record-dry", "dry.wav", "--record-midi", "take.mid")
            # Left running, it would join the next attempt's server and take the name there.
            with closing(playing), song.opened() as roll:
                assert ear.get_ports("ardour:insert 1"), LOST_ITS_SERVER
                for link in (
                    ("ardour:insert 1/audio_send 1", "vocalboard:in_1"),
                    ("ardour:keys/midi_out 1", "vocalboard:midi_in"),
                    ("vocalboard:out_1", "ardour:insert 1/audio_return 1"),
                    *((f"ardour:{port.shortname}/audio_out 1", port.name) for port in ports),
                ):
                    server.tool("jack_connect", *link)
                playing.expect(f"ardour gets its sound back {ROUND_TRIP_FRAMES} frames")
                time.sleep(1)
                roll()
                time.sleep(2)
                playing.finish(signal.SIGINT)
        voice, band = np.abs(np.concatenate(blocks, axis=1))
        assert voice.max() > 0.1 and np.argmax(voice) == np.argmax(band)
        note = next(each for each in read_midi("take.mid") if each.type == "note_on")
        assert note.time * RATE == pytest.approx(np.argmax(soundfile.read("dry.wav")[0]), abs=48)
        assert figures()["latency_ms"] == pytest.approx(1000 * ROUND_TRIP_FRAMES / RATE, abs=0.01)

    in_a_quiet_moment(attempt)


def test_an_export_through_the_plug_in_lines_up_and_the_session_keeps_its_preset(tmp_path, monkeypatch):
    voice = np.pad(vowel(2, formants=((500, 500),)), (2 * RATE, 0))
    voice[RATE] = 0.5
    soundfile.write(tmp_path / "voice.wav", voice, RATE, "FLOAT")
    write_midi(keys := tmp_path / "keys.mid", [on(50, 2.5), on(57, 2.5), off(50, 3.9), off(57, 3.9)], 4, 120)
    upside_down = preset(tmp_path / "mine.toml", '{effect = "Invert"}', '{effect = "Vocoder", mix = 0.9}')
    (home := tmp_path / "home").mkdir()
    song = Song(home, ON_NO_DEVICE, outputs=2, voice=tmp_path / "voice.wav", keys=keys)
    with monkeypatch.context() as only_now:
        only_now.setenv("VOCALBOARD_PRESET", str(upside_down))
        song.add_plug_in(build(tmp_path))
    upside_down.unlink()

    exported = soundfile.read(song.exported())[0].T
    before = part(exported[0], 0, 2)
    assert np.argmax(np.abs(before)) == RATE and before[RATE] < -0.01
    assert {50, 57} <= {*notes_heard(part(exported, 3, 3.8))} and not {50, 57} & {
        *notes_heard(part(exported, 2, 2.45))
    }


def test_its_menu_and_controllers_arrive_and_its_misread_program_changes_do_not(tmp_path, user_presets):
    user_presets.mkdir()
    knob = '{cc = 20, target = "gain.gain_db", min = -40, max = 0}'
    preset(user_presets / "quiet.toml", '{effect = "Gain", gain_db = -18}', controls=[knob])
    soundfile.write(tmp_path / "voice.wav", np.full(4 * RATE, 0.5), RATE, "FLOAT")
    program_5 = (b"\xc0\x05", 2.0)  # Ardour 7 passes it on as program 0
    write_midi(keys := tmp_path / "keys.mid", [on(50, 0.1), cc(20, 0, 1), program_5, off(50, 3.9)], 4, 120)
    (home := tmp_path / "home").mkdir()
    song = Song(home, ON_NO_DEVICE, outputs=2, voice=tmp_path / "voice.wav", keys=keys)
    song.add_plug_in(build(tmp_path))
    choice = """local plugin = insert:plugin(0)
        assert(plugin:parameter_label(1) == "Preset") -- and so it can still be automated
        plugin:load_preset(plugin:preset_by_label("quiet"))"""
    exported = soundfile.read(song.exported(choice))[0][:, 0]
    levels_db = [db(exported[round(seconds * RATE)] / 0.5) for seconds in (0.5, 1.5, 3)]
    assert levels_db == pytest.approx([-18, -40, -40], abs=0.1)
