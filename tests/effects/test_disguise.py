"""In another voice, none of the speaker's own sound comes through."""

from pathlib import Path

import numpy as np
import pytest
import soundfile
from pystoi import stoi

from bridge import load_preset
from effects import Harmonizer, PitchCorrector, track_pitch
from tests.support import unvoiced
from tests.support.rooms import sentences
from tests.support.scenes import lufs
from tests.support.signals import (
    RATE,
    band_db,
    cents_off,
    db,
    error_db,
    held,
    noise,
    off_harmonic_db,
    part,
    rms,
    sine,
    sung,
    vowel,
)
from tests.support.unvoiced import formant_shift_semitones, likenesses, mean_coherence

STORED_DEEP = Path(__file__).parents[1] / "release/0.2.0-3ed6265/presets/deep.toml"
WHISPER_SEMITONES = {"deep": -3, "high": 3, "monster": -3.5, STORED_DEEP: -3}
LOWER = {"scale": "off", "transpose_semitones": -5, "formant_shift_semitones": -1}
HIGHER = {"scale": "off", "transpose_semitones": 6, "formant_shift_semitones": 2}


@pytest.mark.parametrize("make", [unvoiced.breath, unvoiced.laugh, unvoiced.cough, unvoiced.creak])
@pytest.mark.parametrize("preset", WHISPER_SEMITONES, ids=lambda preset: Path(preset).name)
def test_sounds_with_no_clear_pitch_are_disguised(preset, make):
    result = load_preset(preset)(sound := make(), RATE)
    assert likenesses(sound, result).max() < 0.65 and mean_coherence(sound, result) < 0.2
    assert formant_shift_semitones(sound, result) == pytest.approx(WHISPER_SEMITONES[preset], abs=0.6)


@pytest.mark.parametrize(("settings", "semitones"), [(LOWER, -3), (HIGHER, 3)])
def test_a_whisper_has_other_formants_and_keeps_its_words_and_level(corpus, settings, semitones):
    speech = soundfile.read(corpus / "speech/MC13_01.flac", dtype="f4")[0]
    result = PitchCorrector(**settings)(whisper := unvoiced.whisper(speech), RATE)
    assert formant_shift_semitones(whisper, result) == pytest.approx(semitones, abs=0.3)
    assert likenesses(whisper, result).max() < 0.65 and abs(db(rms(result) / rms(whisper))) < 0.5
    assert stoi(whisper, unvoiced.shifted_back(result, semitones), RATE) > 0.8


@pytest.mark.parametrize(
    ("settings", "semitones"),
    [
        ({"formant_shift_semitones": 1.5}, 1.5),
        ({"formant_shift_semitones": -5, "scale": "off"}, -5),
        ({"transpose_semitones": 4, "unvoiced": "disguise"}, 3),
        ({"transpose_semitones": 4, "formant_shift_semitones": -1, "unvoiced": "disguise"}, -3),
    ],
)
def test_how_far_a_breath_moves(settings, semitones):
    result = PitchCorrector(**settings)(breath := unvoiced.breath(), RATE)
    assert formant_shift_semitones(breath, result) == pytest.approx(semitones, abs=0.4)


def test_a_disguise_that_keeps_the_vowels_formants_still_changes_the_consonants():
    sound = np.concatenate([vowel(0.5), unvoiced.hiss(0.2)])
    result = PitchCorrector(scale="off", transpose_semitones=4, unvoiced="disguise")(sound, RATE)
    assert likenesses(sound, result).max() < 0.65


def test_a_singer_keeps_consonants():
    hiss = unvoiced.hiss(0.5)
    for effect, midi in (
        (PitchCorrector(0), ()),
        (PitchCorrector(transpose_semitones=-5), ()),
        (PitchCorrector(**LOWER, unvoiced="keep"), ()),
        (Harmonizer(formant_shift_semitones=3), held(60)),
    ):
        assert error_db(part(effect(hiss, RATE, midi=midi), 0.1, 0.5), part(hiss, 0.1, 0.5)) < -60


def test_a_consonant_shares_the_formants_of_its_vowel_and_a_breath_that_goes_on_moves_further():
    sound = np.concatenate([vowel(0.5), unvoiced.breath(3)[RATE : 2 * RATE]])
    result = PitchCorrector(**LOWER)(sound, RATE)
    for span_s, semitones in (((0.52, 0.62), -1), ((1, 1.5), -3)):
        moved = formant_shift_semitones(part(sound, *span_s), part(result, *span_s))
        assert moved == pytest.approx(semitones, abs=0.4)


@pytest.mark.parametrize(("settings", "semitones"), [(LOWER, -3), (HIGHER, 3)])
def test_pitches_outside_the_trackers_range_move_too(settings, semitones):
    low = part(PitchCorrector(**settings)(vowel(1.5, f0_hz=52), RATE), 0.2, 1.4)
    assert abs(cents_off(low, 52 * 2 ** (semitones / 12))) < 30
    for high in (unvoiced.squeal(), sine(2500, 1)):
        assert likenesses(high, PitchCorrector(**settings)(high, RATE)).max() < 0.2


@pytest.mark.parametrize("settings", [LOWER, HIGHER])
def test_a_hiss_does_not_flutter_and_a_voice_starts_and_ends_without_a_click(settings):
    result = PitchCorrector(**settings)(hiss := unvoiced.hiss(4), RATE)
    assert unvoiced.flutter(result) < 0.05 and abs(db(rms(result) / rms(hiss))) < 0.3
    dull = sung([50, 57, 45, 64], 0.3, RATE, partials=(1, 2, 3))
    assert band_db(PitchCorrector(**settings)(dull, RATE), 4000, 24000) < -75


@pytest.mark.parametrize("settings", [LOWER, HIGHER])
def test_each_plosive_is_heard_once_and_on_time(settings):
    sound, starts, length = noise(3, level=1e-4), range(5000, 3 * RATE - 5000, 4999), 144
    for start in starts:
        sound[start : start + length] += unvoiced.hiss(length / RATE, seed=start)
    result = PitchCorrector(**settings)(sound, RATE)
    for start in starts:
        within_8_ms = slice(start - 384, start + length + 384)
        assert abs(db(rms(result[within_8_ms]) / rms(sound[within_8_ms]))) < 1.5


def test_growl_makes_a_voice_rough_at_its_pitch_and_level():
    voice = vowel(1, f0_hz=200)
    smooth, rough = (
        part(PitchCorrector(scale="off", growl=growl)(voice, RATE), 0.2, 0.9) for growl in (0, 0.5)
    )
    assert off_harmonic_db(smooth, 200) < -60 and off_harmonic_db(rough, 200) > -15
    assert abs(cents_off(rough, 200)) < 15 and abs(db(rms(rough) / rms(smooth))) < 1


@pytest.mark.parametrize("pattern", ["F*0[12]", "M*0[12]"])
def test_high_and_monster_are_other_voices_as_loud_as_the_streamers_own(corpus, pattern):
    speech = sentences(corpus, pattern, -23)
    own_lufs = lufs(load_preset("streamer-voice")(speech, RATE))
    for name, semitones in (("high", 6), ("monster", -9)):
        result = load_preset(name)(speech, RATE)
        assert abs(lufs(result) - own_lufs) < 1 and db(np.abs(result).max()) < -0.99
        before, after = (track_pitch(audio, RATE).f0_hz for audio in (speech, result))
        both = before * after > 0
        assert np.median(12 * np.log2(after[both] / before[both])) == pytest.approx(semitones, abs=0.5)
        assert stoi(speech, result, RATE) > 0.55
