"""Typed chords and chord sheets."""

import random
import re
from contextlib import suppress
from itertools import pairwise

import pytest

from effects.core.errors import InputError
from effects.music.chord_symbols import parse_chord
from effects.music.chords import QUALITIES
from effects.music.key import parse_key
from effects.music.sheet import read_sheet
from effects.music.transposing import transposed
from tests.support.needs import ROOT


def steps(song):
    """Each chord, with its length in quarter notes."""
    changes = [*song.chord_changes, (song.end_beat, "")]
    return [(symbol, end - beat) for (beat, symbol), (end, _) in pairwise(changes)]


def played(text, **options):
    """As a list of typed chords, with the lengths that are not four beats."""
    song = read_sheet(text, **options)
    return " ".join(symbol if beats == 4 else f"{symbol}:{beats:g}" for symbol, beats in steps(song))


def as_released(text):
    """How version 0.2.0 read typed chords: notes and beats, or None if it refused them."""
    found = []
    for word in re.findall(r"(?:\([^()|;]*\)|[^\s,;|])+", text):
        symbol, colon, length = word.partition(":")
        try:
            numerator, slash, denominator = (length if colon else "4").partition("/")
            beats = float(numerator) / (float(denominator) if slash else 1)
            notes = () if symbol.lower() in ("-", "nc", "n.c.", "rest", "r") else parse_chord(symbol)
        except (ValueError, ZeroDivisionError):
            return None
        if not 1 / 16 <= beats <= 1024:
            return None
        found.append((notes, beats))
    return found or None


