"""Parts, loops, fades, pitch and tempo in a remix, and what is kept between renders."""

import os
from pathlib import Path

import mido
import numpy as np
import pytest
import soundfile

from bridge import render_remix
from bridge.files.reader import AudioReader
from bridge.remix import sources
from bridge.remix.times import span_of
from effects import InputError
from effects.music.tempo_map import Metre, Tempo, TempoMap
from tests.support.cli import succeeds
from tests.support.remixes import arrangement_of
from tests.support.signals import RATE, cents_off, clicks_s, error_db, noise, part, rms, sine, spectrum, vowel


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("VOCALBOARD_CACHE", str(tmp_path / "cache"))
    soundfile.write("noise.wav", noise(5), RATE, "FLOAT")
    soundfile.write("tone.wav", sine(440, 2), RATE, "FLOAT")
    soundfile.write("ones.wav", np.full(4 * RATE, 0.5), RATE, "FLOAT")
    hit = noise(0.6) * np.exp(-np.arange(round(0.6 * RATE)) / 200)
    soundfile.write("beat.wav", np.concatenate([np.zeros(RATE // 4), *[hit] * 8]), RATE, "FLOAT")  # 100 bpm


def write(*tracks, top=""):
    Path("remix.toml").write_text(
        f"version = 1\nchannels = 1\n{top}\n" + "".join(f"[[track]]\n{each}\n" for each in tracks)
    )
    return Path("remix.toml")


def remix(*tracks, top="", **options):
    done = render_remix(write(*tracks, top=top), "out", overwrite=True, **options)
    return [soundfile.read(each.path, dtype="f4")[0] for each in done.stems]


def onsets_s(audio):
    loud = np.flatnonzero(np.abs(audio) > 0.25 * np.abs(audio).max())
    return loud[np.diff(loud, prepend=-RATE) > RATE / 10] / RATE


def tempo_change(first_bpm, beats, second_bpm):
    tempos = [(first_bpm, 0), (second_bpm, 480 * beats)]
    messages = [mido.MetaMessage("set_tempo", tempo=mido.bpm2tempo(bpm), time=ticks) for bpm, ticks in tempos]
    mido.MidiFile(tracks=[mido.MidiTrack([*messages, mido.Message("note_on", note=60)])]).save("tempo.mid")


def test_a_part_is_looped_to_the_sample_and_placed_in_bars():
    bar = part(noise(5), 1.5, 3)
    looped, tiled = remix(
        'source = "noise.wav"\nfrom = "bar 2"\nto = "Bar 3"\nloop = 3\nstart = "bar 2 beat 2"',
        'source = "tone.wav"\nloop = true',
        top='metre = "3/4"\ntail = "1 bar"',
    )
    assert len(looped) == 8 * RATE and not part(looped, 0, 2).any() and not part(looped, 6.5, 8).any()
    for start_s in (2, 3.5, 5):
        assert np.array_equal(
            part(looped, start_s + 0.004 * (start_s == 2), start_s + 1.496),
            part(bar, 0.004 * (start_s == 2), 1.496),
        )
    assert np.array_equal(part(tiled, 0, 6.49), part(np.tile(sine(440, 2), 4), 0, 6.49))


def test_cuts_and_seams_do_not_click():
    (looped,) = remix('source = "tone.wav"\nfrom_s = 0.5006\nto_s = 0.7517\nloop = 4')
    assert np.abs(np.diff(np.pad(looped, 1))).max() < 1.3 * np.abs(np.diff(sine(440, 1))).max()


def test_fades_and_automation_take_their_time_in_beats():
    lane = '[[track.automation]]\ntarget = "gain_db"\npoints = [["bar 1 beat 3", 0], ["0:02", -20]]'
    faded, ridden = remix(
        'source = "ones.wav"\nfade_in = "2 beats"\nfade_out_s = 2\nlength = "1 bar 3 beats"',
        f'source = "ones.wav"\n{lane}',
    )
    assert [faded[round(at * RATE)] / 0.5 for at in (0, 0.5, 1.2, 2.5, 3.6)] == pytest.approx(
        [0, 0.707, 1, 0.707, 0], abs=0.002
    )
    assert [ridden[round(at * RATE)] / 0.5 for at in (1, 1.5, 2)] == pytest.approx([1, 0.316, 0.1], abs=0.002)


@pytest.mark.parametrize("semitones", [0, 3])
def test_a_stretched_loop_stays_on_the_grid(semitones):
    track = f'source = "beat.wav"\nsource_bpm = 100\ndownbeat_s = 0.25\ntranspose_semitones = {semitones}\n'
    (stem,) = remix(
        track + 'from = "bar 1"\nto = "bar 2"\nloop = true\nstart = "bar 2"\nend = "bar 14"', top="bpm = 127"
    )
    assert len(stem) == pytest.approx(13 * 4 * 60 / 127 * RATE, abs=1)
    assert onsets_s(stem) == pytest.approx(np.arange(4, 52) * 60 / 127, abs=0.002)


@pytest.mark.parametrize("semitones", [0, -4])
def test_a_stretch_follows_the_tempo_map_of_a_midi_file(semitones):
    tempo_change(120, 3, 80)
    track = (
        f'source = "beat.wav"\nsource_bpm = 100\nfrom_s = 0.25\nloop = 2\ntranspose_semitones = {semitones}'
    )
    (stem,) = remix(f'{track}\nmidi = "tempo.mid"')
    assert onsets_s(stem) == pytest.approx([0, 0.5, 1, *(1.5 + 0.75 * np.arange(13))], abs=0.004)


def test_transposing_keeps_the_length_stretching_keeps_the_pitch_and_a_voice_can_keep_its_formants():
    soundfile.write("ah.wav", vowel(1, f0_hz=100, formants=((1000, 100),)), RATE, "FLOAT")
    higher, slower, *voices = remix(
        'source = "tone.wav"\ntranspose_semitones = 7',
        'source = "tone.wav"\nsource_bpm = 150',
        *(
            f'source = "ah.wav"\ntranspose_semitones = 7\nkeep_formants = {each}'
            for each in ("false", "true")
        ),
    )
    assert abs(cents_off(part(higher, 0.2, 1.8), 440 * 2 ** (7 / 12))) < 1 and not part(higher, 2, 2.5).any()
    assert abs(cents_off(part(slower, 0.2, 2.3), 440)) < 1 and len(slower) == 2.5 * RATE
    assert rms(part(slower, 2.2, 2.4)) > 0.2 and not len(clicks_s(part(slower, 0.2, 2.3), 440))
    peaks_hz = [
        frequencies[np.argmax(power * (frequencies > 600))] for frequencies, power in map(spectrum, voices)
    ]
    assert peaks_hz == pytest.approx([1500, 1000], abs=130)


def test_the_project_has_the_metre_and_the_notes_where_the_track_starts():
    track = 'source = "tone.wav"\npreset = "vocoder"\nchords = "C"\nstart = "bar 3"\nloop = 2'
    remix(track, top='bpm = 90\nmetre = "6/8"', project="reaper")
    text = Path("out/remix.rpp").read_text()
    assert "TEMPO 90.0 6 8" in text and f"E {6 * 960} 90 30" in text and "LENGTH 8.0" in text


@pytest.mark.parametrize(
    ("lines", "said"),
    [
        ("from = 3", "needs a unit"),
        ('from_s = "bar 3"', "write from"),
        ('start = "bar 0"', "counted from 1"),
        ('start = "bar 2"\nstart_s = 1', "Keep one"),
        ('fade_in = "bar 2"', '"4 bars"'),
        ("from_s = 2\nto_s = 1", "after `from`"),
        ("from_s = 9", "source has 2 s"),
        ("loop = true", "without end"),
        ("loop = 0", "loop must be"),
        ('start = "bar 5"\nend = "bar 3"', "end later"),
        ("source_bpm = 12", "too far"),
        ('stem = "drums"', "models install htdemucs"),
        ('stem = "drums"\nmethod = "auditory"', "instruments method"),
    ],
)
def test_mistakes_are_named(lines, said):
    with pytest.raises(InputError, match=said):
        remix(f'source = "tone.wav"\n{lines}')
    assert not [*Path("out").glob("*")]


@pytest.fixture
def work(monkeypatch):
    """Counts separations and stretches."""
    done = []
    for module, name in ((sources, "split_file"), (sources, "stretched")):
        real = getattr(module, name)
        monkeypatch.setattr(
            module, name, lambda *given, real=real, **named: done.append(1) or real(*given, **named)
        )
    return done


STEM = 'source = "{}.wav"\nstem = "percussive"\ntranspose_semitones = 1\n'


def test_slow_work_is_done_once_for_the_same_content_and_again_for_another_or_a_damaged_copy(work):
    (first,) = remix(STEM.format("tone"))
    Path("tone.wav").rename("renamed.wav")
    (quieter,) = remix(STEM.format("renamed") + "gain_db = -20")
    assert len(work) == 2 and error_db(10 * quieter, first) < -100
    os.truncate(next(Path("cache/stems").glob("*/percussive.wav")), 999)
    assert np.array_equal(remix(STEM.format("renamed"))[0], first) and len(work) == 3
    remix(STEM.format("renamed") + 'method = "median"')
    soundfile.write("renamed.wav", sine(441, 2), RATE, "FLOAT")
    remix(STEM.format("renamed"))
    assert len(work) == 7


def test_the_cache_is_bounded_and_not_needed(work, monkeypatch):
    monkeypatch.setenv("VOCALBOARD_STEM_CACHE_GB", "0.0035")
    for name in ("tone", "ones"):
        remix(STEM.format(name))
    assert 3e6 < sum(each.stat().st_size for each in Path("cache").rglob("*.wav")) < 3.5e6
    (kept,) = remix(STEM.format("ones"))
    assert len(work) == 4
    monkeypatch.setenv("VOCALBOARD_CACHE", "tone.wav")  # no folder can be made there
    assert np.array_equal(remix(STEM.format("ones"))[0], kept)


def test_the_command_ends_with_no_word_from_rubber_band():
    assert (
        "nanobind" not in succeeds("remix", write('source = "tone.wav"\nsource_bpm = 99'), "-o", "out").stderr
    )


def test_bars_mean_the_same_for_every_track_and_in_a_source_that_follows_the_tempo_map():
    tempo_change(120, 2, 60)
    together = 'source = "noise.wav"\nstart = "bar 1 beat 2"'
    first, second, cut = remix(
        f'{together}\nmidi = "tempo.mid"', together, 'source = "noise.wav"\nfrom = "bar 2"\nstart = "bar 2"'
    )
    assert np.array_equal(first, second) and np.array_equal(part(cut, 2.6, 4.9), part(noise(5), 2.6, 4.9))


def test_a_source_that_changes_midway_is_not_kept_and_nobody_elses_files_are_trimmed(monkeypatch):
    theirs = Path("cache/stems/.git/kept")
    theirs.parent.mkdir(parents=True)
    theirs.touch()
    os.utime(theirs.parent, (0, 0))
    track = 'source = "tone.wav"\nstem = "vocals"'
    with pytest.raises(InputError, match="changed during"):
        remix(track, tell=lambda _: soundfile.write("tone.wav", noise(2), RATE))
    assert [*Path("cache/stems").iterdir()] == [theirs.parent] and theirs.exists()


@pytest.mark.parametrize(
    "lines",
    [
        'source_bpm = 100\nto = "bar 2"',
        'source_bpm = 100\nlength = "1 bar"',
        'source_bpm = 100\nto = "bar 1 beat 3"\nloop = true\nend = "bar 1 beat 4"',
        "transpose_semitones = -5\nto_s = 1.45",
    ],
)
def test_the_hit_after_a_cut_is_not_stretched_into_the_track(lines):
    (stem,) = remix(f'source = "beat.wav"\ndownbeat_s = 0.25\nfrom = "bar 1"\n{lines}', top="bpm = 70")
    assert np.abs(stem[-RATE // 20 :]).max() < 0.01 * np.abs(stem).max()


def test_a_held_note_lasts_up_to_a_stretched_cut_and_the_notes_beyond_it_are_not_heard():
    beyond = np.concatenate([sine(1500, 0.5), np.zeros(RATE // 2), sine(1500, 0.5)])
    soundfile.write("notes.wav", sine(440, 1.5) + beyond, RATE, "FLOAT")
    (stem,) = remix('source = "notes.wav"\nsource_bpm = 180\nfrom_s = 0.5\nto_s = 1')
    for edge in (part(stem, 0.005, 0.03), part(stem, 0.72, 0.745)):
        assert rms(edge) == pytest.approx(rms(sine(440, 1)), rel=0.1)
        levels = np.abs(np.fft.rfft(edge * np.hanning(len(edge)), RATE))
        assert levels[1500] < 0.01 * levels[440]


def test_a_source_is_decoded_once_and_keeps_time_however_often_the_tempo_changes(monkeypatch):
    tempos = [mido.MetaMessage("set_tempo", tempo=(500_000, 600_000)[n % 2], time=480) for n in range(7)]
    mido.MidiFile(tracks=[mido.MidiTrack(tempos)]).save("tempo.mid")
    read, blocks = [], AudioReader.blocks
    monkeypatch.setattr(
        AudioReader, "blocks", lambda reader, *rest: read.append(reader.path.name) or blocks(reader, *rest)
    )
    (stem,) = remix('source = "beat.wav"\nsource_bpm = 100\nfrom_s = 0.25\nmidi = "tempo.mid"')
    assert onsets_s(stem) == pytest.approx(np.cumsum([0, 0.5, *[0.5, 0.6] * 3]), abs=0.004)
    assert read.count("beat.wav") == 2  # to count its frames, and to decode it


def test_thousands_of_tempo_changes_are_each_followed():
    tempos = [mido.MetaMessage("set_tempo", tempo=(400_000, 600_000)[n % 2], time=480) for n in range(3000)]
    mido.MidiFile(tracks=[mido.MidiTrack(tempos)]).save("tempo.mid")
    arrangement = arrangement_of(
        write('source = "tone.wav"\nsource_bpm = 120\nloop = 750\nmidi = "tempo.mid"')
    )
    changes = [round(tempo.start_s * RATE) for tempo in arrangement.tempo_map.tempos]
    assert [piece.start for piece in arrangement.lanes[0].cuts[0].pieces] == changes[:3000]


def test_a_place_in_bars_follows_every_change_of_metre():
    tempo_map = TempoMap([Tempo(0, 60)], [Metre(0, 3, 4), Metre(6, 7, 8), Metre(9.5, 4, 4)])
    places = ("bar 5 beat 2", "bar 3 beat 3", "bar 1", "bar 4", "bar 1004")
    times_s = [span_of(place, "start", is_place=True).place_s(tempo_map) for place in places]
    assert times_s == [14.5, 7, 0, 9.5, 4009.5]
