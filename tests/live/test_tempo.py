"""Live, chords and echoes follow a given tempo, a song, JACK's transport and MIDI clock."""

from pathlib import Path

import numpy as np
import pytest
import soundfile

from bridge.songs.map_file import map_text
from effects.music.song_map import SongMap
from tests.support.signals import RATE, notes_heard, part, vowel

ECHO = 'version = 1\nchain = [{effect = "Delay", delay_seconds = "1/8 dotted", mix = 1}]'
VOICE = vowel(1, formants=((500, 500),))


def echo_s(stage, at_s=0.3, midi=()):
    click = np.zeros(round((at_s + 0.8) * RATE), "f4")
    click[round(at_s * RATE)] = 0.5
    return np.abs(stage.hear(click, midi)[0]).argmax() / RATE - at_s


class Master:
    """A timebase master whose song goes from 4/4 to 3/4 at bar 3."""

    def __init__(self, server, bpm):
        self.bpm, self.client = bpm, server.client("master")
        self.client.activate()
        self.client.set_timebase_callback(self._tell)

    def _tell(self, state, frames, position, is_new):
        beats = position.frame / RATE * self.bpm / 60
        bar, beat = divmod(beats, 4) if beats < 8 else divmod(beats - 2, 3)
        position.valid, position.beats_per_minute, position.ticks_per_beat = 0x10, self.bpm, 1920
        position.beats_per_bar, position.beat_type = 4 if beats < 8 else 3, 4
        position.bar, position.beat, position.tick = int(bar) + 1, int(beat) + 1, int(beat % 1 * 1920)


@pytest.mark.real_time
def test_an_echo_follows_jacks_tempo(stage, server):
    Path("echo.toml").write_text(ECHO)
    master = Master(server, 90)
    master.client.transport_start()
    stage.start("-p", "echo.toml", "--sync", "jack")
    assert echo_s(stage) == pytest.approx(0.5, abs=1e-3)
    master.bpm = 150
    assert echo_s(stage) == pytest.approx(0.3, abs=1e-3)


@pytest.mark.real_time
def test_chords_count_on_through_jacks_change_of_metre(stage, server):
    master = Master(server, 240)
    stage.start("-p", "vocoder", "--chords", "C:8 Dm:1024", "--sync", "jack")
    assert not stage.hear(VOICE[:9000]).any()
    master.client.transport_start()
    heard = stage.hear(np.tile(VOICE, 3))
    assert [notes_heard(part(heard, at_s, at_s + 0.3)) for at_s in (1, 2.1)] == [[48, 52, 55], [50, 53, 57]]


@pytest.mark.real_time
def test_an_echo_follows_midi_clock(stage):
    Path("echo.toml").write_text(ECHO)
    stage.start("-p", "echo.toml", "--sync", "midi")
    ticks = [(b"\xf8", tick * 60 / 24 / 100) for tick in range(60)]
    assert echo_s(stage, 0.7, ticks) == pytest.approx(0.45, abs=1e-3)


@pytest.mark.real_time
def test_a_songs_chords_stay_with_the_input_file_as_both_loop(live):
    soundfile.write("voice.wav", VOICE, RATE)
    beats = [(0.1 + 0.2 * n, n % 2 + 1) for n in range(5)]
    Path("song.toml").write_text(map_text(SongMap.of_recording(1, beats, [(0.1, "C"), (0.5, "Dm")])))
    song = ("--song", "song.toml", "--chords", "auto")
    live("-p", "vocoder", "--input", "voice.wav", *song, "--duration", 2.2, "--record", "take.wav").finish()
    take = soundfile.read("take.wav")[0].T
    assert [notes_heard(part(take, at_s, at_s + 0.3)) for at_s in (1.17, 1.62)] == [
        [48, 52, 55],
        [50, 53, 57],
    ]
