"""Karaoke and UltraStar files as they are found."""

import mido
import pytest

from bridge.files.lyrics import midi_lyrics
from bridge.files.midi import load_smf
from bridge.files.ultrastar import read_ultrastar
from effects import InputError

SONG = "#ARTIST:Zoë\n#TITLE:Łza\n#MP3:a b.mp3\n#BPM:300\n#GAP:500\n"
SONG += ": 0 4 0 Hel\n* 4 4 -5 lo \n- 10\nR 20 2 0 yo\n: 24 4 14 ~\nE\nnotes"


def words(lines):
    return ["".join(each.text for each in line).strip() for line in lines]


def ultrastar(tmp_path, text, encoding="utf-8"):
    (tmp_path / "song.txt").write_bytes(text.encode(encoding))
    return read_ultrastar(tmp_path / "song.txt")


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (SONG, "utf-8"),
        (SONG.replace("\n", "\r\n\r\n"), "utf-8-sig"),
        (SONG.replace("#BPM:300", "#bpm: 300,00 "), "utf-16"),
        (f"#ENCODING:CP1250\n{SONG}", "cp1250"),
        (
            SONG.replace("- 10\nR 20", "- 10 18\nR 2")
            .replace(": 24", ": 6")
            .replace("#GAP", "#RELATIVE:yes\n#GAP"),
            "utf-8",
        ),
        (SONG.replace(": 0", "P1\n: 0").replace("E\n", "P 2\n: 0 4 3 other\nE\n"), "utf-8"),
    ],
)
def test_ultrastar(tmp_path, text, encoding):
    song = ultrastar(tmp_path, text, encoding)
    assert (song.title, song.audio, words(song.lyrics)) == ("Zoë – Łza", "a b.mp3", ["Hello", "yo"])
    assert song.targets == [pytest.approx(each) for each in ((60, 0.5, 0.7), (55, 0.7, 0.9), (74, 1.7, 1.9))]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("Just the words", "no #BPM"),
        (SONG.replace("300", "fast"), "#BPM must be a number"),
        (SONG.replace("300", "0"), "above 0"),
        (SONG.replace("* 4 4 -5", "* 4 4"), "line 7"),
        ("#BPM:100\nF 0 1 0 a", "no notes"),
    ],
)
def test_a_faulty_ultrastar_file_is_refused(tmp_path, text, said):
    with pytest.raises(InputError, match=said):
        ultrastar(tmp_path, text)


@pytest.mark.parametrize(
    ("kind", "texts", "lines"),
    [
        ("text", ["@TTitle", "\\Grü", "ne", " Au", "/und", " so"], ["Grüne Au", "und so"]),
        ("lyrics", ["Grü", "ne ", "Au", "\r", "und ", "so\n"], ["Grüne Au", "und so"]),
        ("lyrics", ["Grü-", "ne", "Au", *["lalalalala"] * 4], ["Grüne Au" + " lalalalala" * 3, "lalalalala"]),
        ("text", ["Sequenced by someone"], []),
    ],
)
def test_a_midi_files_words(tmp_path, kind, texts, lines):
    file = mido.MidiFile()
    file.add_track().extend(mido.MetaMessage(kind, text=each, time=240) for each in texts)
    file.save(tmp_path / "song.kar")
    assert words(midi_lyrics(load_smf(tmp_path / "song.kar"))) == lines
