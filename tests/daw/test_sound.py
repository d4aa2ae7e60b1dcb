"""In a host, the plug-in gives what `render` gives."""

import time
from itertools import islice

import numpy as np
import pytest
import soundfile

from bridge import load_preset, render_file
from effects.core.clock import chord_messages
from effects.music.given import song_of
from tests.support.daw import BYPASS, MACRO_1, STATUS, preset, project_of, stereo
from tests.support.jackd import wait_for
from tests.support.signals import (
    RATE,
    bend,
    cc,
    error_db,
    held,
    noise,
    notes_heard,
    off,
    on,
    part,
    sine,
    vowel,
)

VOICE = stereo(vowel(1, formants=((500, 500),)))
NOTES = [
    on(48, 0.0101),
    on(55, 0.2003),
    on(64, 0.2003, velocity=37),
    off(48, 0.5007),
    off(55, 0.7),
    off(64, 0.9),
]
VOCODER = '{effect = "Vocoder", stereo = true}'


@pytest.fixture
def render(tmp_path):
    def render(name, audio, midi=(), rate=RATE, carrier=None):
        soundfile.write(tmp_path / "in.wav", audio.T, rate, "FLOAT")
        if carrier is not None:
            soundfile.write(tmp_path / "side.wav", carrier.T, rate, "FLOAT")
        side = None if carrier is None else tmp_path / "side.wav"
        render_file(
            tmp_path / "in.wav",
            tmp_path / "out.wav",
            load_preset(name),
            midi=midi,
            carrier=side,
            overwrite=True,
        )
        return soundfile.read(tmp_path / "out.wav", dtype="f4")[0].T

    return render


def test_a_bounce_equals_a_render_each_time_in_any_blocks_and_from_saved_state(insert, render):
    track, rendered = insert(largest=20_000), render("robot-choir", VOICE, NOTES)
    first = track.bounce(VOICE, NOTES)
    assert track.plugin.latency_samples == 480 and error_db(first, rendered) < -80
    assert np.array_equal(track.bounce(VOICE, NOTES), first)
    assert error_db(track.bounce(VOICE, NOTES, sizes=(1, 37, 512, 19_999, 3)), rendered) < -80

    track.plugin.non_realtime = False  # and back, with no new activation, as Ardour does it
    track.play(VOICE[:, :4800], held(70))
    track.plugin.non_realtime = True
    assert np.array_equal(track.play(VOICE, NOTES)[:, 480:], first[:, :-480])

    state = track.plugin.get_state()
    track.choose("punch")
    track.plugin.set_state(state)
    assert error_db(track.bounce(VOICE, NOTES), rendered) < -80

    track.plugin.sample_rate = 44100
    assert track.plugin.latency_samples == 441
    assert error_db(track.bounce(VOICE, NOTES), render("robot-choir", VOICE, NOTES, 44100)) < -80


def test_a_mono_voice_with_pedal_bend_and_wheel_comes_out_in_stereo_and_is_not_limited(insert, render):
    def at(block):  # JUCE moves every controller to the start of its block
        return block * 128 / RATE

    midi = [
        on(50),
        cc(64, 127, at(20)),
        off(50, at(30)),
        bend(3000, at(90)),
        cc(1, 99, at(150)),
        cc(64, 0, at(300)),
    ]
    loud = 9 * VOICE[:1]
    bounced = insert(inputs=1, side=0).bounce(loud, midi)
    assert np.abs(bounced).max() > 1 and error_db(bounced, render("robot-choir", loud, midi)) < -80


def test_a_side_chain_is_the_carrier_once_it_sounds_and_keys_take_over_when_it_is_gone(insert, render):
    track, carrier = insert(), noise(1, channels=2)
    carrier[:, :5000] = 0
    assert error_db(track.bounce(VOICE, side=carrier), render("robot-choir", VOICE, carrier=carrier)) < -80
    assert error_db(*(track.bounce(VOICE, held(50), carrier, sizes=(each,)) for each in (100, 512))) < -80
    later = track.play(np.tile(VOICE, 4), [off(50, 0), on(52, 2.5)], sizes=(512,))
    assert notes_heard(part(later, 3.2, 3.9)) == [52]


