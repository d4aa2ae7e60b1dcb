"""Times and rates that follow the tempo."""

import numpy as np
import pedalboard
import pytest
import soundfile

from bridge import Chain, Control, Node, load_preset, render_remix, save_preset
from bridge.presets.document import Document
from bridge.presets.locate import find_preset
from effects import Effect, Harmonizer, InputError, Number, PitchCorrector
from effects.music.note_value import note_value_beats
from effects.music.song_map import SongMap
from tests.support.drummer import drummed_beats
from tests.support.effects import Late
from tests.support.signals import RATE, cc, error_db, noise, sine


def echo(note_value, *before, **settings):
    chain = Chain([*before, pedalboard.Delay(**{"mix": 1, **settings})])
    chain.node("delay").set("delay_seconds", note_value)
    return chain


def clicks_at(times_s, seconds):
    audio = np.zeros(round(seconds * RATE), "f4")
    audio[np.round(np.array(times_s) * RATE).astype(int)] = 0.5
    return audio


@pytest.mark.parametrize(
    ("text", "metre", "beats"),
    [
        *(
            (text, (4, 4), 0.75)
            for text in ("1/8 dotted", "Dotted 1/8", "1/8.", "1/8D", "3/16", "3 / 16 note")
        ),
        ("1/4 triplet", (3, 4), 2 / 3),
        ("1 bar", (6, 8), 3),
        ("1/2 bar", (4, 4), 2),
        ("1.5 bars", (3, 4), 4.5),
        ("2 beats", (6, 8), 1),
    ],
)
def test_spellings(text, metre, beats):
    assert note_value_beats(text, metre) == pytest.approx(beats)


@pytest.mark.parametrize(
    ("effect", "name", "text", "message"),
    [
        *(
            (pedalboard.Delay, "delay_seconds", text, "1/8 dotted")
            for text in ("1/0", "0 bars", "1/8 doted", "1/2 s")
        ),
        (pedalboard.Delay, "mix", "1/4", "from 0 to 1"),
        (pedalboard.LowpassFilter, "cutoff_frequency_hz", "1/4", "from 10 to"),
        (pedalboard.BrickwallLimiter, "lookahead_ms", "1/64", "cannot follow a tempo"),
    ],
)
def test_mistakes(effect, name, text, message):
    with pytest.raises(InputError, match=message):
        Node(effect()).set(name, text)


def test_at_a_steady_tempo_an_echo_is_pedalboards():
    audio = noise(1.5, channels=2)
    expected = pedalboard.Delay(0.5, 0.6, 0.3)(audio, RATE)
    assert error_db(echo("1/8 dotted", feedback=0.6, mix=0.3)(audio, RATE, bpm=90), expected) < -110


@pytest.mark.parametrize(("note_value", "beats"), [("1/4", 1), ("1/8 dotted", 0.75), ("1 bar", 4)])
def test_an_echo_lands_on_its_beat_with_a_drummer_and_across_a_change_of_tempo(note_value, beats):
    first = drummed_beats(4.1, 120)
    song = SongMap.of_recording(9, first + [(first[-1][0] + (n + 1) * 0.63, n % 4 + 1) for n in range(7)])
    played, seconds = range(10), song.tempo_map.seconds
    audio = clicks_at([seconds(beat) for beat in played], 9)
    heard = echo(note_value, Late(frames=1234))(audio, RATE, song=song)
    assert np.flatnonzero(heard) / RATE == pytest.approx([seconds(beat + beats) for beat in played], abs=1e-3)
    assert heard[heard != 0] == pytest.approx(0.5)
    assert np.array_equal(echo(note_value, Late(frames=1234))(audio, RATE, 701, song=song), heard)


def loudest_step(audio):
    """A click shows as a corner."""
    return np.abs(np.diff(audio, 2)).max()


def test_a_change_of_tempo_or_of_value_makes_no_click():
    chain, tone = echo("1/4", feedback=0.3, mix=0.5), sine(110, 8) * np.minimum(1, np.arange(8 * RATE) / 4800)
    changes = {2: (77, None), 3: (190, None), 4: (None, "1/8t"), 5: (None, 0.5), 6: (61, "1/16")}
    parts = []
    for second, block in enumerate(tone.reshape(8, -1)):
        bpm, value = changes.get(second, (None, None))
        if value:
            chain.node("delay").set("delay_seconds", value)
        parts.append(chain(block, RATE, reset=False, bpm=bpm))
    assert loudest_step(np.concatenate(parts)) < 12 * loudest_step(tone)


