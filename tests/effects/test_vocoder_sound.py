"""How the vocoder sounds, measured."""

from itertools import combinations

import numpy as np
import pytest
import soundfile
from pystoi import stoi
from scipy.linalg import solve_toeplitz
from scipy.signal import butter, sawtooth, sosfilt

from effects import StreamSpec, Vocoder
from effects.vocoder.pulses import PULSES, PulseShape, draw_pulse
from effects.vocoder.schur import SPARE, schur
from effects.vocoder.voicing import PeriodicityMeter
from tests.support.signals import (
    RATE,
    band_db,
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
    sine,
    spectrum,
    vowel,
)  # fmt: skip

VOICE = vowel(2.5)
CHORD = held(48, 52, 55)


def steady(voice=VOICE, midi=CHORD, rate=RATE, **settings):
    return part(Vocoder(**settings)(voice, rate, midi=midi), 0.7, 2.3, rate)


def test_words_stay_intelligible(corpus):
    scores = []
    for path in sorted((corpus / "speech").glob("*.flac")):
        speech, rate = soundfile.read(path)
        scores.append(stoi(speech, Vocoder()(speech, rate, midi=CHORD), rate))
    assert len(scores) == 20 and np.mean(scores) >= 0.85


@pytest.mark.parametrize("rate", [8000, 44100, 192000])
@pytest.mark.parametrize("note", [36, 61, 84])
def test_a_held_note_is_in_tune_within_the_latency_limit(note, rate):
    vocoder = Vocoder()
    output = vocoder(vowel(2, rate), rate, midi=held(note))
    assert abs(cents_off(part(output, 0.5, 1.9, rate), hz(note), rate)) < 0.05
    assert vocoder.latency_samples <= rate / 100


@pytest.mark.parametrize("pulse", PULSES)
@pytest.mark.parametrize(("note", "f0_hz"), [(84, 90), (84, 220), (57, 120)])
def test_no_aliasing_and_no_buzz(pulse, note, f0_hz):
    assert off_harmonic_db(steady(vowel(2.5, f0_hz=f0_hz), held(note), pulse=pulse), hz(note)) < -60


def click_db(output, at_s):
    """The peak of the top band, where this voice has nothing, around a moment and against the signal."""
    top = sosfilt(butter(8, 12000, "high", fs=RATE, output="sos"), output)
    return db(np.abs(part(top, at_s - 0.01, at_s + 0.08)).max() / rms(output))


def test_chord_changes_make_no_click():
    midi = [*CHORD, *(off(note, 1) for note in (48, 52, 55)), *(on(note, 1) for note in (53, 57, 60))]
    output = Vocoder()(VOICE, RATE, midi=[*midi, *(off(note, 2) for note in (53, 57, 60))])
    assert max(click_db(output, 1), click_db(output, 2)) < click_db(output, 0.6) + 6 < -40


@pytest.mark.parametrize(
    ("name", "value"),
    [("mix", 0), ("pulse", "square"), ("pulse_height", 0), ("formant_shift_semitones", -5), ("gate_db", 0),
     ("detune_cents", 30), ("freeze", True), ("chord", "F#m"), ("transpose_semitones", 7)],
)  # fmt: skip
def test_moving_a_parameter_makes_no_click(name, value):
    vocoder = Vocoder(chord="C")
    before = vocoder(VOICE[:48123], RATE, reset=False)
    setattr(vocoder, name, value)
    output = np.concatenate((before, vocoder(VOICE[48123:], RATE, reset=False)))
    assert click_db(output, 1) < -50


@pytest.mark.parametrize("notes", [(36,), (48, 52, 55), (77,), (84,), tuple(range(50, 66))])
@pytest.mark.parametrize("peak", [0.003, 0.3])
def test_the_level_follows_the_input(notes, peak):
    voice = vowel(2.5, peak=peak)
    assert abs(db(rms(steady(voice, held(*notes))) / rms(voice))) < 0.5


@pytest.mark.parametrize(
    "voice",
    [sine(hz(60), 1, level=1), np.ones(RATE), np.sign(sine(50, 1)), np.eye(1, RATE, 9000)[0], sine(23999, 1),
     noise(1, level=0.4).clip(-1, 1) * (sine(7, 1) > 0)],
)  # fmt: skip
def test_it_never_blows_up(voice):
    assert np.abs(Vocoder()(voice, RATE, midi=held(60, 127, 0))).max() <= 1.51


def test_a_voice_just_under_full_scale_does_not_clip():
    assert np.abs(Vocoder()(vowel(1, f0_hz=220, peak=0.99), RATE, midi=held(36, 43))).max() < 1


def formant_hz(output):
    frequencies, power = spectrum(output)
    return frequencies[np.argmax(power)]


@pytest.mark.parametrize("shift", [-12, -5, 0, 7, 12])
def test_the_formant_moves_and_the_pitch_stays(shift):
    output = steady(
        vowel(2.5, f0_hz=100, formants=((1500, 60),) * 2), held(36), formant_shift_semitones=shift
    )
    assert formant_hz(output) == pytest.approx(1500 * 2 ** (shift / 12), abs=60)
    assert off_harmonic_db(output, hz(36)) < -58


def test_the_reflection_coefficients_solve_the_normal_equations():
    signal = (vowel(0.1) + noise(0.1)).astype(float)
    lags = np.correlate(signal, signal, "full")[len(signal) - 1 :][:9].copy()
    reflection = np.empty(8, "f4")
    schur(lags, reflection, np.empty(8 + SPARE), np.empty(8 + SPARE))
    expected = [-solve_toeplitz(lags[:order], lags[1 : order + 1])[-1] for order in range(1, 9)]
    np.testing.assert_allclose(reflection, expected, atol=1e-4)