def test_released_text_gives_the_same_notes_and_lengths_in_any_metre_and_key():
    rng, accepted = random.Random(1), 0
    names = [
        "C",
        "am",
        "A",
        "Am",
        "La",
        "la",
        "Do",
        "go",
        "F#m7",
        "B♭",
        "H7",
        "C6/9",
        "G/B",
        "E-",
        "a-7",
        "-",
        "N.C.",
        "r",
        "rest",
        "Cadd(9)",
        "Dø",
        "C5",
        "d2",
    ]
    names += ["C7(b9, #11)", "C7(b9,\n#11)", "Cx", "/", "%"]
    lengths = ["", "", "", "", ":2", ":1/2", ":1.5", ":1e1", ":٣", ":1024", ":0"]
    gaps = [" ", " ", "|", " | ", " || ", ", ", ";", "\n", "\r\n\n", "\t", "\xa0", " | | "]
    for _ in range(1500):
        words = (rng.choice(names) + rng.choice(lengths) + rng.choice(gaps) for _ in range(rng.randint(1, 7)))
        text = rng.choice(["", "| "]) + "".join(words)
        if expected := as_released(text):
            accepted += 1
            metre, key = rng.choice([None, (3, 4), (6, 8)]), rng.choice([None, parse_key("F#m")])
            song = read_sheet(text, key=key, metre=metre)
            assert [(() if name == "N.C." else parse_chord(name), n) for name, n in steps(song)] == expected
            assert song.repeats and not song.has_tempo and song.tempo_map.seconds(2) == 1
    assert accepted > 500


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("| C | % | G |", "C C G"),
        ("| C G | % | F | %% |", "C:2 G:2 C:2 G:2 F C:2 G:2 F"),
        ("C G x2 Am (x3)", "C G C G Am Am Am"),
        ("F\n\nC\nG\n2x", "F C G C G"),
        ("Am (C G) ×2", "Am C G C G"),
        ("|: C Am F G :|", "C Am F G C Am F G"),
        ("||: C :||: G :|| x3", "C C G G G"),
        ("C | G :| F", "C G C G F"),
        ("|: C |: G :| F :|", "C G G F C G G F"),
        ("|: C | G |1. Am :|2. F |", "C G Am C G F"),
        ("|: C |1 Am :|2 F ||", "C Am C F"),
        ("|: C\n[1,2. | G :|\n[3. | F |", "C G C G C F"),
        ("|: C |1. D :|2. E :|3. F |\n|: G :|", "C D C E C F G G"),
        ("C / / / G / Am /", "C G:2 Am:2"),
        ("C/// G//D", "C G:3 D:1"),
        ("| C //// | G // D // |", "C G:2 D:2"),
        ("| C . . G | | F - - - |", "C:3 G:5 F"),
        ("Time: 4/4\n| C G | Am:3 F | C D E F |", "C:2 G:2 Am:3 F:1 C:1 D:1 E:1 F:1"),
        ("Time: 6/8\nC G:2 D:1\n| C G | F / |\nC / / G / /", "C:3 G:2 D:1 C:1.5 G:1.5 F:3 C:1.5 G:1.5"),
        ("Tempo: 60\nC:1.5s G", "C:1.5 G"),
        ("Capo 2\nG D/F# Em7 Fadd9", "A E/G# F#m7 Gadd9"),
        ("Key: G, Capo: 2nd fret\nG D/F#\nI V", "A E/G# A E"),
        ("Capo III\nC\nNo capo\nC", "Eb C"),
        ("Tuning: half step down\nC", "B"),
        ("Tuning: E A D G B E\nC", "C"),
        ("Key: G\nI V vi IV ii7 bVII V/V V7/vi I/3 vii°", "G D Em C Am7 F A B7 G/B F#°"),
        ("Key: Am\ni III VII bVI V7 iv", "Am C G F E7 Dm"),
        ("Key of D\n| 1 | 6m 57 | 2-7 | b7 |\n1-4-5", "D Bm:2 A7:2 E-7 C D G A"),
        ("Key: C\nI-V\nKey: Eb\nI-V", "C G Eb Bb"),
        ("# mine\nC G # twice?\n// and\nF (let ring) (Am)\ne|--0--2--|\nC x32010\n-----", "C G F Am"),
        ("[Intro] C G\nVerse 1: Am\nChorus x2\nF\n[Verse 2]\n\nRepeat Intro", "C G Am F F Am C G"),
        ("[Chorus]\nC\nTranspose: 2\n[Chorus]\nD\n[Chorus]", "C E E"),
        ("\ufeff[ch]C[/ch]\xa0 [ch]G[/ch]\r\n", "C G"),
        ("[C]", "C"),
        ("| C % | G(x2)", "C:2 C:2 G C:2 C:2 G"),
        ("Key: C\nI/V IV/V", "C/G F/G"),
        ("Key: Eb\nCapo 1\nD G Gm", "Eb Ab G#m"),
        ("Am /G /F# F", "Am Am/G Am/F# F"),
        ("|C---|G---|", "C G"),
        ("Key: G Capo 2 Time: 3/4 | I | V |", "A:3 E:3"),
        ("Standard tuning, capo 2 (G)\nOriginal key: B\nG", "A"),
        ("Key: C\n1 5 4 1 5 4 1", "C G F C G F C"),
        ("Chorus x2\nC\n\nCapo 2\nVerse 1 C\nRepeat Chorus\nF", "C C D D G"),
        ("{c: Chorus}\n{soc}\n[C]\n{eoc}\n[G]\n{c: Chorus}\n{chorus}", "C G C"),
        ("| [C] / [G] / | [F] |", "C:2 G:2 F"),
    ],
)
def test_a_sheet_plays_as_a_musician_reads_it(text, expected):
    assert played(text) == expected
    assert not read_sheet(text).warnings


PASTED = """Paper Boats
Capo 2

[Verse 1]
G              D/F#
A day in the harbour rain
Em      C
Am I
A
Go ahead, and be a friend (x2)

Chorus:
C   G
La la la

[Verse 2]
Bad news on a Friday
"""

CHORDPRO = """{title: Paper Boats}
{key: G}
{tempo: 90}
{time: 3/4}
[G]A day in the har[D/F#]bour [*softly]rain
{comment: Chorus}
{start_of_chorus}
[C]Am I a[G]float
{end_of_chorus}
{start_of_tab}
A B
{end_of_tab}
[Em]Fold another
{transpose: 2}
{chorus}
"""


def test_lyrics_are_not_played():
    assert played(PASTED) == "A E/G# F#m D B B D A A E/G# F#m D B B"
    assert played(CHORDPRO).replace(":3", "") == "G D/F# C G Em D A"
    song = read_sheet(CHORDPRO)
    assert (song.bpm, song.metre) == (90, (3, 4))
    assert [(beat, str(key)) for beat, key in song.key_changes] == [(0, "G major"), (15, "A major")]


