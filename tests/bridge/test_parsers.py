"""What our parsers are given yields a sound result or a clear error, however it is typed."""

from contextlib import suppress

import pytest
import soundfile
import tomlkit
from hypothesis import given, settings
from hypothesis import strategies as st

from bridge import load_preset
from bridge.remix.load import load_remix
from effects.core.errors import InputError
from effects.music.chord_symbols import parse_chord
from effects.music.given import song_of
from effects.music.notes import note_name, parse_note
from effects.trainer.targets import parse_melody
from tests.support.signals import RATE, vowel

PIECES = [*"ACGHacb#♯♭m/:|,-. \n0479²٣", "maj", "sus", "Do", "Sol", "N.C.", "1e999", "nan", "/0", "9" * 5000]
TYPED = st.lists(st.sampled_from(PIECES), max_size=8).map("".join) | st.text(max_size=8)
CHORDS = st.lists(st.sampled_from(["C", "F#m", "Bb7", "Ebmaj7/Bb", "Asus4:2"]), min_size=1, max_size=5)

WORDS = ["Vocoder", "Gain", "Mix", "Chain", "HPRMix", "Upmixer", "Convolution", "gain.gain_db", "gain_db"]
WORDS += ["vocoder", "in.wav", "vocals", "C Am", "log", "", ".", "~nobody/x", "x" * 300, "a\0"]
SCALARS = st.sampled_from([*WORDS, 0, 1, -1, 10**18, 0.5, 1e300, float("nan"), True])
VALUES = st.recursive(
    SCALARS,
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.sampled_from(WORDS), inner, max_size=2),
    max_leaves=4,
)


def changed(table, keys):
    """A good table, with one or two of `keys` set to anything."""
    return st.dictionaries(st.sampled_from(keys.split()), VALUES, max_size=2).map(lambda new: table | new)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("typed")
    for name in ("in.wav", "takes/new.wav", "Users/voice.wav"):
        (folder / name).parent.mkdir(exist_ok=True)
        soundfile.write(folder / name, vowel(0.1), RATE)
    return folder


@settings(max_examples=600)
@given(TYPED)
def test_any_text_gives_playable_notes_or_a_clear_error(text):
    with suppress(InputError):
        assert 0 <= parse_note(text) < 128
    with suppress(InputError):
        assert set(parse_chord(text)) <= set(range(128))
    with suppress(InputError):
        assert 0 < song_of(text).end_beat < 1e9
    with suppress(InputError):
        assert all(0 <= note < 128 and start < end < 1e9 for note, start, end in parse_melody(text).targets)


@given(st.integers(0, 127), st.sampled_from([str.upper, str.lower, lambda name: name.replace("#", "♯")]))
def test_a_notes_name_gives_the_note_back(note, spelt):
    assert parse_note(spelt(note_name(note))) == note


@given(CHORDS, st.sampled_from([",", " , ", "|", " | ", "\r\n", "\t", "\u00a0"]), st.booleans())
def test_a_progression_is_the_same_however_it_is_typed(chords, between, lower):
    text = between.join(each.replace("#", "♯").replace("b", "♭") for each in chords)
    text = text.lower() if lower else text
    assert song_of(f"| {text} |").voicings.__dict__ == song_of(" ".join(chords)).voicings.__dict__


@settings(max_examples=400)
@given(
    changed({"effect": "Gain"}, "effect id wet bypass gain_db chain branches harmonic weights plugin state"),
    changed({"cc": 1, "target": "gain.gain_db"}, "cc target min max curve channel"),
    changed({}, "version description chain control"),
)
def test_any_preset_loads_or_is_refused_by_name(folder, entry, control, top):
    document = {"version": 1, "chain": [entry], "control": [control]} | top
    (path := folder / "any.toml").write_text(tomlkit.dumps(document), encoding="utf-8")
    try:
        load_preset(path)
    except InputError as error:
        assert "any.toml" in str(error)


@settings(max_examples=400)
@given(
    changed(
        {"source": "in.wav"},
        "source name stem method preset chain set midi chords carrier pan start_s "
        "send output clip chord song source_bpm source_key",
    ),
    changed({"target": "gain_db", "points": [[0, 0]]}, "target points"),
    changed({}, "version title bpm key master track bus sample_rate"),
)
def test_any_remix_loads_or_is_refused_by_name(folder, track, lane, top):
    document = {"version": 1, "track": [track | {"automation": [lane]}]} | top
    (path := folder / "any.toml").write_text(tomlkit.dumps(document), encoding="utf-8")
    try:
        load_remix(path)
    except InputError as error:
        assert "any.toml" in str(error)


@pytest.mark.parametrize("key", ["source", "midi", "preset"])
@pytest.mark.parametrize("name", ["~nobody-here/x", "x" * 300], ids=["tilde", "long"])
def test_a_path_that_cannot_exist_is_refused(folder, key, name):
    document = {"version": 1, "track": [{"source": "in.wav", key: name}]}
    (path := folder / "any.toml").write_text(tomlkit.dumps(document), encoding="utf-8")
    with pytest.raises(InputError, match="track 1"):
        load_remix(path)


@pytest.mark.parametrize(
    "typed",
    [r'"takes\new.wav"', r'"takes\\new.wav"', r"'takes\new.wav'", r'".\Users\voice.wav"', r'"\u0069n.wav"'],
)
def test_pasted_lines_with_windows_paths_in_any_quotes(folder, typed):
    (path := folder / "paths.toml").write_text(
        f"version = 1\r\n[[track]]\r\n\xa0Source\xa0=\xa0{typed}", encoding="utf-16"
    )
    assert load_remix(path).tracks[0].source.is_file()
