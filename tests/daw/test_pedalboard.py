"""Our effects in a plain `Pedalboard`."""

import multiprocessing

import numpy as np
import pedalboard
import pytest

from bridge import Chain, as_plugin, load_preset
from effects import Effect, InputError, Vocoder
from effects.core.clock import chord_messages
from effects.music.given import song_of
from tests.support.daw import stereo
from tests.support.processes import children
from tests.support.signals import RATE, error_db, vowel

pytestmark = pytest.mark.usefixtures("bundle")
VOICE = stereo(vowel(0.7))


def test_a_chain_in_a_pedalboard_gives_what_it_gives_alone():
    chain, before = load_preset("robot-choir"), len(children("start.py"))
    plugin = as_plugin(chain, chords="C:1 Am:1", bpm=200)
    board = pedalboard.Pedalboard([pedalboard.Gain(-6), plugin, pedalboard.Invert()])
    for rate in (RATE, 22050, RATE):
        chords = chord_messages(song_of("C:1 Am:1", bpm=200))
        expected = -chain(pedalboard.Gain(-6)(VOICE, rate), rate, midi=[next(chords) for _ in range(50)])
        assert error_db(board(VOICE, rate), expected) < -80
    del board, plugin
    assert len(children("start.py")) == before


@pytest.mark.only_on("linux")
@pytest.mark.filterwarnings("ignore:.*fork")
def test_one_effect_takes_mono_streams_and_works_in_a_fork():
    effect, mono = Vocoder(chord="Dm"), VOICE[:1]
    plugin, expected = as_plugin(effect), effect(mono, RATE)
    pieces = [plugin(mono[:, start : start + 4800], RATE, reset=False) for start in range(0, 33600, 4800)]
    assert error_db(np.concatenate(pieces, axis=1)[:, 480 - 33600 :], expected[:, :-480]) < -80

    def in_the_fork():
        assert error_db(plugin(mono, RATE), expected) < -80

    fork = multiprocessing.get_context("fork").Process(target=in_the_fork)
    fork.start()
    assert error_db(plugin(-mono, RATE), effect(-mono, RATE)) < -80
    fork.join(60)
    assert fork.exitcode == 0


def test_what_cannot_be_a_plug_in_is_refused():
    class Mine(Effect):
        pass

    with pytest.raises(InputError, match="cannot name Mine"):
        as_plugin(Mine())
    with pytest.raises(InputError, match="H7b"):
        as_plugin(Vocoder(), chords="H7b")


@pytest.mark.parametrize("effect", [Vocoder(), Chain([Vocoder()])], ids=repr)
def test_a_pedalboards_refusal_points_the_way(effect):
    with pytest.raises(TypeError, match="as_plugin") as refusal:
        pedalboard.Pedalboard([effect])
    assert str(refusal.value).count("as_plugin") == 1 and "as_plugin" not in repr(effect)
