"""`analyse` on a synthesised band, whose beats, bars, key and chords are known."""

import subprocess
import sys
from functools import cache

import numpy as np
import pytest
import soundfile
from scipy.signal import resample_poly

from bridge.demo.known_song import known_song
from effects import InputError, analyse
from effects.analysis.analyse import analyse_blocks
from effects.analysis.spectrograms import Rows
from effects.music.chord_symbols import parse_chord
from tests.support.band import RATE, band, free_time, pluck, steady
from tests.support.needs import CORPUS, require

# One worker compiles the kernels, and keeps the song that several tests share.
pytestmark = pytest.mark.xdist_group("analysis")

POP = "C G Am F"
EDGES_S = steady(120, 16)


@cache
def pop_song():
    audio = band(EDGES_S, POP)
    return audio, analyse(audio, RATE)


def symbols(song):
    return " ".join(symbol for _, _, symbol in song.chords)


def assert_beats(found_s, played_s, within_s=0.001):
    np.testing.assert_allclose(found_s, played_s, atol=within_s, rtol=0)


def assert_nothing(song):
    assert (song.bpm, song.key, symbols(song), song.tuning_cents) == (None, None, "N.C.", 0)


def noise(seconds, level=0.1):
    return level * np.random.default_rng(1).standard_normal(round(seconds * RATE), np.float32)


def test_a_machine_gets_its_exact_grid_and_every_chord():
    audio, song = pop_song()
    assert [tempo.bpm for tempo in song.tempo_map.tempos] == [120]
    assert_beats(song.beats_s, EDGES_S[:-1])
    assert_beats(song.downbeats_s, EDGES_S[:-1:4])
    assert (str(song.key), song.beats_per_bar, song.other_bpm) == ("C major", 4, None)
    assert symbols(song) == "N.C. C G Am F N.C."
    starts_s, ends_s, _ = zip(*song.chords, strict=True)
    assert_beats(starts_s[1:-1], EDGES_S[:-1:4])
    assert starts_s[-1] == pytest.approx(EDGES_S[-1], abs=0.15)
    assert ends_s[-1] == pytest.approx(len(audio) / RATE)


def test_a_song_cut_at_both_ends_keeps_its_first_and_last_chord():
    song = analyse(band(steady(97.5, 16, start_s=0), "Eb Cm Ab Bb", tail_s=0), RATE)
    assert (symbols(song), str(song.key)) == ("Eb Cm Ab Bb", "Eb major")
    assert song.downbeats_s[0] == pytest.approx(0, abs=0.001)
    assert song.bpm == pytest.approx(97.5, abs=0.01)


def test_beats_follow_a_drummer_to_the_attack_and_into_a_ritardando():
    bpms = np.concatenate((110 + 5 * np.sin(np.arange(24) / 4), np.linspace(108, 88, 8)))
    edges_s = np.cumsum([0.5, *60 / bpms]) + np.random.default_rng(0).normal(0, 0.006, 33)
    assert_beats(analyse(band(edges_s, POP), RATE).beats_s, edges_s[:-1], 0.002)


def test_a_change_of_tempo_gives_two_tempos():
    first_s = steady(100, 16)
    edges_s = np.concatenate((first_s[:-1], steady(132, 20, first_s[-1])))
    song = analyse(band(edges_s, POP), RATE)
    assert [tempo.bpm for tempo in song.tempo_map.tempos] == [100, 132]
    assert_beats(song.downbeats_s, edges_s[:-1:4])


@pytest.mark.parametrize(("bpm", "metre", "pickup"), [(100, 3, 1), (180, 3, 0), (126, 4, 2), (130, 5, 0)])
def test_bars_of_any_metre_after_a_pickup(bpm, metre, pickup):
    edges_s = steady(bpm, 8 * metre + pickup)
    song = analyse(band(edges_s, "G C D Em", metre=metre, pickup=pickup), RATE)
    assert (song.bpm, song.beats_per_bar) == (bpm, metre)
    assert_beats(song.downbeats_s, edges_s[pickup:-1:metre])


def test_an_intro_without_drums_has_beats_and_the_hiss_around_a_song_has_none():
    edges_s = steady(110, 24, start_s=5)
    audio = band(edges_s, POP, drums_from=12, tail_s=5)
    song = analyse(audio + noise(len(audio) / RATE, 0.002), RATE)
    assert_beats(song.beats_s, edges_s[:-1])
    assert symbols(song) == "N.C. C G Am F C G N.C."


def test_an_intro_in_free_time_has_chords_but_no_beats():
    intro, _ = free_time("Am F", 12)
    song = analyse(np.concatenate((intro, band(steady(120, 32, start_s=0), POP))), RATE)
    assert_beats(song.beats_s, steady(120, 31, len(intro) / RATE))
    assert symbols(song).startswith("Am F Am")
    assert any("No steady beat is heard before 0:10" in warning for warning in song.warnings)


