"""The whole chord is heard on a high, pure voice."""

import numpy as np
import pytest
import soundfile
from pystoi import stoi
from scipy.signal import sawtooth

from bridge import load_preset
from effects import StreamSpec, Vocoder
from effects.vocoder.voicing import PeriodicityMeter
from tests.support.high_voices import imbalance_db, pure_voice
from tests.support.signals import (
    RATE,
    band_db,
    bend,
    db,
    error_db,
    held,
    hz,
    noise,
    off,
    off_harmonic_db,
    on,
    part,
    rms,
    streamed,
    vowel,
)

A_FLAT, A_MAJOR = (56, 60, 63), (69, 73, 76)
A4 = pure_voice(69, 1, vibrato_cents=30)


def balanced(voice, notes, rate=RATE, **settings):
    return Vocoder(balance=True, **settings)(voice, rate, midi=held(*notes))


def levels_db(sung, voice, start_s, stop_s):
    """Against the voice's, for each 40 ms."""
    starts_s = np.arange(start_s, stop_s - 0.04, 0.01)
    return np.array([db(rms(part(sung, at, at + 0.04)) / rms(part(voice, at, at + 0.04))) for at in starts_s])


@pytest.mark.parametrize("note", [62, 67, 72, 81])
@pytest.mark.parametrize("steps", [(-12, -8, -5), (-4, 0, 3), (-6, -2, 1, 5, 8), (12, 16, 19)])
def test_robot_choir_plays_every_note_below_around_and_above_the_voice(note, steps):
    notes = [note + step for step in steps]
    sung = load_preset("robot-choir")(pure_voice(note, 2, vibrato_cents=40), RATE, midi=held(*notes))
    assert max(imbalance_db(part(sung, 0.5, 2), notes)) < 6


def test_robot_choir_plays_every_note_for_a_soprano(corpus):
    voice, rate = soundfile.read(corpus / "solo/singing-female.wav")
    sung = load_preset("robot-choir")(voice, rate, midi=held(*A_FLAT))
    assert max(imbalance_db(sung, A_FLAT, rate)) < 6


def test_it_is_off_unless_asked_for_as_stored_presets_expect():
    assert min(imbalance_db(Vocoder()(A4, RATE, midi=held(*A_MAJOR)), A_MAJOR)) > 15


@pytest.mark.parametrize("rate", [8000, 44100, 192000])
def test_every_sample_rate(rate):
    assert max(imbalance_db(balanced(pure_voice(69, 1, rate), A_MAJOR, rate), A_MAJOR, rate)) < 3


@pytest.mark.parametrize(
    "settings", [{"formant_shift_semitones": -12}, {"formant_shift_semitones": 7}, {"freeze": True}]
)
def test_a_shifted_or_frozen_vowel(settings):
    assert max(imbalance_db(balanced(A4, A_MAJOR, **settings), A_MAJOR)) < 4


def test_an_external_carrier():
    carrier = sum(0.2 * sawtooth(2 * np.pi * hz(note) * np.arange(RATE) / RATE) for note in A_MAJOR)
    assert max(imbalance_db(Vocoder(balance=True)(A4, RATE, carrier=carrier), A_MAJOR)) < 3


def test_a_chord_that_is_bent_far_up():
    sung = Vocoder(balance=True, bend_range_semitones=24)(A4, RATE, midi=[bend(4096), *held(*A_MAJOR)])
    assert max(imbalance_db(sung, [note + 12 for note in A_MAJOR])) < 3


def test_a_low_voice_is_left_alone():
    voice = vowel(1)
    np.testing.assert_array_equal(balanced(voice, A_FLAT), Vocoder()(voice, RATE, midi=held(*A_FLAT)))


@pytest.mark.parametrize("name", ["FA01_02", "FA01_07", "MC13_01"])
def test_speech_keeps_its_words(corpus, name):
    speech, rate = soundfile.read(corpus / f"speech/{name}.flac")
    before, after = (Vocoder(balance=is_on)(speech, rate, midi=held(72, 76, 79)) for is_on in (False, True))
    assert stoi(speech, after, rate) > stoi(speech, before, rate) - 0.01


