"""The harmonizer, the pitch corrector, and the vocoder's clarity."""

import numpy as np
import pyloudnorm
import pytest
import soundfile
from pystoi import stoi

from bridge import load_preset
from bridge.demo import tune
from effects import Harmonizer, InputError, PitchCorrector, Vocoder, track_pitch
from tests.support.signals import (
    RATE,
    band_db,
    bend,
    cc,
    cents_off,
    db,
    error_db,
    held,
    hz,
    noise,
    notes_heard,
    off,
    off_harmonic_db,
    on,
    part,
    rms,
    spectrum,
    sung,
    vowel,
)  # fmt: skip

VOICE = vowel(1, f0_hz=hz(57), formants=((500, 500),))
PLAIN = {"mix": 1, "humanise": 0}


def heard(audio, start_s=0.4, stop_s=0.95):
    return notes_heard(part(audio, start_s, stop_s), among=range(40, 85))


def line(audio, start_s, stop_s):
    """As MIDI notes."""
    times_s, f0_hz, _ = track_pitch(audio, RATE)
    return 69 + 12 * np.log2(f0_hz[(times_s >= start_s) & (times_s < stop_s)] / 440)


def formant_hz(audio):
    frequencies, power = spectrum(part(audio, 0.2, 0.9))
    return np.average(frequencies, weights=power**2 * (frequencies > 900))


@pytest.mark.parametrize(("sung_note", "key"), [(38, 45), (45, 38), (57, 69), (57, 47), (79, 72), (72, 84)])
def test_from_bass_to_soprano_a_voice_sings_its_key_cleanly_at_the_singers_level(sung_note, key):
    voice = vowel(1, f0_hz=hz(sung_note + 0.3))
    result = part(Harmonizer(**PLAIN)(voice, RATE, midi=held(key)), 0.3, 0.95)
    assert abs(cents_off(result, hz(key))) < 0.2 and off_harmonic_db(result, hz(key)) < -48
    assert abs(db(rms(result) / rms(voice))) < 0.2 and abs(result.mean()) < 0.01 * rms(result)


@pytest.mark.parametrize("semitones", [0, 5, -4])
def test_formants_stay_unless_they_are_moved(semitones):
    voice = vowel(1, f0_hz=100, formants=((1500, 150),))
    shifted = {"formant_shift_semitones": semitones}
    for result in (
        Harmonizer(**PLAIN, **shifted)(voice, RATE, midi=held(48)),
        PitchCorrector(scale="off", transpose_semitones=-3, **shifted)(voice, RATE),
    ):
        assert formant_hz(result) == pytest.approx(1500 * 2 ** (semitones / 12), rel=0.05)


def test_pedal_bend_latch_and_a_typed_chord_work_as_on_the_vocoder():
    struck = [on(60), on(64), off(60, 0.1), off(64, 0.1)]
    assert heard(Harmonizer(**PLAIN)(VOICE, RATE, midi=[cc(64, 127), *struck, bend(8191, 0.2)])) == [62, 66]
    assert heard(Harmonizer(**PLAIN, latch=True)(VOICE, RATE, midi=struck)) == [60, 64]
    assert not part(Harmonizer(**PLAIN)(VOICE, RATE, midi=struck), 0.3, 1).any()
    assert heard(Harmonizer(**PLAIN, chord="Dm")(VOICE, RATE)) == [50, 53, 57]
    assert heard(Harmonizer(**PLAIN)(VOICE, RATE, midi=held(*range(60, 68)))) == [*range(62, 68)]


def test_root_chords_lie_near_the_singer_and_move_as_little_as_they_can():
    midi = [on(84), off(84, 1), on(25, 1), on(45, 1), off(45, 2), on(24, 2), on(41, 2)]
    result = Harmonizer(**PLAIN, keys="root")(np.tile(VOICE, 3), RATE, midi=midi)
    assert [heard(result, at + 0.4, at + 0.95) for at in range(3)] == [
        [52, 55, 60],
        [52, 57, 60],
        [53, 57, 60],
    ]


def test_intervals_stay_in_the_key_with_no_keyboard():
    result = Harmonizer(**PLAIN, keys="scale", tonic="D", intervals="3, -4")(sung([62, 64.3], 1, RATE), RATE)
    assert [heard(result, at + 0.3, at + 0.85) for at in (0, 1)] == [[57, 66], [59, 67]]
    with pytest.raises(InputError, match="a third above"):
        Harmonizer(intervals="third")


@pytest.mark.parametrize("mix", [0.5, 1])
def test_consonants_pass_once_and_unshifted(mix):
    hiss = np.diff(noise(0.5))
    result = Harmonizer(mix=mix)(hiss, RATE, midi=held(50, 54, 57, 61))
    assert error_db(part(result, 0.1, 0.5), part(hiss, 0.1, 0.5)) < -100


def test_voices_glide_and_change_notes_without_a_click_and_stand_apart():
    midi = [on(52), off(52, 0.5), on(64, 0.5)]
    slow = Harmonizer(**PLAIN, glide_ms=400)(VOICE, RATE, midi=midi)
    assert 57 < line(slow, 0.6, 0.62).mean() < 59
    dull = sung([57], 1, RATE, gap_s=0, partials=(1, 2, 3))
    for glide_ms in (0, 40):
        assert (
            band_db(part(Harmonizer(mix=1, glide_ms=glide_ms)(dull, RATE, midi=midi), 0.1, 0.9), 5000, 24000)
            < -80
        )
    wide, narrow = (
        Harmonizer(mix=1, stereo=True, spread=each)(VOICE, RATE, midi=held(60, 64)) for each in (1, 0)
    )
    assert np.array_equal(*narrow) and rms(wide[0] - wide[1]) > 0.4 * rms(wide)


