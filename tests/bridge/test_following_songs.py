"""`render` and remixes take their chords, tempo and key from songs, sheets and MIDI files."""

from contextlib import closing
from pathlib import Path

import mido
import numpy as np
import pytest
import soundfile

from bridge import RenderJob, render_remix
from bridge.cli.main import main
from bridge.live.messages import FollowSong
from bridge.live.session.backing import Backing
from bridge.live.session.stand_ins import StandInReader, StandIns
from bridge.render.music import MusicOptions
from bridge.songs.map_file import map_text
from effects.music.key import parse_key
from effects.music.song_map import SongMap
from tests.support.band import RATE as BAND_RATE
from tests.support.band import band, steady
from tests.support.signals import RATE, cents_off, hz, noise, notes_heard, part, vowel

C, D_MINOR = [48, 52, 55], [50, 53, 57]
ECHO = 'version = 1\nchain = [{effect = "Delay", delay_seconds = "1/4", mix = 1}]'


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    soundfile.write("voice.wav", vowel(2, formants=((500, 500),)), RATE)
    soundfile.write("click.wav", np.eye(1, RATE)[0] / 2, RATE)
    Path("echo.toml").write_text(ECHO)
    beats = [(0.2 + 0.4 * n, n % 2 + 1) for n in range(5)]
    song = SongMap.of_recording(2, beats, [(0.2, "C"), (1, "Dm")], [(0, parse_key("F"))])
    Path("song.toml").write_text(map_text(song))


def render(line, *more, status=0):
    assert main(["render", *line.split(), *more, "-o", "out.wav", "--overwrite"]) == status
    return None if status else soundfile.read("out.wav")[0].T


def chords_at(audio, *times_s):
    return [notes_heard(part(audio, at_s, at_s + 0.35)) for at_s in times_s]


def write_notes(*meta):
    """C4 on the second beat."""
    notes = [mido.Message("note_on", note=60, time=480), mido.Message("note_off", note=60, time=480)]
    mido.MidiFile(tracks=[mido.MidiTrack([*meta, *notes])], ticks_per_beat=480).save("notes.mid")


def start_s(audio):
    return np.flatnonzero(np.abs(np.atleast_2d(audio)[0]) > 1e-3)[0] / RATE


@pytest.mark.parametrize("chords", ["--chords auto --song song.toml", "--chords song.toml"])
def test_a_saved_maps_chords_are_sung(chords):
    sung = render(f"voice.wav -p vocoder {chords}")
    assert start_s(sung) == pytest.approx(0.2, abs=0.005) and chords_at(sung, 0.6, 1.1) == [C, D_MINOR]


def test_a_sheets_numerals_take_the_songs_key_and_beats():
    Path("verse").write_text("V:1 vi:1\n", encoding="utf-16")
    assert chords_at(render("voice.wav -p vocoder --chords verse --song song.toml"), 0.23, 0.64) == [
        C,
        D_MINOR,
    ]


def test_a_file_that_is_called_like_a_chord_is_not_read():
    Path("C").write_text("Dm")
    assert chords_at(render("voice.wav -p vocoder --chords C"), 0.5) == [C]


@pytest.mark.parametrize(
    ("options", "echo_s"),
    [("", 0.5), ("--bpm 100", 0.6), ("--song song.toml", 0.4), ("--song song.toml --bpm 75", 0.8)],
)
def test_the_tempo_needs_no_chords(options, echo_s):
    assert start_s(render(f"click.wav -p echo.toml {options}")) == pytest.approx(echo_s, abs=1e-4)


def test_a_midi_file_gives_its_tempo_and_key_or_takes_the_given_tempo(capsys):
    write_notes(mido.MetaMessage("set_tempo", tempo=750_000), mido.MetaMessage("key_signature", key="Bm"))
    assert start_s(render("click.wav -p echo.toml --midi notes.mid")) == pytest.approx(0.75, abs=1e-4)
    soundfile.write("off.wav", vowel(0.7, f0_hz=hz(56.2)), RATE)
    tuned = render("off.wav -p hard-tune --set pitchcorrector.scale=song --midi notes.mid")
    assert cents_off(part(tuned, 0.2, 0.6), hz(57)) == pytest.approx(0, abs=5)
    assert start_s(render("voice.wav -p vocoder --midi notes.mid --bpm 60")) == pytest.approx(0.75, abs=0.005)
    assert "its own 80 bpm" in capsys.readouterr().err
    write_notes()
    assert start_s(render("voice.wav -p vocoder --midi notes.mid --bpm 60")) == pytest.approx(1, abs=0.005)