@pytest.mark.parametrize(
    "lyric",
    [
        "A day in the sun",
        "Am I",
        "I",
        "Do",
        "go",
        "Oh",
        "Half step closer",
        "Break a leg",
        "She said:",
        "Bad",
        "1, 2, 3, 4",
    ],
)
def test_a_short_lyric_is_no_chord(lyric):
    assert played(f"Key: C\nC G\n{lyric}\nF") == "C G F"


@pytest.mark.parametrize("typo", ["Amn", "Gn", "Cmja7", "Xm", "F#z", "C/X", "Dsu", "Emm", "J7", "G:0"])
@pytest.mark.parametrize("line", ["{}", "C {}", "{} A Am", "| {} |", "Paper [{}]boats", "[{}]", "C ({})"])
def test_a_mistyped_chord_is_never_taken_for_a_lyric(typo, line):
    with pytest.raises(InputError, match=f"^line 3: .*{re.escape(typo)}"):
        read_sheet(f"C G\nPaper boats\n{line.format(typo)}\nOn the water")


def test_tempo_metre_and_key_change_midway():
    song = read_sheet("Tempo: 120\nKey: C\nC\n| G / |\nTime: 6/8\nTempo: 3/8 = 40\nKey: Bm\nBm Em")
    assert song.chords == [(0, 2, "C"), (2, 3, "G"), (3, 6, "Bm"), (6, 9, "Em")]
    assert song.downbeats_s.tolist() == [0, 2, 3, 6]
    assert [(beat, str(key)) for beat, key in song.key_changes] == [(0, "C major"), (6, "B minor")]


def test_a_sheet_can_lie_on_a_recording():
    song = read_sheet("Tempo: 60\nStart: 0:02.5\nLoop: no\nTuning: 432 Hz\nPickup: G /\n| C |")
    assert song.chords == [(0, 0.5, "N.C."), (0.5, 2.5, "G"), (2.5, 6.5, "C")]
    assert not song.repeats and song.tuning_cents == pytest.approx(-31.77, abs=0.01)


def test_the_key_and_metre_that_are_given_hold_unless_the_sheet_has_its_own():
    given = {"key": parse_key("D"), "metre": (3, 4)}
    assert played("I V", **given) == "D:3 A:3"
    assert played("Key: C\nTime: 4/4\nI V", **given) == "C G"


@pytest.mark.parametrize("stated", ["G", "A"])
def test_with_a_capo_the_key_is_the_one_that_sounds(stated):
    assert str(read_sheet(f"Key: {stated}\nCapo 2\nG C D Em").key) == "A major"


def test_any_symbol_can_be_transposed():
    for suffix in [quality.suffix for quality in QUALITIES.values()] + ["(b5)", "o7", "add9/E", "m/Sol"]:
        for root, semitones in (("F#", 1), ("C", 2), ("Sol", -2), ("H", 5)):
            moved = {(note + semitones) % 12 for note in parse_chord(root + suffix)}
            assert {note % 12 for note in parse_chord(transposed(root + suffix, semitones))} == moved


