import numpy as np
import pedalboard
import pytest
import soundfile

from bridge import Chain, Control, Mix, Node, load_preset, save_preset
from bridge.presets.load import load_with_settings
from effects import InputError, Vocoder
from tests.support.effects import Late
from tests.support.signals import RATE, cc, held, noise, vowel

HEAD = "version = 1\n"
REVERB = HEAD + '[[chain]]\neffect = "Reverb"\n'


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        (tmp_path / "mine.toml").write_bytes(text.encode(encoding))
        return load_preset(tmp_path / "mine.toml")

    return load


def test_a_saved_chain_sounds_the_same(tmp_path):
    soundfile.write(tmp_path / "hall.wav", noise(0.02), RATE)
    ladder = pedalboard.LadderFilter(pedalboard.LadderFilter.Mode.HPF24, 321.7)
    chain = Chain(
        [
            Node(
                Vocoder(pulse="square", chord="F♯m"),
                id="robot",
                controls=[Control(1, "mix", 1, 0.2, "root", 1)],
            ),
            Mix([pedalboard.Pedalboard([ladder, pedalboard.Gain(-3)]), Node(pedalboard.Gain(2), wet=0.3)]),
            Node(pedalboard.Convolution(str(tmp_path / "hall.wav"), 0.4), controls=[Control(2, "bypass")]),
        ],
        description='Quotes " and \\ and\nnew lines, 合唱',
    )
    path = save_preset(chain, tmp_path / "all.toml")
    assert '"hall.wav"' in path.read_text(encoding="utf-8")
    again, midi = load_preset(path), [*held(50), cc(1, 70, 0.1), cc(2, 127, 0.2)]
    assert again.description == chain.description
    np.testing.assert_array_equal(again(vowel(0.3), RATE, midi=midi), chain(vowel(0.3), RATE, midi=midi))


def test_a_users_preset_goes_by_name_and_hides_a_factory_one(user_presets):
    assert save_preset(Vocoder(glide_ms=80), "vocoder") == user_presets / "vocoder.toml"
    assert load_preset("Vocoder")[0].glide_ms == 80
    with pytest.raises(InputError, match="overwrite=True"):
        save_preset(Vocoder(), "vocoder")


@pytest.mark.parametrize(
    ("chain", "name", "message"),
    [
        (Vocoder(), "..", "cannot name"),
        (Late(), "late", "cannot name Late"),
        (pedalboard.Gain(500), "hot", "gain_db"),
    ],
)
def test_what_could_not_be_loaded_is_not_saved(chain, name, message, user_presets):
    with pytest.raises(InputError, match=message):
        save_preset(chain, name)
    assert not list(user_presets.glob("*"))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_presets_as_windows_saves_them(load, encoding):
    assert load('Version = 1\r\n[[Chain]]\r\nEffect = "reverb"\r\nWidth = 0\r\n', encoding)[0].width == 0


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "version is missing"),
        ("version = 2\nnew = 1", "Upgrade"),
        ("version = ", "not valid TOML"),
        (HEAD + "chian = []", "Did you mean 'chain'"),
        (HEAD + '[chain]\neffect = "Gain"', "double brackets"),
        (
            REVERB + '[[chain]]\neffect = "Vocodr"',
            "chain entry 2: unknown effect 'Vocodr'. Did you mean 'Vocoder'",
        ),
        (REVERB + "roomsize = 1", "chain entry 1: .*'roomsize'. Did you mean 'room_size'"),
        (REVERB + "room_size = 7", "chain entry 1: Reverb: room_size must be from 0 to 1, not 7"),
        (REVERB + 'id = "a.b"', "letters"),
        (REVERB + 'id = "a"\n[[chain]]\neffect = "Gain"\nid = "a"', "two nodes"),
        (HEAD + '[[chain]]\nefect = "Gain"', "Did you mean 'effect'"),
        (HEAD + '[[chain]]\neffect = "Mix"\n[[chain.branches]]\neffect = 3', "entry 1: branches entry 1"),
        (HEAD + '[[chain]]\neffect = "Convolution"\nimpulse_response_filename = "no.wav"', "does not exist"),
        (REVERB + '[[control]]\ncc = 1\ntarget = "reverv.width"', "control entry 1: .*Did you mean 'reverb'"),
        (REVERB + '[[control]]\ncc = 200\ntarget = "reverb.width"', "cc must be"),
        (REVERB + '[[control]]\ncc = 1\ntarget = "reverb.width"\ncurve = "log"', "cannot reach"),
        (
            HEAD + '[[chain]]\neffect = "Vocoder"\n[[control]]\ncc = 1\ntarget = "vocoder.order"',
            "cannot move",
        ),
        (HEAD + "chain = " + '[{effect = "Chain", chain = ' * 20 + "[]" + "}]" * 20, "16 deep"),
        # A preset is data: it reaches no function, class or attribute outside the catalogue.
        (HEAD + '[[chain]]\neffect = "load_plugin"', "unknown effect"),
        (HEAD + '[[chain]]\neffect = "io.AudioFile"', "unknown effect"),
        (REVERB + '__class__ = "x"', "unknown Reverb parameter"),
    ],
)
def test_mistakes_give_the_file_the_entry_and_the_nearest_name(load, text, message):
    with pytest.raises(InputError, match=f"mine.toml.*{message}"):
        load(text)


def test_an_unknown_preset_gives_the_nearest_name():
    with pytest.raises(InputError, match="Did you mean 'robot-choir'"):
        load_preset("robot-chior")


def test_settings():
    settings = ("vocoder.chord=Am7", "reverb.bypass=on", "Reverb.width=0.25", "vocoder.quality=7")
    chain = load_with_settings("robot-choir", settings)
    assert (chain[1].chord, chain[1].quality, chain[2].width, chain.node("reverb").bypass) == (
        "Am7",
        "7",
        0.25,
        True,
    )
    for setting, message in (
        ("reverb", "ID.PARAM"),
        ("reverb.widht=1", "'width'"),
        ("vocoder.mix=x", "0 to 1"),
    ):
        with pytest.raises(InputError, match=message):
            load_with_settings("robot-choir", [setting])