def test_a_break_is_counted_through_and_named():
    audio = band(steady(120, 56), POP)
    audio[round(8.5 * RATE) : round(20.5 * RATE)] = 0
    song = analyse(audio, RATE)
    assert_beats(song.beats_s, steady(120, 55))
    assert any("The beat stops from" in warning for warning in song.warnings)


def test_pads_get_a_beat_from_their_changes_of_chord():
    times_s = np.arange(round(2.4 * RATE)) / RATE
    swell = np.minimum(1, times_s / 0.1) * np.exp(1.5 * times_s)
    pads = np.concatenate([0.05 * swell * pluck(parse_chord(symbol), 2.4) for symbol in 2 * POP.split()])
    song = analyse(pads + noise(len(pads) / RATE, 0.01), RATE)
    assert song.bpm == pytest.approx(100, abs=1)
    assert_beats(song.downbeats_s[-6:], 2.4 * np.arange(2, 8), 0.07)
    assert any("faint or loose" in warning for warning in song.warnings)


def test_a_fast_backbeat_names_its_half_and_a_given_tempo_settles_it():
    audio = band(steady(168, 24), POP)
    heard, settled, wrong = (analyse(audio, RATE, bpm=bpm) for bpm in (None, 85, 140))
    assert (heard.bpm, heard.other_bpm) == pytest.approx((168, 84))
    assert (settled.bpm, settled.other_bpm) == (84, None)
    assert "No beat fits 140 bpm. The nearest is at 168." in wrong.warnings


def test_a_change_of_key_is_found_and_spelt_but_a_borrowed_chord_is_none():
    chords = "E A B E E Am B E Db Gb Ab Db Bbm Gb Ab Db"
    edges_s = steady(132, 64)
    song = analyse(band(edges_s, chords), RATE)
    assert [(max(0, round(beat)), str(key)) for beat, key in song.key_changes] == [
        (0, "E major"),
        (32, "Db major"),
    ]
    assert symbols(song) == f"N.C. {chords.replace('E E', 'E')} N.C."


@pytest.mark.parametrize("cents", [-31, 46])
def test_a_detuned_minor_song_with_sevenths(cents):
    song = analyse(band(steady(120, 24), "Am Dm7 Fmaj7 Bdim E7 Am", cents=cents), RATE)
    assert song.tuning_cents == pytest.approx(cents, abs=1.5)
    assert (str(song.key), symbols(song)) == ("A minor", "N.C. Am Dm7 Fmaj7 Bdim E7 Am N.C.")
    assert any("quarter tone" in warning for warning in song.warnings) == (cents == 46)


def test_free_time_has_chords_and_a_key_but_no_beat():
    audio, starts_s = free_time("C F G", 16)
    song = analyse(audio, RATE)
    assert (song.bpm, len(song.beats_s), str(song.key)) == (None, 0, "C major")
    assert symbols(song).startswith("C F G C F G")
    assert_beats([start_s for start_s, _, _ in song.chords], starts_s, 0.1)


def test_drums_alone_have_a_beat_but_no_key():
    song = analyse(band(EDGES_S, ""), RATE)
    assert (song.bpm, song.key, symbols(song)) == (120, None, "N.C.")


@pytest.mark.parametrize(("hz", "symbol"), [((261.6, 329.6, 392.0), "C"), ((440.0,), "N.C.")])
def test_a_drone_has_no_beat_and_no_key(hz, symbol):
    song = analyse(0.1 * np.sin(2 * np.pi * np.outer(hz, np.arange(8 * RATE) / RATE)).sum(axis=0), RATE)
    assert (song.bpm, song.key, symbols(song)) == (None, None, symbol)


@pytest.mark.parametrize("value", [0.0, 0.3, np.nan])
def test_silence_gets_nothing(value):
    assert_nothing(analyse(np.full(4 * RATE, value), RATE))


def test_noise_gets_nothing_even_with_a_given_tempo():
    assert_nothing(analyse(noise(10), RATE, bpm=120))


@pytest.mark.parametrize("pattern", ["speech/MC13_0[6-9].flac", "solo/rain.wav", "solo/applause.wav"])
def test_real_speech_and_noise_get_nothing(pattern):
    require(paths := sorted(CORPUS.glob(pattern)), "the corpus is missing")
    parts, rates = zip(*map(soundfile.read, paths), strict=True)
    assert_nothing(analyse(np.concatenate(parts), rates[0]))


def test_a_real_band():
    require((path := CORPUS / "rhythm/country_4.ogg").exists(), "the corpus is missing")
    song = analyse(*soundfile.read(path))
    times_s, places = np.loadtxt(path.with_suffix(".beats")).T
    assert np.abs(song.downbeats_s - times_s[places == 1, np.newaxis]).min(axis=1).max() < 0.07
    assert song.bpm == pytest.approx(60 / np.diff(times_s).mean(), rel=0.005)
    assert (song.beats_per_bar, str(song.key)) == (4, "E major")