def test_the_voicing_decision():
    def periodicity(signal):
        return PeriodicityMeter(StreamSpec(RATE, 1), 96).process(signal, 0)["periodicity"][20:]

    assert all(periodicity(vowel(0.3, f0_hz=f0_hz)).min() > 0.4 for f0_hz in (80, 200, 900))
    assert periodicity(noise(0.3)).max() < 0.1


def test_consonants_are_carried_by_noise():
    hiss = noise(2.5)
    assert off_harmonic_db(steady(hiss, held(72), consonants=1), hz(72)) > -1
    assert off_harmonic_db(steady(hiss, held(72), consonants=0), hz(72)) < -6


def test_the_pulses_have_their_shapes():
    def draw(pulse):
        return (
            draw_pulse(PulseShape(pulse, 2, 0.5, 0.25, 0), np.array([0.5, 1, 1.25, 1.75, 2.1]))
            .round(2)
            .tolist()
        )

    assert draw("triangle") == [0.5, 1, 1, 0.5, 0]
    assert draw("hamming") == [0.54, 1, 0.87, 0.21, 0]
    assert draw("square") == [1, 1, 1, 1, 0]
    assert draw("exponential") == [0.02, 0.22, 0.69, 0.02, 0]


def test_each_pulse_and_each_shape_control_changes_the_sound():
    settings = [{"pulse": pulse} for pulse in PULSES]
    shapes = {"pulse_width_ms": 2, "pulse_rise": 0.1, "pulse_fall": 0.9, "pulse_height": 0.5}
    settings += [{"pulse": "triangle", name: value} for name, value in shapes.items()]
    outputs = [steady(**each) for each in settings]
    assert min(error_db(one, other) for one, other in combinations(outputs, 2)) > -35


@pytest.mark.parametrize("pulse", PULSES)
def test_the_pulses_tilt_is_compensated(pulse):
    def top_db(**settings):
        return band_db(steady(voice, pulse=pulse, pulse_width_ms=1.5, **settings), 2000, 8000)

    voice = vowel(2.5, formants=())
    assert abs(top_db(tilt_compensation=1) - band_db(voice, 2000, 8000)) < 3
    assert top_db(tilt_compensation=0) < band_db(voice, 2000, 8000) - 10


def test_detune_and_spread_widen_the_sound():
    def likeness(**settings):
        return np.corrcoef(steady(stereo=True, **settings))[0, 1]

    assert likeness(detune_cents=12) > 0.9999
    assert likeness(detune_cents=12, spread=1) < 0.8
    output = steady(midi=held(81), detune_cents=40)
    assert all(band_db(output, at - 3, at + 3) > -15 for at in (hz(80.6), hz(81), hz(81.4)))


def test_freeze_holds_a_vowel_after_the_voice_stops():
    voice = np.concatenate((np.zeros(9000, "f4"), VOICE[:20000], np.zeros(90000, "f4")))
    frozen = steady(voice, freeze=True)
    assert abs(db(rms(frozen) / rms(VOICE))) < 1.5
    assert formant_hz(frozen) == pytest.approx(formant_hz(steady()), abs=1)


def test_the_gate_silences_a_quiet_voice():
    quiet = vowel(2.5, peak=0.003)
    assert not steady(quiet, gate_db=-50).any()
    assert steady(quiet, gate_db=-70).any()


def test_mix_0_is_the_input():
    np.testing.assert_array_equal(Vocoder(mix=0)(VOICE, RATE, midi=CHORD), VOICE)


def test_an_external_carrier_sets_the_pitch_and_the_voice_the_level():
    carrier = (
        0.2 * sawtooth(2 * np.pi * hz(57) * np.arange(len(VOICE)) / RATE) * (np.arange(len(VOICE)) < RATE)
    )
    given = Vocoder()(VOICE, RATE, carrier=carrier, midi=held(50))
    assert notes_heard(part(given, 0.3, 1)) == [57]
    assert abs(db(rms(part(given, 0.3, 1)) / rms(VOICE))) < 0.3
    assert db(rms(part(given, 1.5, 2)) / rms(VOICE)) < -100
    second = Vocoder(carrier="second-input")(np.stack((VOICE, carrier)), RATE)
    assert error_db(second[0], given) < -80
    with pytest.raises(ValueError, match="mono"):
        Vocoder(carrier="second-input")(VOICE, RATE)


@pytest.mark.parametrize("rest_s", [0, 0.03, 0.5])
@pytest.mark.parametrize("f0_hz", [120, 220])
def test_a_chord_has_the_voices_level_from_its_start_whatever_came_before(rest_s, f0_hz):
    voice = vowel(3.2, f0_hz=f0_hz, formants=((f0_hz * 3, 30), (1200, 60)), peak=0.1)
    starts_s, midi = (0.3, 1.0, 1.7, 2.4), []
    for at_s, root in zip(starts_s, (60, 50, 65, 47), strict=True):
        midi += [
            each
            for key in (root, root + 4, root + 7)
            for each in (on(key, at_s), off(key, at_s + 0.699 - rest_s))
        ]
    sung = Vocoder()(voice, RATE, midi=midi)
    for at_s in starts_s:
        levels_db = [
            db(rms(part(sung, at, at + 0.02)) / rms(voice)) for at in at_s + np.arange(0, 0.17, 0.005)
        ]
        assert -4.5 < min(levels_db) <= max(levels_db) < 3