def test_rates_and_times_of_any_effect_follow_the_tempo():
    audio, by_hand = noise(0.5), pedalboard.Compressor(-30, 8, release_ms=250)
    chain = Chain([pedalboard.Compressor(-30, 8), pedalboard.Gain(0), pedalboard.Chorus()])
    chain.node("chorus").set("rate_hz", "1/4 triplet")
    chain.node("compressor").set("release_ms", "1/8")
    chain.node("chorus").bypass = True
    assert error_db(chain(audio, RATE), by_hand(audio, RATE)) < -100
    chain(audio, RATE, reset=False, bpm=80)
    assert (chain[0].release_ms, chain[2].rate_hz) == pytest.approx((375, 2))

    alone = Harmonizer(glide_ms="1/16")
    alone(audio[:99], RATE, bpm=100)
    assert alone.glide_ms == pytest.approx(150) and "glide_ms='1/16'" in repr(alone)
    alone.glide_ms = 7
    alone(audio[:99], RATE, bpm=50)
    assert alone.glide_ms == 7


def test_a_value_out_of_range_is_held_and_named():
    chain = Chain([PitchCorrector(retune_ms="1 bar")])
    chain(noise(0.1), RATE, bpm=100)
    assert chain[0].retune_ms == 1000 and "retune_ms cannot be 1 bar at 100 bpm" in chain.warnings()[0]
    chain(noise(0.1), RATE, bpm=300)
    assert not chain.warnings()


def test_it_is_saved_as_written_and_outlasts_a_controller(tmp_path):
    chain = echo("1/8 Dotted")
    chain.node("delay").add_control(Control(1, "delay_seconds", 0.125, 0.2))
    heard = chain(clicks_at([0.1], 1), RATE, midi=[cc(1, 0)])
    assert np.flatnonzero(heard).tolist() == [0.225 * RATE]
    loaded = load_preset(save_preset(chain, tmp_path / "echo.toml"))
    assert loaded.node("delay").get("delay_seconds") == "1/8 dotted"


def test_a_number_that_is_given_to_the_plug_in_itself_counts():
    chain = echo("1/8")
    chain[0].delay_seconds = 0.125
    assert np.flatnonzero(chain(clicks_at([0], 1), RATE, bpm=60)).tolist() == [0.125 * RATE]


def test_a_controller_is_learnt_for_a_note_value():
    learnt = Document.read(find_preset("echo-choir")).with_control(("delay", "delay_seconds"), 21)
    control = learnt.plan.node("delay").controls[-1]
    assert (control.cc, control.min, control.max) == (21, 0.01, 2)


def test_a_users_effect_takes_note_values_whatever_it_calls_its_own_state():
    class Pulse(Effect):
        rate_hz = Number(5, 0.1, 20, "The speed")

        def prepare(self, spec):
            self._tempo = self._given = 1

        def process_block(self, audio, context):
            return audio + self.rate_hz * self._tempo * self._given

    assert Pulse(rate_hz="1/8")(np.zeros(9, "f4"), RATE, bpm=90) == pytest.approx(3)


def test_a_controller_still_sweeps_only_the_released_scales():
    scale = PitchCorrector.parameters()["scale"]
    assert Control(1, "scale").value_for(127, scale) == "off"
    assert Control(1, "scale", "off", "song").value_for(127, scale) == "song"


def test_in_a_remix_and_its_automation(tmp_path):
    soundfile.write(tmp_path / "clicks.wav", clicks_at([0, 2], 4.5), RATE, "FLOAT")
    (tmp_path / "remix.toml").write_text("""version = 1
        bpm = 90
        metre = "3/4"
        [[track]]
        source = "clicks.wav"
        chain = [{effect = "Delay", mix = 1}]
        automation = [{target = "delay.delay_seconds", points = [[0, "1/4"], ["1.5 s", "1 bar"]]}]
    """)
    heard = soundfile.read(render_remix(tmp_path / "remix.toml", tmp_path / "out").mix.path)[0][:, 0]
    assert np.flatnonzero(np.abs(heard) > 0.1) / RATE == pytest.approx([2 / 3, 2, 4], abs=1e-4)