@pytest.mark.parametrize(
    ("text", "options", "warning"),
    [
        ("| C G | Am |", {}, "Time: 4/4"),
        ("C G", {"metre": (6, 8)}, "no bar of 6/8"),
        ("C - G - Am", {}, "each - is a rest"),
        ("Intro: C - G", {}, "line 1: a dash"),
        ("C G\nPaper boats", {}, "line 1: lyrics do not say"),
        ("C G\nPlan B", {}, "line 2: 'Plan B' is read as words"),
        ("C G\n\nCao Gao", {}, "'Cao Gao' is read as words"),
        ("C G\nLa la la", {}, "'la' is played as a chord"),
        ("C (2 bars) G", {}, "'(2 bars)' is passed over"),
        ("Play it with a capo on 2\nC G", {}, "is passed over"),
        ("C G\n\nBass notes: C B", {}, "line 3: the chords after 'Bass notes' are played"),
        ("| C G F | % |", {}, "2 + 1 + 1"),
        ("| C / / | G |", {}, "3 beats where the metre has 4"),
        ("C / G / Am", {}, "no whole bars"),
        ("Key: C\n1 5 6 4", {}, "6m"),
        ("Key: C\nI V", {"key": parse_key("D")}, "own key"),
        ("Time: 6/8\nTempo: 60\nC", {}, "3/8 = 60"),
        ("Tempo: slowly\nC", {}, "passed over"),
        ("Tuning: DADGAD\nC", {}, "passed over"),
        ("[A]\n| C | G |", {}, "played as a chord"),
        ("C G\n[Chorus]\nPaper boats", {}, "has no chords"),
        ("Do Sol x2", {}, "D diminished"),
    ],
)
def test_what_may_be_meant_otherwise_gets_a_warning(text, options, warning):
    assert any(warning in found for found in read_sheet(text, **options).warnings)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\nI V vi IV", "line 2: .*--key.*Key:"),
        ("C Amn7", "line 1: .*Did you mean 'Am7'"),
        ("C IV", "line 1: 'IV' stands among lettered chords"),
        (" | ", "no chords"),
        ("Am I", "no chords"),
        ("% C", "line 1: % repeats"),
        ("x2", "line 1: .*nothing to repeat"),
        ("C x0", "line 1: .*play nothing"),
        ("C\n|: G\nF", "line 2: this repeat never ends"),
        ("|: C |1. G |", "line 1: the first ending never ends"),
        ("|: C |2. G :|", "line 1: the endings are out of order"),
        ("| C:4 G | % |", "line 1: the bar is full"),
        ("C\nD.S. al Coda", "line 2: .*cannot be followed"),
        ("C\nPaper [G boats [F]float", "line 2: .*square brackets"),
        ("Key: X\nC", "line 1: 'X' is not a key"),
        ("Tempo: 5000\nC", "line 1: bpm must be"),
        ("Time: 4/5\nC", "line 1: .*not a metre"),
        ("Capo 99\nC", "line 1: .*not a fret"),
        ("C\nPickup: G", "line 2: a pickup"),
        ("|: |: |: C :| x99 :| x99 :| x99", "line 1: .*50,000"),
        ("[Verse] x999999999\nC", "line 1: .*50,000"),
    ],
)
def test_mistakes_are_named_with_their_line(text, message):
    with pytest.raises(InputError, match=message):
        read_sheet(text)


PIECES = [
    "C",
    "Am",
    "F#m7",
    "G/B",
    "La",
    "N.C.",
    "I",
    "vi",
    "bVII",
    "1",
    "6m",
    "57",
    "%",
    "%%",
    "/",
    "//",
    ".",
    "-",
    "|",
    "||",
    "|:",
    ":|",
    "1.",
    "2.",
    "[1",
    "x2",
    "(x3)",
    "x0",
    "x99999",
    "(",
    ")",
    "[",
    "]",
    "{",
    "}",
    "[C]",
    "[Verse]",
    "Chorus:",
    "Pickup:",
    "Key:",
    "G",
    "Tempo:",
    "90",
    "bpm",
    "Time:",
    "6/8",
    "Capo",
    "2",
    "Start:",
    "Loop:",
    "no",
    "Tuning:",
    "cents",
    ":2",
    ":1.5s",
    "{soc}",
    "{eoc}",
    "{chorus}",
    "{transpose:3}",
    "#",
    "♩",
    "=",
    "boats",
    "\x00",
    "�",
    "٣",
    "²",
    "1e999",
]


def test_any_text_gives_a_song_or_one_clear_error():
    rng, songs = random.Random(2), 0
    for _ in range(1500):
        pool = rng.sample(PIECES, 4) + ["C", "G"] * 2
        text = "".join(
            rng.choice(pool) + rng.choice([" ", " ", " ", "", "\n"]) for _ in range(rng.randint(0, 12))
        )
        with suppress(InputError):
            song = read_sheet(text, key=rng.choice([None, parse_key("Eb")]))
            songs += 1
            assert all(0 < beats < 1e7 for _, beats in steps(song)), text
            assert all(symbol == "N.C." or parse_chord(symbol) for symbol in {s for _, _, s in song.chords})
    assert songs > 300


def test_the_manuals_sheets_are_read():
    pages = ((ROOT / "docs" / name).read_text(encoding="utf-8") for name in ("chords.md", "analyse.md"))
    sheet, chart = (read_sheet(re.search(r"```chords\n(.*?)```", page, re.S)[1]) for page in pages)
    assert (str(sheet.key), sheet.end_beat) == ("A major", 4 * (6 + 4 + 8 + 4 + 8))
    assert chart.duration_s == pytest.approx(24, abs=0.01) and not chart.warnings
