"""Our effects in a plain `Pedalboard`."""

import gc
import multiprocessing
from itertools import islice

import numpy as np
import pedalboard
import pytest

from bridge import Chain, Control, Mix, Node, as_plugin, load_plugin, load_preset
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
        plugin.chord = "E"
        assert error_db(plugin(mono, RATE), Vocoder(chord="E")(mono, RATE)) < -80

    fork = multiprocessing.get_context("fork").Process(target=in_the_fork)
    fork.start()
    assert error_db(plugin(-mono, RATE), effect(-mono, RATE)) < -80
    fork.join(60)
    assert fork.exitcode == 0


def test_an_effects_parameters_are_attributes_that_are_heard_in_any_format():
    effect, twin = Vocoder(chord="Dm"), Vocoder(chord="Dm")
    board = pedalboard.Pedalboard([as_plugin(effect)])
    gc.collect()  # the board now has only the plug-in's C++ half
    settings = {"formant_shift_semitones": 7, "pulse": "Square", "order": 24, "chord": "G7", "balance": True}
    for name, value in {**settings, "release_ms": "1/8"}.items():
        for each in (board[0], twin):
            setattr(each, name, value)
        assert getattr(board[0], name) == Node(twin).get(name)
        assert error_db(board(VOICE, RATE), twin(VOICE, RATE)) < -80
    board.reset()
    for audio, rate in ((VOICE[:1], RATE), (VOICE, 22050)):
        assert error_db(board(audio, rate), twin(audio, rate)) < -80
    assert effect.changed_values() == {"chord": "Dm"} and isinstance(board[0], pedalboard.VST3Plugin)


def test_a_stream_hears_a_value_at_once_and_keeps_its_tails_and_chords():
    chain = Chain([Vocoder(), Node(pedalboard.Delay(0.1, 0.6, 0.5), id="my-echo")])
    plugin, given, expected = as_plugin(chain, chords="Am:8"), [], []
    chord = [each for each in islice(chord_messages(song_of("Am:8")), 20) if each[1] == 0]
    changes = [("vocoder.formant_shift_semitones", 7), ("my-echo.mix", 0.9), ("vocoder.wet", 0.5)]
    for index, piece in enumerate(np.split(VOICE, 4, axis=1)):
        if index:
            target, value = changes[index - 1]
            setattr(plugin, target.replace(".", "_").replace("-", "_"), value)
            Node.set(*chain.locate(target), value)
        given.append(plugin(piece, RATE, reset=False))
        expected.append(chain(piece, RATE, reset=False, midi=() if index else chord))
    given, expected = (np.concatenate(each, axis=1)[:, -30000:] for each in (given, expected))
    assert error_db(given, expected) < -80


def test_a_parameter_that_is_fixed_while_playing_builds_its_effect_anew():
    plugin, twin = (
        as_plugin(pedalboard.LadderFilter()),
        pedalboard.LadderFilter(pedalboard.LadderFilter.HPF24),
    )
    plugin(VOICE, RATE, reset=False)
    plugin.mode = "HPF24"
    assert error_db(plugin(VOICE, RATE, reset=False)[:, -9600:], twin(VOICE, RATE)[:, -9600:]) < -60


def test_parameters_are_listed_and_mistakes_are_refused():
    plugin = as_plugin(Vocoder())
    names = {*Vocoder.parameters(), "wet", "vocoder_bypass", "bypass", "macro_1", "status"}
    assert names <= {*plugin.parameters} & {*dir(plugin)}
    state, shift = plugin.raw_state, plugin.parameters["formant_shift_semitones"]
    with pytest.raises(AttributeError, match="Did you mean 'formant_shift_semitones'"):
        plugin.formant_shift = 7
    for name, value in (("formant_shift_semitones", 13), ("pulse", "sew"), ("chord", "H7b"), ("mix", "1/4")):
        with pytest.raises(InputError):
            setattr(plugin, name, value)
    for name in Vocoder.parameters():
        plugin.parameters[name].raw_value = plugin.parameters[name].raw_value
    assert plugin.raw_state == state and not hasattr(plugin, "formant_shift")
    shift.raw_value = 0.75
    assert (plugin.formant_shift_semitones, shift.range, shift.units) == (6, (-12, 12, None), "semitones")


def test_nested_effects_go_by_their_ids():
    mix = Mix([pedalboard.Gain(-6), Chain([pedalboard.Gain(-3), pedalboard.Invert()])])
    plugin = as_plugin(mix)
    plugin.gain2_gain_db = mix[1][0].gain_db = -20
    plugin.invert_bypass = mix.node("invert").bypass = True
    assert error_db(plugin(VOICE, RATE), mix(VOICE, RATE)) < -80


def test_the_state_the_macros_and_the_bypass_work_beside_the_parameters():
    gain = Node(pedalboard.Gain(), controls=[Control(None, "gain_db", -40, 0, macro=1)])
    plugin = as_plugin(Chain([gain]))
    for level_db in (-6, -12, -20):  # the macro follows, which must not count as a move
        plugin.gain_db = level_db
        assert error_db(plugin(VOICE, RATE), VOICE * 10 ** (level_db / 20)) < -80
    state, plugin.macro_1 = plugin.raw_state, 0.25
    assert error_db(plugin(VOICE, RATE), VOICE * 10 ** (-30 / 20)) < -80 and plugin.gain_db == -30
    with pytest.raises(InputError, match="follows macro_1"):
        plugin.gain_db = 0
    plugin.raw_state = state
    assert plugin.gain_db == -20 and error_db(plugin(VOICE, RATE), VOICE / 10) < -80
    plugin.bypass = True
    plugin.wet = 0.5
    assert error_db(plugin(VOICE, RATE), VOICE) < -80 and plugin.status == "Playing chain"


def test_other_plugins_stay_as_pedalboard_has_them(zam):
    as_plugin(Vocoder())
    other = pedalboard.load_plugin("/usr/lib/vst3/ZamComp.vst3", {"ratio": 7})
    other.note, other.threshold_db = "mine", -20
    assert (other.note, round(other.ratio), other.threshold_db) == ("mine", 7, -20) and "ratio" in dir(other)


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


def test_a_hosted_plug_ins_program_overwrites_its_values(zam):
    hosted, sound = load_plugin("ZamComp", threshold_db=-30, ratio=10), vowel(0.3)
    plugin = as_plugin(hosted)
    plugin.current_program = hosted.current_program = "PoppySnare"
    assert plugin.ratio == hosted.ratio == 5
    assert error_db(plugin(sound, RATE), hosted(sound, RATE)) < -60
