from itertools import islice

import pytest
from hypothesis import given
from hypothesis import strategies as st

from effects import InputError, name_chord
from effects.core.clock import chord_messages
from effects.music.chord_symbols import parse_chord
from effects.music.chords import QUALITIES
from effects.music.given import song_of
from effects.music.notes import PITCH_CLASS_NAMES
from tests.support.signals import off, on


@pytest.mark.parametrize(
    ("symbol", "notes"),
    [
        ("C", (48, 52, 55)),
        ("am", (57, 60, 64)),
        ("F♯m7", (54, 57, 61, 64)),
        ("Bbmaj7", (58, 62, 65, 69)),
        ("bb", (58, 62, 65)),
        ("CM7", (48, 52, 55, 59)),
        ("CMAJ7", (48, 52, 55, 59)),
        ("F/A", (45, 53, 57, 60)),
        ("C6/9", (48, 52, 55, 57, 62)),
        ("Dm7(b5)", (50, 53, 56, 60)),
        ("CM6", (48, 52, 55, 57)),
        ("CMIN", (48, 51, 55)),
        ("E5", (52, 59)),
    ],
)
def test_symbols(symbol, notes):
    assert parse_chord(symbol) == notes


@pytest.mark.parametrize("quality", QUALITIES.values())
def test_every_chord_in_root_position_is_named_as_it_is_written(quality):
    for root in PITCH_CLASS_NAMES:
        assert name_chord(parse_chord(root + quality.suffix)) == root + quality.suffix


@pytest.mark.parametrize(
    ("notes", "name"),
    [([], ""), ([60], "C4"), ([64, 67, 72], "C/E"), ([48, 58, 64], "C7"), ([60, 61, 62], "C4 C#4 D4")],
)
def test_naming(notes, name):
    assert name_chord(notes) == name


def test_a_progression_repeats_and_holds_common_notes():
    messages = list(islice(chord_messages(song_of("| C:2, Am:1/2 | -:1.5 |", bpm=60)), 15))
    assert messages[:3] == [on(48), on(52), on(55)]
    assert messages[3:9] == [off(48, 2), off(52, 2), off(55, 2), on(57, 2), on(60, 2), on(64, 2)]
    assert messages[9:] == [off(57, 2.5), off(60, 2.5), off(64, 2.5), on(48, 4), on(52, 4), on(55, 4)]
    assert list(islice(chord_messages(song_of("C Cm")), 3, 5)) == [off(52, 2), on(51, 2)]


def test_a_progression_without_changes_ends():
    assert list(chord_messages(song_of("C C"))) == [on(48), on(52), on(55)]
    assert list(chord_messages(song_of("N.C."))) == []


@pytest.mark.parametrize(
    ("text", "bpm", "message"),
    [
        ("C Amn7", 90, "Did you mean 'Am7'"),
        ("C:0", 90, "beats"),
        ("C(b3)", 90, "not a known chord"),
        ("C:1/0", 90, "beats"),
        (" | ", 90, "no chords"),
        ("C", 0, "bpm"),
    ],
)
def test_mistakes_in_a_progression(text, bpm, message):
    with pytest.raises(InputError, match=message):
        song_of(text, bpm=bpm)


# Version 0.1.0 read these from a table, in upper and lower case too.
RELEASED = {
    "major": " M maj major", "minor": "m min mi minor -", "7": "7 dom7", "maj7": "maj7 M7 ma7 Δ Δ7",
    "m7": "m7 min7 mi7 -7", "sus4": "sus4 sus", "dim": "dim ° o", "aug": "aug +", "6": "6 maj6 M6",
    "add9": "add9 add(9) add2 2 majadd9 Madd9", "m6": "m6 min6 -6", "dim7": "dim7 °7 o7",
    "m7b5": "m7b5 min7b5 -7b5 ø ø7",
    "mmaj7": "mMaj7 mM7 mm7 minmaj7 m(maj7)", "7sus4": "7sus4 7sus", "7#5": "7#5 aug7 +7", "69": "6/9 69",
    "9": "9 (9)", "maj9": "maj9 M9", "m9": "m9 min9 -9", "11": "11 9sus4", "m11": "m11 min11",
}  # fmt: skip


