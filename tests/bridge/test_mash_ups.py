"""What a remix finds by itself: tempo, key, warps, transpositions and chords."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import soundfile

from bridge.remix.harmony import shortest_way
from bridge.remix.heard import counting_factor, on_grid
from bridge.remix.pieces import Warped
from bridge.songs.map_file import write_map
from effects import InputError, analyse
from effects.music.key import parse_key
from effects.music.song_map import SongMap
from tests.support.band import RATE, band, steady
from tests.support.remixes import arrangement_of, mixed, write_remix
from tests.support.signals import db, notes_heard, part, rms, sine, vowel

DRIFTING_S = 0.4 + np.cumsum([0, *np.linspace(0.58, 0.54, 22)])
AUTO = "source_bpm = 'auto'\ntranspose_semitones = 'auto'\n"
C_MAJOR, D_MAJOR = "source = 'c.wav'\n", "source = 'd.wav'\n"


@pytest.fixture(scope="module")
def songs(tmp_path_factory):
    """One on a machine's grid of 120 bpm from 0.5 s, and one that speeds up, with a pickup of two beats."""
    folder = tmp_path_factory.mktemp("songs")
    soundfile.write(folder / "c.wav", band(steady(120, 24), "C F G C"), RATE, "FLOAT")
    soundfile.write(folder / "d.wav", band(DRIFTING_S, "D G A D", pickup=2), RATE, "FLOAT")
    soundfile.write(folder / "voice.wav", np.tile(vowel(1, RATE, formants=((500, 500),)), 9), RATE, "FLOAT")
    return folder