@pytest.mark.parametrize("frames", [0, 1, RATE // 3, RATE])
def test_a_moment_has_no_beat(frames):
    song = analyse(pop_song()[0][RATE // 2 :][:frames], RATE)
    assert song.bpm is None
    assert song.duration_s == pytest.approx(frames / RATE)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda audio: np.stack((audio, -audio)),
        lambda audio: np.stack((0 * audio, *5 * [audio]), axis=1),
        lambda audio: audio * 1e-6,
        lambda audio: np.where(np.arange(len(audio)) % 20_011 == 9, np.inf, audio),
    ],
    ids=["antiphase", "six channels, frames first", "very quiet", "damaged"],
)
def test_awkward_audio_gives_the_same_song(spoil):
    audio, plain = pop_song()
    song = analyse(spoil(audio), RATE)
    assert (symbols(song), song.key) == (symbols(plain), plain.key)
    assert_beats(song.downbeats_s, plain.downbeats_s)


@pytest.mark.parametrize("rate", [8000, 192_000])
def test_any_sample_rate(rate):
    song = analyse(band(EDGES_S[:13], POP, rate=rate), rate)
    assert symbols(song) == "N.C. C G Am N.C."
    assert_beats(song.beats_s, EDGES_S[:12])


def test_blocks_and_the_size_of_stores_change_nothing(monkeypatch):
    audio, whole = pop_song()
    blocks = np.split(audio[np.newaxis], [0, 1, 700, 700, 70_000, 190_001], axis=1)
    assert analyse_blocks(iter(blocks), RATE) == whole
    monkeypatch.setattr(Rows, "_STORE_VALUES", 30_000)
    monkeypatch.setattr("effects.analysis.series.STRETCH", 7)
    monkeypatch.setattr("effects.analysis.chords.STRETCH", 7)
    in_parts = analyse(audio, RATE)
    assert (symbols(in_parts), in_parts.key) == (symbols(whole), whole.key)
    assert_beats(in_parts.downbeats_s, whole.downbeats_s, 1e-5)


@pytest.mark.parametrize(
    ("blocks", "rate", "options", "message"),
    [
        ([], RATE, {"method": "crem"}, "Did you mean 'crema'"),
        ([], RATE, {"method": "crema"}, "vocalboard models install crema"),
        ([], 0, {}, "sample rate must be from"),
        ([], RATE, {"bpm": np.nan}, "bpm must be from 30 to 400"),
        ([np.zeros(9)], RATE, {}, r"must be \(channels, frames\)"),
        ([np.zeros((1, 9)), np.zeros((2, 9))], RATE, {}, "changes from 1 channels to 2"),
    ],
)
def test_bad_input_is_refused(blocks, rate, options, message):
    with pytest.raises(InputError, match=message):
        analyse_blocks(blocks, rate, **options)


def test_crema_hears_the_song_and_invents_nothing(crema):
    song = analyse(band(EDGES_S, POP, cents=-35), RATE, method="crema")
    assert (symbols(song), str(song.key)) == ("N.C. C G Am F N.C.", "C major")
    assert_beats(song.downbeats_s, EDGES_S[:-1:4])
    assert_nothing(analyse(noise(3), RATE, method="crema"))
    assert analyse(np.zeros(0), RATE, method="crema").chords == []


def test_importing_effects_does_not_load_the_analysis():
    check = "import sys, effects; sys.exit('effects.analysis.listener' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", check], check=False).returncode == 0


def test_a_song_that_begins_right_on_its_first_beat_keeps_that_and_its_chords_scale():
    song = known_song()
    found = analyse(song.mix, song.sample_rate)
    assert_beats(found.downbeats_s, np.arange(4) * 4 * 60 / 140, 0.002)
    assert str(found.key) in ("C major", "A minor")


def test_a_click_track_gets_even_bars_and_a_doubt():
    clicks = np.zeros(12 * RATE, np.float32)
    for start in range(RATE // 2, len(clicks) - RATE // 2, RATE // 2):
        clicks[start : start + 200] = np.sin(np.arange(200) / 3) * np.exp(-np.arange(200) / 50)
    song = analyse(clicks, RATE)
    assert np.diff(song.downbeats_s) == pytest.approx(2, abs=0.002)
    assert "which beat begins the bar" in song.warnings[0]


def test_a_spoken_intro_gets_no_chords(corpus):
    speech = [soundfile.read(path, dtype="f4")[0] for path in sorted((corpus / "speech").iterdir())[:4]]
    song, rate = soundfile.read(corpus / "rhythm" / "pop_1.ogg", dtype="f4")
    intro = resample_poly(np.concatenate(speech), rate, 48000)
    (_, end_s, symbol), *_ = analyse(np.concatenate((intro, np.zeros(rate), song)), rate).chords
    assert symbol == "N.C." and end_s > len(intro) / rate