@pytest.mark.parametrize("quality", QUALITIES)
def test_what_was_read_before_keeps_its_notes(quality):
    for suffix in RELEASED.get(quality, QUALITIES[quality].suffix).split(" "):
        cases = {suffix} if suffix.lower().startswith("m") else {suffix, suffix.upper(), suffix.lower()}
        for root, name in enumerate(PITCH_CLASS_NAMES, 48):
            expected = tuple(root + step for step in QUALITIES[quality].semitones)
            assert {parse_chord(name + each) for each in cases} == {expected}, name + suffix


@pytest.mark.parametrize(
    ("symbols", "semitones"),
    [
        ("Cadd4", [0, 4, 5, 7]),
        ("Cadd11 C(add11)", [0, 4, 7, 17]),
        ("Cmadd2 Cm(add9)", [0, 3, 7, 14]),
        ("C7sus2", [0, 2, 7, 10]),
        ("C9sus C9sus4", [0, 7, 10, 14, 17]),
        ("C13sus4", [0, 5, 10, 14, 21]),
        ("C4", [0, 5, 7]),
        ("Cmaj13 CΔ13", [0, 4, 11, 14, 21]),
        ("Cm13 C-13", [0, 3, 10, 14, 21]),
        ("C7#11 C7(+11) C7♯11", [0, 4, 7, 10, 18]),
        ("C7(b13)", [0, 4, 7, 10, 20]),
        ("C7(b9,#9) C7b9#9", [0, 4, 7, 10, 13, 15]),
        ("C13b9", [0, 4, 10, 13, 21]),
        ("CØ7 C∅ Cm7-5", [0, 3, 6, 10]),
        ("Cº7 C˚7 C°⁷", [0, 3, 6, 9]),
        ("C△7 C∆ C^7 C7M Cj7 Domaj7", [0, 4, 7, 11]),
        ("C+5 C(#5) Caug5", [0, 4, 8]),
        ("C(b5) C-5", [0, 4, 6]),
        ("Cm6/9", [0, 3, 7, 9, 14]),
        ("C7no3 C7(omit3)", [0, 7, 10]),
        ("Dom Do-", [0, 3, 7]),
        ("H7", [11, 15, 18, 21]),
        ("Sol7 SOL7", [7, 11, 14, 17]),
        ("Fa FaM", [5, 9, 12]),
        ("Sibm", [10, 13, 17]),
        ("Lam/Do Am/C", [0, 9, 12, 16]),
    ],
)
def test_symbols_from_chord_sheets(symbols, semitones):
    for symbol in symbols.split():
        assert [note - 48 for note in parse_chord(symbol)] == semitones, symbol


@given(
    st.integers(0, 11),
    st.sampled_from([("", 4), ("m", 3), ("-", 3)]),
    st.sampled_from([("7", 10), ("maj7", 11), ("Δ7", 11)]),
    st.lists(st.sampled_from([("b9", 13), ("#9", 15), ("#11", 18), ("b13", 20), ("add11", 17)]), unique=True),
    st.sampled_from(["{}", "({})"]),
    st.sampled_from(["", ","]),
)
def test_the_parts_of_a_symbol_add_up(root, triad, seventh, changes, brackets, comma):
    changed = brackets.format(comma.join(text for text, _ in changes))
    steps = sorted([0, triad[1], 7, seventh[1], *(step for _, step in changes)])
    symbol = PITCH_CLASS_NAMES[root] + triad[0] + seventh[0] + changed
    assert parse_chord(symbol) == tuple(48 + root + step for step in steps)


@given(st.lists(st.sampled_from([*"CbH#+-/(),mMoøΔ0123456789", "Do", "sus", "add", "no", "alt"]), max_size=7))
def test_any_symbol_gives_playable_notes_or_one_clear_error(parts):
    try:
        notes = parse_chord("F" + "".join(parts))
    except InputError as error:
        assert "chord" in str(error)
    else:
        assert list(notes) == sorted(set(notes)) and 36 <= notes[0] <= notes[-1] < 84


@pytest.mark.parametrize(
    ("text", "words"),
    [("Do:2 Sol7", ["D diminished"]), ("H7 B", ["German"]), ("Ddim Dom B Bb7(b9, #11)", []), ("H Bb", [])],
)
def test_a_symbol_that_may_be_meant_otherwise_gets_a_warning(text, words):
    assert all(word in each for word, each in zip(words, song_of(text).warnings, strict=True))