@pytest.fixture(autouse=True)
def files(songs, tmp_path, monkeypatch):
    shutil.copytree(songs, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("VOCALBOARD_CACHE", str(songs.with_name("songs-cache")))


def arranged(*tracks, top=""):
    return arrangement_of(write_remix(*tracks, top=top))


def clip_of(arrangement, track=0, number=0):
    return arrangement.lanes[track].placed.clips[number]


def test_one_song_is_warped_and_transposed_onto_another_downbeat_to_downbeat():
    heard = mixed(C_MAJOR + AUTO, D_MAJOR + AUTO)
    assert (
        "The remix is at 120 bpm, from c.wav." in heard.told
        and "The remix is in C major, from c.wav." in heard.told
    )
    assert any(text.startswith("d is warped to 120 bpm") and "by -2 semitones" in text for text in heard.told)
    assert all("peaks above" in warning for warning in heard.warnings)
    # It is in time already, so it is only moved: by a bar, which leaves room for the other's pickup.
    source = soundfile.read("c.wav", dtype="f4")[0]
    lag = int(np.flatnonzero(heard["c"])[0]) - int(np.flatnonzero(source)[0])
    assert lag / RATE == pytest.approx(1.5, abs=0.005)
    for name in "cd":
        song = analyse(heard[name], RATE)
        assert str(song.key) == "C major" and song.downbeats_s[:5] == pytest.approx(
            [2, 4, 6, 8, 10], abs=0.008
        )
        assert song.beats_s == pytest.approx(np.round(2 * song.beats_s) / 2, abs=0.008)
    assert rms(part(heard["d"], 1, 1.9, RATE)) > 0.02  # the pickup


def test_stems_of_a_song_share_one_map_and_their_drums_are_not_transposed():
    stems = [f"{D_MAJOR}{AUTO}stem = '{stem}'" for stem in ("harmonic", "residual", "percussive")]
    arrangement = arranged(*stems, top="bpm = 100\nkey = 'A minor'")
    warps = [
        next(sound.warp for sound in lane.sounds if isinstance(sound, Warped))
        for lane in arrangement.lanes[:3]
    ]
    assert warps[0] == warps[1] and warps[0].pins == warps[2].pins
    assert [warp.semitones for warp in warps] == [-2, -2, 0]


def test_warped_stems_sum_to_the_level_of_the_warped_song():
    soundfile.write("short.wav", band(steady(120, 8), "C F"), RATE, "FLOAT")
    track = "source = 'short.wav'\nsource_bpm = 'auto'\n"
    stems = mixed(
        *(f"{track}stem = '{stem}'" for stem in ("harmonic", "residual", "percussive")), top="bpm = 132"
    )
    assert db(rms(stems["mix"]) / rms(mixed(track, top="bpm = 132")["mix"])) == pytest.approx(0, abs=0.4)


def test_the_vocoder_sings_the_bands_chords_where_its_clips_put_them():
    heard = mixed(
        "source = 'voice.wav'\npreset = 'vocoder'\nchords = 'auto'",
        f"{D_MAJOR}mute = true",
        f"{C_MAJOR}source_bpm = 'auto'\n"
        f"clip = [{{from = 'bar 3', to = 'bar 5'}}, {{from = 'bar 2', to = 'bar 3'}}]",
        top="bpm = 120",
    )
    sung = [notes_heard(part(heard["voice"], at_s + 0.5, at_s + 1.5, RATE), RATE) for at_s in (0, 2, 4, 6)]
    assert sung == [[55, 59, 62], [48, 52, 55], [53, 57, 60], []]


def test_the_bands_chords_follow_its_transposition_and_its_corrections():
    correction = "chord = [{from = 'bar 2 beat 3', to = 'bar 3', symbol = 'Em7'}]"
    arrangement = arranged(f"{D_MAJOR}{AUTO}start = 'bar 3'\n{correction}", top="bpm = 120\nkey = 'C'")
    chords = [(round(chord.start_s, 2), chord.symbol) for chord in arrangement.chords]
    assert chords[chords.index((6, "F")) :][:3] == [(6, "F"), (7, "Dm7"), (8, "G")]


def test_the_grid_follows_a_song_that_is_not_warped_and_typed_chords_follow_the_grid():
    arrangement = arranged(
        f"{C_MAJOR}source_bpm = 'auto'\nchords = 'C G'", f"{D_MAJOR}start_s = 0.5", top="bpm = 'auto'"
    )
    bar_lines_s = [arrangement.tempo_map.bar_line_s(bar) for bar in range(5)]
    assert bar_lines_s == pytest.approx(0.5 + DRIFTING_S[2::4][:5], abs=0.008)
    assert clip_of(arrangement, 1).start_s == 0.5 and not clip_of(arrangement, 1).timing.pinned
    assert [clip_of(arrangement).timing.remix_s(at_s) for at_s in (0.5, 2.5, 4.5)] == pytest.approx(
        bar_lines_s[:3], abs=0.005
    )
    chords = arrangement.lanes[0].notes.played.chords
    assert [start_s for start_s, _, symbol in chords if symbol != "N.C."][:4] == pytest.approx(
        bar_lines_s[:4]
    )


@pytest.mark.parametrize(
    ("lines", "bpm", "source_s", "remix_beats"),
    [
        ("", 65, 4.5, 4),  # by half its count
        ("", 230, 4.5, 16),
        ("start = 'bar 3'\nfrom_s = 2.1", 120, 2.5, 8),  # what comes before a downbeat is a pickup
        ("start = 'bar 3'\nfrom = 'bar 2 beat 2'", 120, 3, 8),
        ("downbeat_s = 1.02", 120, 1, 4),
    ],
)
def test_where_a_moment_of_a_warped_song_lands(lines, bpm, source_s, remix_beats):
    timing = clip_of(arranged(f"{C_MAJOR}source_bpm = 'auto'\n{lines}", top=f"bpm = {bpm}")).timing
    assert timing.remix_s(source_s) == pytest.approx(remix_beats * 60 / bpm, abs=0.008)


def test_a_warped_loop_is_cut_to_whole_bars():
    clip = clip_of(
        arranged(f"{C_MAJOR}source_bpm = 'auto'\nto_s = 4.3\nloop = 3", top="bpm = 60\nmetre = '2/4'")
    )
    assert (clip.start_s, clip.end_s) == pytest.approx((0, 12))


def test_a_file_that_is_whole_bars_long_loops_whole_wherever_its_downbeat_is_heard():
    soundfile.write("loop.wav", band(steady(95, 8, 0), "", tail_s=0), RATE, "FLOAT")
    timing = clip_of(
        arranged("source = 'loop.wav'\nsource_bpm = 'auto'\nloop = 3\ndownbeat_s = 1.26", top="bpm = 120")
    ).timing
    assert (timing.from_s, timing.time_s(timing.part_s)) == pytest.approx((0, 4), abs=0.01)


def test_stems_and_clips_of_one_song_stay_together_whoever_waits_for_a_pickup():
    warped = "source_bpm = 'auto'\n"
    arrangement = arranged(C_MAJOR, C_MAJOR + warped, D_MAJOR + warped)
    assert clip_of(arrangement, 1).timing.remix_s(4.5) == pytest.approx(4.5, abs=0.005)
    split = "clip = [{to_s = 3.9}, {from_s = 3.9}]"  # just after a downbeat
    arrangement = arranged(C_MAJOR + warped, f"{D_MAJOR}{warped}{split}", top="bpm = 120")
    (cut,) = arrangement.lanes[1].cuts
    landed_s = [clip_of(arrangement).timing.remix_s(0.5), cut.clip.timing.remix_s(DRIFTING_S[2])]
    assert landed_s == pytest.approx([2, 2], abs=0.008)


@pytest.mark.parametrize(
    ("lines", "top", "is_out"),
    [
        ("", "", False),
        ("clip = [{from = 'bar 2', to = 'bar 6'}]", "", False),
        ("start_s = 0.2", "bpm = 120", True),
        ("to_s = 4.2\nloop = 3", "", True),
    ],
)
def test_an_unstretched_track_that_is_out_of_time_with_the_warped_ones_is_named(lines, top, is_out):
    warnings = arranged(C_MAJOR + lines, f"{D_MAJOR}source_bpm = 'auto'", top=top).warnings
    assert any(warning.startswith("c is out of time") for warning in warnings) == is_out


def test_an_empty_file_beside_a_warped_song_is_no_trouble():
    soundfile.write("empty.wav", np.zeros(0), RATE)
    assert arranged("source = 'empty.wav'", C_MAJOR + AUTO).grid.bpm == 120


def test_an_acapella_file_gives_neither_the_key_nor_the_chords():
    arrangement = arranged(
        f"{D_MAJOR}{AUTO}keep_formants = true",
        C_MAJOR + AUTO,
        "source = 'voice.wav'\nchords = 'auto'\n" + AUTO,
    )
    assert str(arrangement.key) == "C major" and "The band's chords are those of c." in arrangement.findings


def test_each_guess_can_be_corrected():
    counted = arranged(f"{C_MAJOR}source_bpm = 'about 118'", top="bpm = 65")
    assert clip_of(counted).timing.remix_s(4.5) == pytest.approx(8 * 60 / 65, abs=0.01)
    keyed = arranged(C_MAJOR, f"{D_MAJOR}{AUTO}source_key = 'F# minor'")
    assert clip_of(keyed, 1).semitones == 3
    write_map(
        Path("map.toml"),
        SongMap.of_recording(9, [(1 + beat * 0.75, beat % 4 + 1) for beat in range(9)]),
        overwrite=False,
    )
    mapped = arranged(
        "source = 'voice.wav'\nsong = 'map.toml'\nsource_bpm = 'auto'\nfrom = 'bar 1'", top="bpm = 90"
    )
    assert clip_of(mapped).timing.remix_s(4) == pytest.approx(4 * 60 / 90)


def test_songs_that_are_tuned_apart_are_brought_together():
    soundfile.write("sharp.wav", band(steady(120, 16), "G C D G", cents=30), RATE, "FLOAT")
    arrangement = arranged(C_MAJOR, "source = 'sharp.wav'\ntranspose_semitones = 'auto'")
    assert clip_of(arrangement, 1).semitones == pytest.approx(4.7, abs=0.05)


def test_what_cannot_be_found_is_said():
    soundfile.write("tone.wav", sine(440, 3, RATE), RATE)
    warnings = " ".join(arranged(f"source = 'tone.wav'\nchords = 'auto'\n{AUTO}").warnings)
    for said in ("tempo is 120", "no key was heard in any", "no chords", "not warped", "not transposed"):
        assert said in warnings


@pytest.mark.parametrize(
    ("tracks", "said"),
    [
        (["source_bpm = 'fast'"], 'source_bpm must be a number without quotes, or "auto"'),
        (["source_key = 'H-dur'"], "is not a key"),
        (
            [f"{AUTO}downbeat_s = 1", f"{AUTO}downbeat_s = 2"],
            "track 2: another track of its song has another downbeat_s",
        ),
        (["chord = [{from_s = 1, to_s = 2, symbol = 'Xq'}]"], "chord 1: 'Xq' is not a chord"),
        ([f"{AUTO}downbeat_s = 90"], "after the song's end"),
        (["from = 'bar 0'"], "before the source begins"),
        (["song = 'gone.wav'"], "gone.wav"),
    ],
)
def test_mistakes_are_named(tracks, said):
    with pytest.raises(InputError, match=said):
        arranged(*(C_MAJOR + lines for lines in tracks))


@pytest.mark.parametrize(
    ("key", "to", "semitones"),
    [("Am", "C", 0), ("B", "C", 1), ("C", "G", -5), ("Em", "F", -2), ("F#", "C", -6)],
)
def test_the_shortest_way_between_keys(key, to, semitones):
    assert shortest_way(parse_key(key), parse_key(to)) == semitones


def test_the_nearest_count_is_by_ratio():
    assert [counting_factor(100, bpm) for bpm in (70, 71, 141, 142)] == [0.5, 1, 1, 2]


def test_a_short_bar_is_filled_so_that_later_downbeats_are_on_bar_lines():
    places = [1, 2, 3, 4] * 2 + [1, 2] + [1, 2, 3, 4] * 2
    song = SongMap.of_recording(10, [(beat / 2, place) for beat, place in enumerate(places)])
    assert [on_grid(song, 1).beats(at_s) for at_s in song.beats_s[7:12]] == pytest.approx([7, 8, 10, 12, 13])
