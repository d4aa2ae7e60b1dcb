"""A song as a saved map, a chart and a MIDI file."""

import random
import re
from bisect import bisect_right
from dataclasses import replace

import mido
import numpy as np
import pytest

from bridge import read_midi
from bridge.songs.chart import chart_of
from bridge.songs.export import write_song_midi
from bridge.songs.map_file import map_text, read_map, write_map
from effects.core.errors import InputError
from effects.music.chord_symbols import parse_chord
from effects.music.key import parse_key
from effects.music.sheet import read_sheet
from effects.music.song_map import SongMap
from tests.support.songs import made_up_song

SEEDS = range(16)
KINDS = {
    "steady": {},
    "changing": {"changes": True},
    "human": {"changes": True, "drift": 0.004},
    "free": {"changes": True, "has_beat": False},
}
kinds = pytest.mark.parametrize("kind", KINDS)


def assert_same_chords(found, song, within_s):
    """Those that are shorter than that may be missing."""
    ours, theirs = ([c for c in each.chords if c[1] - c[0] > 0.02] for each in (found, song))
    assert [symbol for _, _, symbol in ours] == [symbol for _, _, symbol in theirs]
    np.testing.assert_allclose([end_s for _, end_s, _ in ours], [c[1] for c in theirs], atol=within_s, rtol=0)


def keys_of(song):
    return [key for _, key in song.key_changes]


@pytest.fixture
def saved(tmp_path):
    """Reads a map, after putting lines in place of those that match each pattern."""

    def read(song, *edits):
        text = map_text(song)
        for pattern, new in edits:
            text, count = re.subn(pattern, new, text, count=1, flags=re.M)
            assert count
        (tmp_path / "song.toml").write_text(text, encoding="utf-8")
        return read_map(tmp_path / "song.toml")

    return read


@kinds
def test_a_map_comes_back_as_it_was_saved(kind, saved):
    for seed in SEEDS:
        song = made_up_song(seed, **KINDS[kind])
        found = saved(song)
        assert_same_chords(found, song, 1e-4)
        np.testing.assert_allclose(found.beats_s, song.beats_s, atol=1e-4, rtol=0)
        np.testing.assert_allclose(found.downbeats_s, song.downbeats_s, atol=1e-4, rtol=0)
        assert (keys_of(found), found.metre, found.tuning_cents) == (
            keys_of(song),
            song.metre,
            song.tuning_cents,
        )
        assert found.bpm == pytest.approx(song.bpm, abs=0.01) and not found.repeats


def test_a_map_holds_any_metre_and_any_title(tmp_path):
    song = read_sheet("Time: 6/8\nTempo: 90\nPickup: G\nC F\nTime: 2/2\nG")
    write_map(tmp_path / "song.toml", song, title='a"\nbpm = 1\udcff', overwrite=False)
    found = read_map(tmp_path / "song.toml")
    assert [metre[1:] for metre in found.tempo_map.metres] == [(6, 8), (2, 2)] and found.repeats
    np.testing.assert_allclose(found.beats_s, song.beats_s, atol=1e-4)


BEATS_S = [1.0, 1.5, 2.01, 2.5, 3.0, 3.49, 4.0, 4.5, 5.0, 5.51, 6.0, 6.5]
SONG = SongMap.of_recording(
    8,
    [(at_s, index % 4 + 1) for index, at_s in enumerate(BEATS_S)],
    [(1, "C"), (3, "Am"), (5, "G")],
    [(0, parse_key("C"))],
    other_bpm=60,
)


def setting(name, value):
    return f"^{name} = .*", f"{name} = {value}"


def test_chords_key_and_tuning_can_be_corrected(saved):
    song = saved(SONG, ('3.0, "Am"', '3.49, "F maj7"'), setting("key", '"Am"'), setting("tuning_cents", -20))
    assert song.chords[1:3] == [(1, 3.49, "C"), (3.49, 5, "Fmaj7")]
    assert (str(song.key), song.tuning_cents) == ("A minor", -20)


