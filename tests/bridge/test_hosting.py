"""What a hosted plug-in is given, in both formats: tempo, notes and a side chain. And what it may do back."""

import gc
import multiprocessing
import sys

import numpy as np
import pedalboard
import pytest
import soundfile

from bridge import Chain, Control, Mix, Node, load_plugin, render_remix
from bridge.plugins.find import find_plugin
from effects import InputError
from effects.music.song_map import SongMap
from effects.music.tempo_map import Metre, Tempo, TempoMap
from tests.support.cli import succeeds
from tests.support.plugins import SOUND, in_pedalboard, other_values
from tests.support.signals import RATE, cc, error_db, noise, on, streamed

pytestmark = [pytest.mark.usefixtures("witness"), pytest.mark.xdist_group("witness")]
SILENCE = np.zeros((2, RATE), "f4")


@pytest.fixture(params=["Witness.vst3", "Witness.lv2"])
def load(request):
    return lambda **values: load_plugin(request.param, **values)


def latent():
    return pedalboard.BrickwallLimiter(ceiling_db=0)


def test_the_tempo_changes_at_its_frame_behind_latency(load):
    song = SongMap(TempoMap([Tempo(0, 90), Tempo(0.5, 141)]))
    bpms, seconds = 1000 * Chain([latent(), load(shows="tempo")])(SILENCE, RATE, 1000, song=song)
    assert bpms == pytest.approx(np.repeat([90, 141], RATE // 2), abs=1e-3)
    steps_s = np.diff(np.unique(seconds))
    assert steps_s.max() == pytest.approx(1000 / RATE, abs=1e-4), "its time in samples jumped"


def test_a_vst3_counts_its_bars_from_the_bar_lines():
    song = SongMap(TempoMap([Tempo(0, 480)], [Metre(0, 4, 4), Metre(0.5, 3, 4)]))
    metres, beats = 100 * load_plugin("Witness.vst3", shows="metre")(SILENCE, RATE, 500, song=song)
    frames = np.array([0.125, 0.25, 0.5, 0.625, 0.875]) * RATE
    assert metres[frames.astype(int)] == pytest.approx([4, 4, 3, 3, 3])
    assert beats[frames.astype(int)] % 3 == pytest.approx([1, 2, 0, 1, 0], abs=1e-3)


def test_notes_and_controllers_reach_an_effect_at_their_frame(load):
    midi = [on(57, 1001 / RATE), cc(74, 127, 3333 / RATE), (b"\xc0\x01", 0.5)]
    chain = Chain([latent(), load(shows="events")])
    heard = 1000 * chain(SILENCE, RATE, midi=midi)
    assert np.argwhere(heard).tolist() == [[0, 1001], [1, 3333]]
    assert heard[heard != 0] == pytest.approx([57, 127])
    in_blocks = 1000 * streamed(chain, SILENCE, RATE, [700, 1, 64], midi)
    assert np.argwhere(in_blocks)[:, 1].tolist() == [at + chain.latency_samples for at in (1001, 3333)]


def test_typed_chords_reach_an_effect(load):
    notes = 1000 * load(shows="events")(SILENCE, RATE, chords="C:1 Dm:1", bpm=150)[0]
    assert np.flatnonzero(notes).tolist() == [0, 19200, 38400]
    assert notes[[0, 19200]] == pytest.approx([48 + 52 + 55, 50 + 53 + 57])


def test_no_note_of_a_flood_is_lost(load):
    notes = 1000 * load(shows="events")(SILENCE, RATE, midi=[on(10, 0.01)] * 900)[0]
    assert notes.sum() == pytest.approx(9000, rel=1e-5)


def test_the_side_chain_stays_with_the_audio_through_latency(load):
    chain, side = Chain([latent(), load(shows="side chain", delay=333)]), noise(0.6, seed=5)
    quiet = SOUND / 10
    quiet.flags.writeable = side.flags.writeable = False
    assert chain.uses_side_chain
    assert error_db(chain(quiet, RATE, side_chain=side), np.stack([quiet[0], side])) < -100
    assert not chain(quiet, RATE)[1].any()


def test_a_remix_gives_its_tempo_and_a_tracks_side_chain(tmp_path):
    soundfile.write(tmp_path / "a.wav", SILENCE.T, RATE)
    soundfile.write(tmp_path / "kick.wav", kick := noise(1), RATE, "FLOAT")
    (tmp_path / "remix.toml").write_text(
        """version = 1
        bpm = 90
        track = [
          {name = "tempo", source = "a.wav", chain = [{plugin = "Witness.lv2", shows = "tempo"}]},
          {name = "key", source = "a.wav", side_chain = "kick", chain = [
            {plugin = "Witness", shows = "side chain"},
          ]},
          {name = "kick", source = "kick.wav", mute = true},
        ]"""
    )
    render_remix(tmp_path / "remix.toml", tmp_path / "out")
    (tempo,), (key,) = ([*tmp_path.glob(f"out/stems/*{name}*")] for name in ("tempo", "key"))
    assert soundfile.read(tempo)[0][100:RATE, 0] == pytest.approx(0.09, abs=1e-4)
    assert error_db(soundfile.read(key)[0][100 : RATE - 1000, 1], kick[100:-1000]) < -60


def test_a_latency_that_is_set_is_compensated_at_the_next_start(load):
    plugin = load()
    mix = Mix([plugin, pedalboard.Invert()])
    for plugin.delay in (0, 200, 77):
        assert not mix(SOUND, RATE, reset=False).any() or plugin.delay
        assert not mix(SOUND, RATE).any() and mix.latency_samples == plugin.delay


def test_a_latency_that_changes_in_mid_stream_is_named():
    chain = Chain([Node(load_plugin("Witness.lv2"), controls=[Control(1, "delay", 0, 127)])])
    stream = chain(SOUND, RATE, reset=False, midi=[cc(1, 100, 0.1)])
    assert np.array_equal(stream[:, 10000:], SOUND[:, 9900:-100])
    assert "Witness changed its latency by 100 samples" in chain.warnings()[0]


@pytest.mark.parametrize("name", ["ZamComp", "ZaMaximX2", "ZamDelay"])
def test_what_pedalboard_saved_sounds_the_same(zam, name):
    old = in_pedalboard(find_plugin(name))
    for key, value in other_values(old).items():
        setattr(old, key, value)
    new = load_plugin(name, state=old.state)
    assert np.array_equal(new(SOUND, 44100), old(SOUND, 44100)) and not new.warnings()
    assert "gets no tempo, notes or side chain: it runs in pedalboard" in old.warnings()[0]


@pytest.mark.parametrize("path", ["/usr/lib/vst3/ZamVerb.vst3", "/usr/lib/lv2/ZamVerb.lv2"])
def test_a_convolver_sounds_the_same_in_any_blocks(zam, path):
    plugin = load_plugin(path, wet_dry=100)
    whole = plugin(SOUND, RATE)
    stream = streamed(plugin, SOUND, RATE, [128, 1, 700])[:, plugin.latency_samples :]
    assert (
        error_db(stream, whole[:, : stream.shape[1]]) < -80 and error_db(whole[:, -99:], SOUND[:, -99:]) > -6
    )


def test_without_minihost_pedalboard_hosts_a_vst3_and_says_what_is_lost(monkeypatch):
    vst3, lv2 = load_plugin("Witness.vst3", delay=50), load_plugin("Witness.lv2")
    monkeypatch.setitem(sys.modules, "minihost", None)
    assert error_db(vst3(SOUND, RATE), SOUND) < -100
    assert "as minihost is not installed" in vst3.warnings()[0]
    with pytest.raises(InputError, match="an LV2, which cannot be hosted as minihost is not installed"):
        lv2(SOUND, RATE)


@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_forked_process_plays_on():
    plugin, fork = load_plugin("Witness.vst3", delay=50), multiprocessing.get_context("fork")
    expected = plugin(SOUND, RATE)
    child = fork.Process(target=lambda: sys.exit(not np.array_equal(plugin(SOUND, RATE), expected)))
    child.start()
    child.join(60)
    child.kill()
    assert child.exitcode == 0


def test_either_host_may_close_a_file_that_the_other_has_open(witness_folder):
    def theirs():
        return pedalboard.load_plugin(str(witness_folder / "Witness.vst3"))

    for stays, goes in ((theirs, lambda: load_plugin("Witness")), (lambda: load_plugin("Witness"), theirs)):
        (kept := stays())(SOUND, RATE)
        goes()(SOUND, RATE)
        gc.collect()
        assert np.array_equal(stays()(SOUND, RATE), kept(SOUND, RATE))
        del kept
        gc.collect()


def test_one_that_crashes_as_it_is_closed_still_renders(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("WITNESS_CRASHES_AS_IT_CLOSES", "1")
    monkeypatch.setenv("VOCALBOARD_CACHE", "cache")
    soundfile.write("in.wav", SOUND.T, RATE, "FLOAT")
    (tmp_path / "mine.toml").write_text('version = 1\nchain = [{plugin = "Witness.lv2", delay = 9}]')
    succeeds("render", "in.wav", "-o", "out.wav", "-p", "mine.toml")
    assert error_db(soundfile.read("out.wav")[0].T, SOUND) < -100


def test_a_state_that_is_cut_short_is_refused(load):
    state = load(delay=5).state
    with pytest.raises(InputError, match="cut short"):
        load(state=state[: len(state) * 7 // 32 * 4])


def test_silence_and_a_deaf_side_chain_are_named(zam):
    silent, deaf, hearing = load_plugin("Witness", shows="events"), *map(load_plugin, ("ZamComp", "Witness"))
    for each in (silent, deaf, hearing):
        each(SOUND, RATE, side_chain=SOUND)
    assert "got sound but gave none" in silent.warnings()[0] and not hearing.warnings()
    assert "did not react to its side chain" in deaf.warnings()[0]


def test_a_state_of_the_other_format_is_refused():
    for one, other in (("Witness.vst3", "Witness.lv2"), ("Witness.lv2", "Witness.vst3")):
        with pytest.raises(InputError, match="another format"):
            load_plugin(one, state=load_plugin(other).state)
