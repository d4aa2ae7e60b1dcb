from itertools import islice

import pytest

from effects import InputError, name_chord
from effects.core.chords import QUALITIES, parse_chord
from effects.core.notes import PITCH_CLASS_NAMES
from effects.core.progression import Progression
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
        assert name_chord(parse_chord(root + quality.suffixes[0])) == root + quality.suffixes[0]


@pytest.mark.parametrize(
    ("notes", "name"),
    [([], ""), ([60], "C4"), ([64, 67, 72], "C/E"), ([48, 58, 64], "C7"), ([60, 61, 62], "C4 C#4 D4")],
)
def test_naming(notes, name):
    assert name_chord(notes) == name


def test_a_progression_repeats_and_holds_common_notes():
    messages = list(islice(Progression("| C:2, Am:1/2 | -:1.5 |", 60).messages(), 15))
    assert messages[:3] == [on(48), on(52), on(55)]
    assert messages[3:9] == [off(48, 2), off(52, 2), off(55, 2), on(57, 2), on(60, 2), on(64, 2)]
    assert messages[9:] == [off(57, 2.5), off(60, 2.5), off(64, 2.5), on(48, 4), on(52, 4), on(55, 4)]
    assert list(islice(Progression("C Cm").messages(), 3, 5)) == [off(52, 2), on(51, 2)]


def test_a_progression_without_changes_ends():
    assert list(Progression("C C").messages()) == [on(48), on(52), on(55)]
    assert list(Progression("N.C.").messages()) == []


@pytest.mark.parametrize(
    ("text", "bpm", "message"),
    [
        ("C Amn7", 90, "Did you mean 'Am7'"),
        ("C:0", 90, "beats"),
        ("C(b5)", 90, "not a known chord"),
        ("C:1/0", 90, "beats"),
        (" | ", 90, "no chords"),
        ("C", 0, "bpm"),
    ],
)
def test_mistakes_in_a_progression(text, bpm, message):
    with pytest.raises(InputError, match=message):
        Progression(text, bpm)