@pytest.mark.parametrize(
    ("edits", "bpm", "downbeats_s", "a_beat_s"),
    [
        ([setting("bpm", 60)], 60, [1, 5], 2.01),
        ([setting("bpm", 240)], 240, [1, 2.01, 3, 4, 5, 6], 1.755),
        ([setting("bpm", 100)], 100, [1, 3.4, 5.8], 1.6),
        ([setting("bpm", 120.1)], 120.1, [1, 2.998, 4.997], 1.999),
        ([setting("metre", '"3/4"')], 120, [1, 2.5, 4, 5.51], 2.01),
        ([setting("first_downbeat_s", 1.5)], 120, [1.5, 3.49, 5.51], 1),
        ([setting("first_downbeat_s", 1.03)], 120, [1.03, 3.03, 5.03], 2.04),
        ([setting("bpm", 60), setting("first_downbeat_s", 2.01)], 60, [2.01, 6], 3),
        ([("6.0, 6.5", "6.0, 6.52")], 119.57, [1, 3, 5], 6.52),
        ([("6.0, 6.5", "6.0, 6.52"), setting("metre", '"2/4"')], 119.57, [1, 2.01, 3, 4, 5, 6], 6.52),
        ([(r"^pickup(.|\n)*", "")], 120, [1, 3, 5, 7], 2),
    ],
)
def test_the_beat_can_be_corrected_and_the_chords_stay(saved, edits, bpm, downbeats_s, a_beat_s):
    song = saved(SONG, *edits)
    assert song.bpm == pytest.approx(bpm, abs=0.01) and song.chords == SONG.chords
    np.testing.assert_allclose(song.downbeats_s, downbeats_s, atol=1e-3)
    assert min(abs(song.beats_s - a_beat_s)) < 1e-3
    np.testing.assert_allclose(saved(song).counted_beats, song.counted_beats, atol=1e-3)


def test_a_beat_can_be_taken_away_or_given(saved):
    free = saved(SONG, setting("bpm", '"none"'))
    assert free.bpm is None and free.chords == SONG.chords
    given = saved(free, setting("bpm", '90\nmetre = "3/4"\nfirst_downbeat_s = 0.5'))
    assert given.downbeats_s.tolist() == pytest.approx([0.5, 2.5, 4.5, 6.5]) and given.chords == SONG.chords


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (setting("version", 2), "version 2, from a newer Vocalboard"),
        (("^version.*", ""), "version = 1"),
        (("^bpm", "tempo"), "unknown key 'tempo'"),
        (("^tuning_cents", "tuning_cent"), "Did you mean 'tuning_cents'"),
        (setting("bpm", '"fast"'), "bpm must be a number"),
        (setting("bpm", "nan"), "bpm must be a number"),
        (setting("key", '"X"'), "not a key"),
        (setting("metre", 3), "metre must be"),
        (setting("first_downbeat_s", 99), "from 0 to 8"),
        (('"Am"', '"Amn"'), "the chord at 3 s: .*Did you mean 'Am'"),
        (('3.0, "Am"', '0.5, "Am"'), "in order"),
        (('5.0, "G"', '9.0, "G"'), "past the end"),
        (("3.49", "2.49"), "the beat at 2.49 s cannot follow"),
        ((r"\[3.0, 3.49", '["3/4", 3.0, 3.49'), "bar 2: it is marked 3/4"),
        (('^bpm.*\nmetre = "4', 'bpm = "none"\nmetre = "3'), "metre needs a tempo"),
        ((r"(?s).*", "version = 1\nchain = []"), "not a song map"),
    ],
)
def test_a_mistake_in_a_map_is_named(saved, edit, message):
    with pytest.raises(InputError, match=f"song.toml: .*{message}"):
        saved(SONG, edit)


VALUES = ["0", "-1", "0.001", "2.5", "7.99", "10", "1000", "1e300", "9" * 400, "nan", "true", '""', '"none"']
VALUES += ['"C"', '"7/8"', '"99/1"', '"1/32"', "[]", "[[]]", "[1.0]", "{}", "1979-05-27", "", ",", "]"]


def test_any_map_gives_a_song_or_one_clear_error(tmp_path):
    rng, path, songs = random.Random(3), tmp_path / "any.toml", 0
    parts = re.split(r'("[^"\n]*"|\d[\d.]*)', re.sub("#.*", "", map_text(SONG)))
    for _ in range(300):
        changed = list(parts)
        for _ in range(rng.randint(1, 2)):
            at = rng.randrange(3, rng.choice((16, len(parts))), 2)
            changed[at] = rng.choice(
                [rng.choice(VALUES), f"{rng.uniform(0, 8):.2f}", str(rng.randint(10, 300))]
            )
        path.write_text("".join(changed), encoding="utf-8")
        try:
            song = read_map(path)
        except InputError as error:
            assert str(path) in str(error)
            continue
        songs += 1
        assert read_sheet(chart_of(song)).duration_s == pytest.approx(song.duration_s, abs=0.06)
    assert songs > 30