def test_the_voice_stays_soft_and_a_hiss_after_it_gets_no_bass():
    hiss = np.diff(noise(0.3, level=0.03), 2)
    sung = balanced(np.concatenate((A4, hiss)), A_FLAT)
    assert band_db(part(sung, 0.3, 1), 2000, 24000) < -40
    assert band_db(part(sung, 1.1, 1.29), 0, 1000) < -25


def test_it_adds_no_buzz():
    assert off_harmonic_db(part(balanced(pure_voice(69, 2, breath_db=-90), [84]), 0.7, 1.9), hz(84)) < -60


@pytest.mark.parametrize("note", [64, 69, 72])
@pytest.mark.parametrize("notes", [A_FLAT, A_MAJOR])
def test_each_note_has_the_voices_level_from_its_start_and_pauses_are_silent(note, notes):
    voice = np.tile(np.concatenate((np.zeros(RATE // 2, "f4"), pure_voice(note, 0.5))), 2)
    sung = balanced(voice, notes)
    assert max(np.abs(levels_db(sung, voice, at, at + 0.45)).max() for at in (0.51, 1.51)) < 3
    assert rms(part(sung, 1.2, 1.48)) < 1e-5
    assert max(imbalance_db(part(sung, 1.5, 1.65), notes)) < 4, "it was still balanced after the pause"


def test_a_glide_up_into_its_range_keeps_its_level_and_changes_gradually():
    voice, notes = pure_voice(np.linspace(55, 75, 4 * RATE), 4), (60, 64, 67)
    sung = balanced(voice, notes)
    assert np.abs(levels_db(sung, voice, 0.2, 3.9)).max() < 1.5
    top_db = [band_db(part(sung, at, at + 0.1), 370, 415) for at in np.arange(0.2, 3.8, 0.05)]
    assert np.abs(np.diff(top_db)).max() < 2


def test_chord_changes_and_the_switch_itself_keep_the_level_and_make_no_click():
    voice, vocoder = pure_voice(69, 2, breath_db=-90), Vocoder()
    midi = [*held(*A_FLAT), *(off(note, 1) for note in A_FLAT), *(on(note + 12, 1) for note in A_MAJOR)]
    pieces = []
    for is_on, piece in zip((False, True, True, True), np.split(voice, 4), strict=True):
        vocoder.balance = is_on
        pieces.append(vocoder(piece, RATE, reset=False, midi=() if pieces else midi))
    sung = np.concatenate(pieces)
    assert np.abs(levels_db(sung, voice, 0.3, 2)).max() < 4
    assert max(band_db(part(sung, at - 0.05, at + 0.07), 8000, 24000) for at in (0.5, 1)) < -60


def test_any_cutting_equals_the_whole():
    voice, midi = pure_voice(70, 0.4, 16000), [*held(*A_FLAT), on(81, 0.1713), bend(3000, 0.25)]
    whole, vocoder = Vocoder(balance=True)(voice, 16000, midi=midi), Vocoder(balance=True)
    stream = streamed(vocoder, np.pad(voice, (0, 160)), 16000, [1, 7, 333, 64], midi)
    assert error_db(stream[vocoder.latency_samples :], whole) < -80


@pytest.mark.parametrize("f0_hz", [90, 150, 260, 440, 1000])
def test_the_rough_pitch_and_the_purity(f0_hz):
    def measure(voice):
        voicing = PeriodicityMeter(StreamSpec(RATE, 1), 96).process(voice, 0)
        return [np.median(voicing[name]) for name in ("pitch_hz", "certainty", "purity")]

    pitch_hz, certainty, purity = measure(pure_voice(69 + 12 * np.log2(f0_hz / 440), 0.3))
    assert pitch_hz == pytest.approx(f0_hz, rel=0.02) and certainty > 0.9 and purity > 0.75
    if f0_hz < 500:
        pitch_hz, _, purity = measure(vowel(0.3, f0_hz=f0_hz))
        assert pitch_hz == pytest.approx(f0_hz, rel=0.02) and purity < 0.5