def test_without_notes_the_harmonizer_says_so():
    (effect := Harmonizer())(VOICE, RATE)
    assert "got no notes" in effect.warnings()[0]


@pytest.mark.parametrize("note", [43, 55, 60, 64, 69, 76])
def test_a_voice_that_is_in_tune_passes_untouched(note):
    voice = np.stack([sung([note, note + 2], 0.5, RATE) * gain for gain in (1, 0.5)])
    assert rms(PitchCorrector()(voice, RATE) - voice) < 0.015 * rms(voice)


def test_hard_tuning_flattens_vibrato_and_a_slow_pull_keeps_it():
    voice = sung([60.3], 2, RATE, vibrato_cents=45)
    hard, slow = (line(PitchCorrector(each)(voice, RATE), 1, 1.85) for each in (0, 200))
    assert np.abs(hard - 60).max() < 0.03
    assert abs(slow.mean() - 60) < 0.05 and slow.std() == pytest.approx(line(voice, 1, 1.85).std(), rel=0.05)


@pytest.mark.parametrize(("note", "vibrato_cents"), [(60.5, 30), (60, 90)])
def test_it_does_not_flutter_between_two_notes(note, vibrato_cents):
    assert (
        np.ptp(line(PitchCorrector(0)(sung([note], 2, RATE, vibrato_cents=vibrato_cents), RATE), 0.3, 1.8))
        < 0.1
    )


def test_the_target_is_the_scale_the_held_key_or_a_held_chord():
    voice = sung([60.8], 1, RATE)
    for effect, midi, note in (
        (PitchCorrector(0, "major", "C"), (), 60),
        (PitchCorrector(0, "major", "D"), (), 61),
        (PitchCorrector(0, a4_hz=432), (), 61 + 12 * np.log2(432 / 440)),
        (PitchCorrector(0), held(55), 55),
        (PitchCorrector(0), held(43, 47, 50), 62),
        (PitchCorrector(scale="off", transpose_semitones=-5.5), (), 55.3),
    ):
        assert np.median(line(effect(voice, RATE, midi=midi), 0.3, 0.8)) == pytest.approx(note, abs=0.01)


def test_speech_is_transposed_with_its_words_kept_and_clarity_brings_words_to_a_high_chord(corpus):
    speech = soundfile.read(sorted(corpus.glob("speech/*.flac"))[0], dtype="f4")[0]
    lower = PitchCorrector(scale="off", transpose_semitones=-4)(speech, RATE)
    before, after = (track_pitch(each, RATE).f0_hz for each in (speech, lower))
    assert np.median(12 * np.log2(after / (before + 1e-9) + 1e-9)[before * after > 0]) == pytest.approx(
        -4, abs=0.1
    )
    assert stoi(speech, lower, RATE) > 0.83
    plain, clear = (Vocoder(clarity=each)(speech, RATE, midi=held(72, 76, 79)) for each in (0, 1))
    assert stoi(speech, clear, RATE) > stoi(speech, plain, RATE) + 0.1


def test_clarity_leaves_the_chord_on_top():
    frequencies, power = spectrum(part(Vocoder(clarity=1)(VOICE, RATE, midi=held(69, 72, 76)), 0.3, 1))
    on_chord = (
        np.min(
            [np.abs(frequencies / hz(note) - np.round(frequencies / hz(note))) for note in (69, 72, 76)],
            axis=0,
        )
        < 0.02
    )
    assert 0.85 < power[on_chord].sum() / power.sum() < 0.995


def test_the_presets_for_singers_are_equally_loud():
    voice, rate = soundfile.read(tune.SUNG, dtype="f4")

    def loudness_lufs(name):
        result = load_preset(name)(
            voice[np.newaxis], rate, midi=held(55, 60, 64) if name == "harmony" else held(57)
        )
        return pyloudnorm.Meter(rate).integrated_loudness(
            np.broadcast_to(result, (2, len(voice))).T.astype(float)
        )

    assert np.ptp([*map(loudness_lufs, ("harmony", "hard-tune", "chord-pads", "talkbox"))]) < 1.5


def test_a_slow_pull_reaches_a_far_note_and_forgets_the_last_keys_correction():
    far = PitchCorrector(60, "major-pentatonic")(sung([65.3], 1, RATE), RATE)
    keys = [on(60), off(60, 0.6), on(62, 0.6)]
    legato = PitchCorrector(scale="off")(sung([57, 62], 0.6, RATE, gap_s=0), RATE, midi=keys)
    assert line(far, 0.6, 0.8) == pytest.approx(64, abs=0.01) and line(legato, 0.66, 1) == pytest.approx(
        62, abs=0.01
    )


def test_a_leap_to_a_very_high_note_is_no_octave_lower():
    result = Harmonizer(**PLAIN, keys="scale", intervals="-3")(sung([74, 86], 0.6, RATE, gap_s=0), RATE)
    assert (
        abs(cents_off(part(result, 0.8, 1.1), hz(83))) < 10
        and band_db(part(result, 0.8, 1.1), 300, 700) < -60
    )


def test_layered_channels_and_long_releases_do_not_pile_up():
    layered = Harmonizer(**PLAIN)(VOICE, RATE, midi=[on(60, channel=each) for each in (1, 2, 3)])
    run = [each for step in range(9) for each in (on(60 + step, step / 10), off(60 + step, (step + 1) / 10))]
    for result in (layered, Harmonizer(**PLAIN, glide_ms=0, release_ms=5000)(VOICE, RATE, midi=run)):
        assert abs(db(rms(part(result, 0.5, 0.9)) / rms(VOICE))) < 0.2