@pytest.mark.parametrize(
    ("kind", "within_s"), [("steady", 0.004), ("changing", 0.025), ("human", 0.06), ("free", 0.001)]
)
def test_a_chart_is_read_back_whole(kind, within_s):
    for seed in SEEDS:
        song = made_up_song(seed, **KINDS[kind])
        found = read_sheet(chart_of(song, "1 | C\nG"))
        assert_same_chords(found, song, within_s)
        assert (keys_of(found), found.has_tempo) == (keys_of(song), song.has_tempo)
        assert (found.tuning_cents, found.repeats, found.warnings) == (song.tuning_cents, False, ())
        assert all(min(abs(found.downbeats_s - at_s)) < within_s for at_s in song.downbeats_s)


@pytest.mark.parametrize(("drift", "within_s"), [(0, 0.004), (0.002, 0.06)])
def test_a_chart_does_not_drift_in_ten_minutes(drift, within_s):
    song = made_up_song(5, bars=500, drift=drift)
    chart = chart_of(song)
    assert song.duration_s > 600 and (drift or chart.count("Tempo:") + chart.count("bpm)") == 1)
    assert_same_chords(read_sheet(chart), song, within_s)


def test_a_chart_says_what_is_unsure():
    assert "Half that tempo, 60 bpm" in chart_of(SONG) and "| C | Am | G |" in chart_of(SONG)
    for duration_s in (0, 3):
        chart = chart_of(SongMap.of_recording(duration_s))
        assert "no steady beat, no key" in chart and not read_sheet(chart).has_tempo


def laid_in_a_daw(path, end_s):
    """The times of the bar lines, by mido's account of the file; and its messages, timed in seconds."""
    file, tick, at_s = mido.MidiFile(path), 0, 0.0
    tempos, metres, messages = [], [], []
    for by_tick, message in zip(file.merged_track, file, strict=True):
        tick, at_s = tick + by_tick.time, at_s + message.time
        messages.append((at_s, message))
        if message.type == "set_tempo":
            tempos.append((tick, at_s, message.tempo))
        elif message.type == "time_signature":
            metres.append((tick, 4 * file.ticks_per_beat * message.numerator // message.denominator))
    bar_lines = [0]
    bar_lines_s = [0.0]
    while bar_lines_s[-1] < end_s:
        bar_lines.append(bar_lines[-1] + [ticks for start, ticks in metres if start <= bar_lines[-1]][-1])
        start, start_s, tempo = tempos[bisect_right(tempos, (bar_lines[-1], np.inf)) - 1]
        bar_lines_s.append(start_s + mido.tick2second(bar_lines[-1] - start, file.ticks_per_beat, tempo))
    assert {start for start, _ in metres} <= set(bar_lines)
    return np.array(bar_lines_s), messages


@kinds
def test_a_midi_file_has_its_bar_lines_on_the_downbeats(kind, tmp_path):
    for seed, bars in [*((seed, 6) for seed in SEEDS), (5, 300)]:
        song = made_up_song(seed, bars=bars, **KINDS[kind])
        write_song_midi(tmp_path / "song.mid", song, overwrite=True)
        bar_lines_s, messages = laid_in_a_daw(tmp_path / "song.mid", song.duration_s)
        downbeats_s = song.downbeats_s[song.downbeats_s > 0.015]
        if song.has_tempo:
            laid_s = bar_lines_s[(bar_lines_s > downbeats_s[0] - 0.001)][: len(downbeats_s)]
            np.testing.assert_allclose(laid_s, downbeats_s, atol=0.001, rtol=0)
        markers = [(at_s, m.text.encode("latin-1").decode()) for at_s, m in messages if m.type == "marker"]
        assert markers == [(pytest.approx(at_s, abs=0.002), symbol) for at_s, _, symbol in song.chords]
        assert [parse_key(m.key) for _, m in messages if m.type == "key_signature"] == keys_of(song)
        assert all(60e6 / m.tempo <= 1000 for _, m in messages if m.type == "set_tempo")
    struck = [(m.time, m.note) for m in read_midi(tmp_path / "song.mid") if m.type == "note_on"]
    chords = [(at_s, parse_chord(symbol)) for at_s, _, symbol in song.chords if symbol != "N.C."]
    np.testing.assert_allclose(
        struck, [(at_s, n) for at_s, notes in chords for n in notes], atol=0.002, rtol=0
    )


def test_every_key_has_a_midi_signature(tmp_path):
    keys = [
        (tonic + shift, parse_key("C")._replace(tonic=tonic, mode=mode))
        for tonic in range(12)
        for shift, mode in ((0, "major"), (0.5, "minor"))
    ]
    song = replace(SONG, key_changes=tuple(keys))
    write_song_midi(tmp_path / "song.mid", song, overwrite=False)
    written = [parse_key(m.key) for m in mido.MidiFile(tmp_path / "song.mid") if m.type == "key_signature"]
    assert written == keys_of(song)