def test_a_ducker_hears_the_side_chain_in_time_behind_a_late_effect(insert, tmp_path, monkeypatch):
    chain = preset(
        tmp_path / "duck.toml", '{effect = "BrickwallLimiter"}, {effect = "Ducker", attack_ms = 1}'
    )
    monkeypatch.setenv("VOCALBOARD_PRESET", str(chain))
    track, music, voice = insert(), stereo(sine(440, 1)), noise(1, channels=2)
    voice[:, : RATE // 2] = 0
    ducked = track.bounce(music, side=voice)
    assert track.plugin.latency_samples > 100
    assert error_db(ducked, load_preset(chain)(music, RATE, side_chain=voice)) < -80
    assert error_db(part(ducked, 0.1, 0.5), part(music, 0.1, 0.5)) < -80
    assert error_db(part(ducked, 0.51, 0.9), part(music, 0.51, 0.9) * 10 ** (-12 / 20)) < -50
    assert error_db(part(track.bounce(music), 0.1, 0.9), part(music, 0.1, 0.9)) < -80


def test_typed_chords_follow_the_hosts_tempo_and_position(insert, render, monkeypatch):
    monkeypatch.setenv("VOCALBOARD_CHORDS", chords := "C:1 Dm:1 F:2")
    track = insert()
    rendered = render("robot-choir", VOICE, chord_messages(song_of(chords, bpm=173)))
    assert error_db(track.bounce(VOICE, bpm=173), rendered) < -80
    assert notes_heard(part(track.bounce(VOICE, bpm=60, from_beat=5), 0.3, 0.9)) == [50, 53, 57]
    assert not track.bounce(VOICE[:, :9000], bpm=60, from_beat=-1).any()
    track.plugin.set_transport(120, is_playing=False)
    assert not track.bounce(VOICE[:, :3000], [cc(1, 99)]).any()
    rendered = render(
        "robot-choir", VOICE, [cc(1, 99), *islice(chord_messages(song_of(chords, bpm=173)), 30)]
    )
    assert error_db(track.play(VOICE, bpm=173)[:, 480:], rendered[:, :-480]) < -80  # after a pre-roll


def test_an_echo_at_a_note_value_follows_the_hosts_tempo_and_metre(insert, tmp_path, monkeypatch):
    echo = preset(tmp_path / "echo.toml", '{effect = "Delay", delay_seconds = "1/2 bar", mix = 1}')
    monkeypatch.setenv("VOCALBOARD_PRESET", str(echo))
    track, click = insert(), np.zeros((2, RATE), "f4")
    click[:, 100] = 0.5
    assert np.flatnonzero(track.bounce(click, bpm=150)[0]).tolist() == [100 + 0.8 * RATE]
    track.play(0 * click, bpm=200, from_beat=2.5)
    assert np.flatnonzero(track.play(click, bpm=200, from_beat=6)[0]).tolist() == [100 + 0.6 * RATE]
    track.plugin.set_transport(100, 3, 8, 0, 0, False)
    assert np.flatnonzero(track.bounce(click)[0]).tolist() == [100 + 0.45 * RATE]


def test_the_status_blames_missing_notes_only_for_a_voice_that_had_none(insert):
    track, voice = insert(), np.tile(VOICE, 2)

    def shown_after_a_reset():
        """As at a song's end, where a DAW resets the plug-in and goes on sending silence."""
        track.plugin.reset()
        shown = set()
        for _ in range(20):
            track.play(np.zeros((2, 128), "f4"))
            time.sleep(0.02)
            shown.add(track.text(STATUS))
        return shown

    track.bounce(voice, held(50))
    assert shown_after_a_reset() == {"Playing robot-choir"}
    track.bounce(voice)
    wait_for(lambda: "got no notes" in track.text(STATUS), lambda: track.text(STATUS))
    (warning,) = shown_after_a_reset()
    assert "got no notes" in warning
    track.bounce(voice, held(50))
    wait_for(lambda: track.text(STATUS) == "Playing robot-choir", lambda: track.text(STATUS))


def test_macros_and_bypass_follow_automation_and_the_latency_follows_the_preset(insert, user_presets):
    user_presets.mkdir()
    preset(user_presets / "wire.toml", '{effect = "Gain", gain_db = 0}')
    track, steady = insert(side=0), np.full((2, 9600), 0.1, "f4")
    fader = '{macro = 1, target = "gain.gain_db", min = -40, max = 0}'
    track.open(
        project_of('{effect = "Gain", gain_db = -20}', '{effect = "Vocoder", mix = 0}', controls=[fader])
    )
    assert track.plugin.get_param(MACRO_1) == pytest.approx(0.5, abs=1e-6)
    assert track.bounce(steady) == pytest.approx(0.01, abs=1e-6)

    moves = [(0, MACRO_1, 0.0), (4000, MACRO_1, 1.0)]
    ridden = track.bounce(steady, moves=moves)
    assert ridden[0, :4000] == pytest.approx(0.001, abs=1e-6) and ridden[0, 4010] > 0.001
    assert ridden[0, -1] == pytest.approx(0.1, abs=1e-6)
    assert np.array_equal(track.bounce(steady, moves=moves), ridden)

    track.set(MACRO_1, 0.25)
    track.set(BYPASS, 1)
    tone = stereo(sine(440, 0.2))
    assert np.array_equal(track.bounce(tone), tone) and track.plugin.latency_samples == 480
    other = insert()
    other.plugin.set_state(track.plugin.get_state())
    other.set(BYPASS, 0)
    assert other.bounce(steady) == pytest.approx(0.1 * 10**-1.5, abs=1e-6)

    other.choose("wire")
    wait_for(lambda: other.plugin.latency_samples == 0, "the new latency")
    assert np.array_equal(other.bounce(tone), tone)


def test_a_bounce_with_a_change_of_preset_in_it_is_the_same_each_time(insert):
    track = insert(side=0)
    choir, plain = (track.plugin.param_from_text(1, name) for name in ("robot-choir", "vocoder"))
    bounces = [track.bounce(VOICE, held(50), moves=[(0, 1, choir), (20_480, 1, plain)]) for _ in range(3)]
    assert np.array_equal(*bounces[:2]) and np.array_equal(*bounces[1:])
    assert notes_heard(part(bounces[0], 0.6, 1)) == [50] and np.array_equal(*bounces[0][:, -1000:])