@pytest.mark.parametrize(
    ("meta", "note_s"), [((), 2 / 3), ((mido.MetaMessage("set_tempo", tempo=500_000),), 0.5)]
)
def test_in_a_remix_a_midi_file_without_a_tempo_takes_the_remixs_and_another_is_named(meta, note_s):
    write_notes(*meta)
    track = 'source = "voice.wav"\npreset = "vocoder"\nmidi = "notes.mid"\nstart = "bar 1 beat 2"'
    Path("remix.toml").write_text(f"version = 1\nbpm = 90\n[[track]]\n{track}")
    done = render_remix("remix.toml", "out")
    assert start_s(soundfile.read(done.mix.path)[0].T) == pytest.approx(2 / 3 + note_s, abs=0.005)
    assert any("notes.mid plays at its own 120 bpm" in text for text in done.warnings) == bool(meta)


def test_a_remix_follows_a_sheets_keys_and_tuning_and_says_that_its_tempo_gives_way():
    soundfile.write("off.wav", vowel(2.4, f0_hz=hz(61.7)), RATE)
    sheet = r"Tempo: 60\nTuning: +40 cents\nKey: D\nD:2\nKey: C\nC:2"
    chain = '[{effect = "PitchCorrector", scale = "song"}]'
    track = f'source = "off.wav"\nchords = "{sheet}"\nchain = {chain}'
    Path("remix.toml").write_text(f"version = 1\nbpm = 150\n[[track]]\n{track}")
    done = render_remix("remix.toml", "out")
    tuned = soundfile.read(done.mix.path)[0].T
    heard = [cents_off(part(tuned, at_s, at_s + 0.4), hz(61)) for at_s in (0.35, 1.15, 1.95)]
    assert heard == pytest.approx([40, 140, 40], abs=6) and "gives way" in done.warnings[0]


def test_live_only_a_recordings_map_loops_and_a_new_engine_joins_the_backing():
    Path("once.txt").write_text("Loop: no\nC G")
    loops = [MusicOptions(chords=chords).follows_a_recording for chords in ("once.txt", "song.toml", "auto")]
    assert loops == [False, True, True]
    stand_ins = StandIns(Path("click.wav"), song=FollowSong(SongMap()), backing=Backing(Path("voice.wav")))
    with closing(stand_ins.backing), closing(StandInReader(stand_ins, RATE)) as first:
        sent_frames = sum(block.frames for block in first.blocks(0))
        with closing(StandInReader(stand_ins, RATE)) as second:
            assert (first.song.start_s, second.song.start_s) == (0, sent_frames / RATE)


def test_a_job_without_a_tempo_takes_the_songs():
    RenderJob("click.wav", "out.wav", "echo.toml", song="song.toml").run()
    assert start_s(soundfile.read("out.wav")[0]) == pytest.approx(0.4, abs=1e-4)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--chords auto --song rain.wav", "no chords were found in rain.wav"),
        ("--chords absent.chords", "absent.chords"),
        ("--chords notes.mid", "--midi"),
        ("--chords I", "key"),
        ("--chords sheet.rtf", "plain text"),
        ("--key Q", "not a key"),
        ("--song echo.toml", "echo.toml"),
    ],
)
def test_mistakes(options, message, capsys):
    soundfile.write("rain.wav", noise(3), RATE)
    Path("sheet.rtf").write_text(r"{\rtf1 C G}")
    render(f"voice.wav -p vocoder {options}", status=2)
    assert message in capsys.readouterr().err and not Path("out.wav").exists()


def test_the_chords_of_a_detuned_recording_are_sung_in_time_and_in_tune():
    soundfile.write("song.mp3", band(steady(150, 16, start_s=0), "C Dm G Am", cents=-30), BAND_RATE)
    soundfile.write("long.wav", vowel(6.4, formants=((500, 500),)), RATE)
    sung = render("long.wav -p vocoder --chords auto --song song.mp3")
    bars = [part(sung, 1.6 * bar + 0.08, 1.6 * bar + 1.58) for bar in range(4)]
    assert [cents_off(bar, hz(root)) for bar, root in zip(bars, (48, 50, 55, 57), strict=True)] == (
        pytest.approx([-30] * 4, abs=4)
    )
