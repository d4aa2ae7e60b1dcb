"""Real VST3 instruments, built here, as the vocoder's carrier."""

import numpy as np
import pedalboard
import pytest
import soundfile

from bridge import Chain, load_plugin, load_preset, render_file, save_preset
from bridge.plugins.find import find_plugin
from effects import InputError, Vocoder
from tests.support.cli import succeeds
from tests.support.effects import Marker
from tests.support.signals import RATE, cc, error_db, held, notes_heard, off, on, part, streamed, vowel
from tests.support.vst3 import build_suite, build_synth

pytestmark = [
    pytest.mark.only_on("linux"),
    pytest.mark.usefixtures("instruments"),
    pytest.mark.xdist_group("instruments"),
]
VOICE = vowel(1, formants=((500, 500),))


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder, elsewhere = tmp_path_factory.mktemp("vst3"), tmp_path_factory.mktemp("inside")
    saw = build_synth(folder, "Saw")
    build_suite(folder, "Suite", saw, build_synth(elsewhere, "Mute", level=0))
    return folder


@pytest.fixture
def instruments(built, monkeypatch):
    monkeypatch.setenv("VST3_PATH", str(built))


def carrier(instrument, midi, frames=4800):
    """What it plays. The marker adds the carrier to the audio, and 1 at each event."""
    chain = Chain([instrument, Marker()])
    played = chain(np.zeros((2, frames), "f4"), RATE, midi=midi)[0]
    for _, seconds in midi:
        played[round(seconds * RATE)] -= 1
    return played


def test_what_an_instrument_plays_is_the_vocoders_carrier():
    synth = load_plugin("Saw", semitones=2)
    assert list(synth.parameters()) == ["current_program", "level", "semitones", "stereo"]
    chain = Chain([synth, pedalboard.BrickwallLimiter(), Vocoder(transpose_semitones=5)])
    assert notes_heard(part(chain(VOICE, RATE, midi=held(48, 55)), 0.3, 1)) == [50, 57]


def test_notes_start_and_end_at_their_sample_however_the_blocks_are_cut():
    midi = [on(57, 1001 / RATE), off(57, 3333 / RATE)]
    assert np.flatnonzero(np.abs(carrier(load_plugin("Saw"), midi)) > 1e-6)[[0, -1]].tolist() == [1001, 3332]
    chain, audio = Chain([load_plugin("Saw"), Marker()]), np.zeros((2, 4800), "f4")
    assert error_db(streamed(chain, audio, RATE, [700, 1, 64], midi), chain(audio, RATE, midi=midi)) < -100


def test_no_event_of_a_flood_is_lost():
    flood = [cc(20, step % 128, 0.01) for step in range(700)]
    midi = [on(50), *flood, off(50, 0.01), on(57, 0.01), on(60, 0.02)]
    assert notes_heard(carrier(load_plugin("Saw"), midi, RATE)[2400:]) == [57, 60]


def test_one_that_starts_silent_is_hardly_waited_for_and_is_named():
    assert find_plugin("Mute").warm_up_s < 0.2
    chain = Chain([load_plugin("Mute"), Vocoder()])
    chain(VOICE, RATE, midi=held(57))
    assert "Mute got notes but made no sound" in chain.warnings()[0]
    chain[0].level = 0.5
    assert notes_heard(part(chain(VOICE, RATE, midi=held(57)), 0.3, 1)) == [57] and not chain.warnings()


def test_a_file_that_holds_several_gives_each_by_name(built, tmp_path):
    listing = succeeds("plugins").stdout
    assert listing.count("Saw: stereo instrument") == 2 and "Mute: stereo instrument" in listing
    assert "Suite:" not in listing
    with pytest.raises(InputError, match="plugin_name: Saw, Mute"):
        load_plugin("Suite")
    chain = Chain([load_plugin(built / "Suite.vst3", plugin_name="mute", level=1)])
    (again,) = load_preset(save_preset(chain, tmp_path / "again.toml"))
    assert (again.info.name, again.level) == ("Mute", 1)


@pytest.mark.parametrize(
    ("keys", "note", "level"),
    [
        ('current_program = "Fifth"', 57, 0.25),
        ('semitones = 2\ncurrent_program = "Fifth"', 52, 0.25),
        ('current_program = "Fifth"\nsemitones = 0', 50, 0.25),
        ('level = 0.5\ncurrent_program = "Fifth"', 57, 0.5),
    ],
)
def test_keys_beside_a_program_win_and_are_saved(tmp_path, keys, note, level):
    (tmp_path / "mine.toml").write_text(f'version = 1\n[[chain]]\nplugin = "Saw"\n{keys}')
    chain = load_preset(tmp_path / "mine.toml")
    for (synth,) in (chain, load_preset(save_preset(chain, tmp_path / "again.toml"))):
        played = carrier(synth, held(50), RATE // 2)
        assert notes_heard(played) == [note] and played.max() == pytest.approx(0.2 * level, rel=0.02)


def test_an_instrument_plays_live(live, tmp_path):
    (tmp_path / "talk.toml").write_text(
        'version = 1\nchain = [{plugin = "Saw", semitones = 2}, {effect = "Vocoder"}]'
    )
    soundfile.write("in.wav", VOICE, RATE)
    files = ("--input-file", "in.wav", "--record", "take.wav")
    live("-p", "talk.toml", *files, "--chords", "C", "--duration", 1).finish()
    assert notes_heard(part(soundfile.read("take.wav")[0].T, 0.3, 0.9)) == [50, 54, 57]


def test_what_an_instrument_leaves_unheard_is_named(tmp_path):
    soundfile.write(voice := tmp_path / "in.wav", VOICE, RATE)
    chain = Chain([load_plugin("Saw"), Vocoder(chord="C")])
    said = " ".join(render_file(voice, tmp_path / "out.wav", chain, carrier=voice).warnings)
    assert all(words in said for words in ("Saw got no notes", "chord is not heard", "in.wav was not used"))
