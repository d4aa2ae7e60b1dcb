"""The chord network: its features, its arithmetic, and what it hears."""

import numpy as np
import pytest

from effects.analysis.crema import CREMA, HOP_S, NO_CHORD, OTHER_CHORD, TAGS, CremaListener, listener, network
from effects.analysis.crema.spectrum import SAMPLE_RATE, constant_q
from effects.analysis.crema.weights import load_weights
from effects.core.errors import InputError
from effects.music.chord_symbols import parse_chord
from effects.music.notes import PITCH_CLASS_NAMES
from tests.support.signals import hz, sine

CHORDS = {"C:maj": (36, 60, 64, 67), "A:min": (45, 57, 60, 64), "F#:maj": (42, 58, 61, 66)}
CHORD_S = 2


def song(rate, cents=0):
    times_s = np.arange(CHORD_S * rate) / rate

    def pluck(note):
        partials = (sine(n * hz(note + cents / 100), CHORD_S, rate, 0.1 / n**2) for n in range(1, 6))
        return sum(partials) * np.exp(-2 * (times_s % 0.5))

    return np.concatenate([sum(map(pluck, notes)) for notes in CHORDS.values()]).astype("f4")


def heard(audio, rate, tuning_cents=0, block_frames=1 << 20):
    ear = CremaListener(rate)
    for start in range(0, len(audio), block_frames):
        ear.feed(audio[start : start + block_frames])
    return ear.finish(tuning_cents)


def test_each_tag_is_a_chord_that_can_be_typed():
    steps = {}
    for tag in TAGS[:NO_CHORD]:
        notes = parse_chord(PITCH_CLASS_NAMES[tag.root] + tag.suffix)
        assert notes[0] % 12 == parse_chord(tag.label.partition(":")[0])[0] % 12
        steps[tag.label] = tuple(note - notes[0] for note in notes)
    assert len(steps) == 168 and len(set(steps.values())) == 14
    assert steps["A#:hdim7"] == (0, 3, 6, 10) and steps["D:minmaj7"] == (0, 3, 7, 11)
    assert (TAGS[NO_CHORD].label, TAGS[OTHER_CHORD].label) == ("N", "X")


@pytest.mark.parametrize(("note", "cents"), [(24, 0), (59, 40), (60, -40), (107, 50)])
def test_a_tone_falls_in_its_notes_bin_at_the_root_of_its_filters_length(note, cents):
    frequency_hz = hz(note + cents / 100)
    spectrum = constant_q(sine(frequency_hz, 3, SAMPLE_RATE, level=1).astype("f4"), cents)[16]
    assert spectrum.argmax() == 3 * (note - 24)
    assert spectrum.max() == pytest.approx(np.sqrt(51.4 * SAMPLE_RATE / frequency_hz) / 2, rel=0.01)


def test_a_click_falls_in_the_frame_at_its_time():
    click = np.zeros(4 * SAMPLE_RATE, "f4")
    click[round(20 * HOP_S * SAMPLE_RATE)] = 1
    assert set(constant_q(click, 0).argmax(axis=0)) == {20}


def test_a_missing_or_damaged_model_is_refused_before_any_audio(tmp_path, monkeypatch):
    monkeypatch.setenv("VOCALBOARD_CACHE", str(tmp_path))
    with pytest.raises(InputError, match=r"not installed\. Run `vocalboard models install crema`"):
        CremaListener(44100)
    CREMA.path.write_bytes(bytes(1 << 21))
    with pytest.raises(InputError, match=r"damaged\. Run `vocalboard models install crema` again"):
        CremaListener(44100)


def test_it_answers_as_keras_does(crema):
    # Frames 0, 10 and 19 from tf_keras 2.22, given model.h5 and these features.
    from_keras = {
        "tags": ([168, 168, 168], [0.35896, 0.70883, 0.70017]),
        "pitches": ([4, 4, 8], [0.27153, 0.14902, 0.16815]),
        "roots": ([12, 12, 12], [0.39277, 0.68590, 0.67977]),
        "basses": ([12, 12, 12], [0.38009, 0.74281, 0.73415]),
    }
    features_db = (-40 + 40 * np.sin(np.arange(2 * 20 * 216) ** 2 / 9e4)).reshape(2, 20, 216).astype("f4")
    weights = load_weights()
    outputs = network.predict(weights, network.encode(weights, lambda stretch: features_db[:, stretch], 20))
    for name, (columns, probabilities) in from_keras.items():
        np.testing.assert_allclose(getattr(outputs, name)[[0, 10, 19], columns], probabilities, atol=2e-5)


@pytest.mark.parametrize(("rate", "cents"), [(8000, 0), (48000, 60), (11025, -60)])
def test_it_names_chords_in_time_at_any_rate_and_tuning(crema, rate, cents):
    frames = heard(song(rate, cents), rate, cents)
    assert frames.times_s[-1] < len(CHORDS) * CHORD_S <= frames.times_s[-1] + HOP_S
    for index, (label, notes) in enumerate(CHORDS.items()):
        inside = np.abs(frames.times_s - (index + 0.5) * CHORD_S) < CHORD_S / 2 - 0.3
        assert TAGS[frames.tags[inside].mean(axis=0).argmax()].label == label
        assert {*np.flatnonzero(frames.pitches[inside].mean(axis=0) > 0.5)} == {note % 12 for note in notes}
        assert {*frames.roots[inside].argmax(axis=1), *frames.basses[inside].argmax(axis=1)} == {
            notes[0] % 12
        }


def test_neither_blocks_nor_stretches_nor_level_change_the_answer(crema, monkeypatch):
    audio = song(16000)
    whole = heard(audio, 16000)
    monkeypatch.setattr(listener, "_PIECE_FRAMES", 16)
    monkeypatch.setattr(network, "_STRETCH_FRAMES", 7)
    for ours, expected in zip(heard(audio / 16, 16000, block_frames=999), whole, strict=True):
        np.testing.assert_allclose(ours, expected, atol=1e-3)


@pytest.mark.parametrize(
    ("value", "samples", "frames"), [(0, 0, 0), (0, 1, 1), (0, 20480, 20), (np.nan, 20480, 20)]
)
def test_silence_and_nonsense_are_no_chord(crema, value, samples, frames):
    tags = heard(np.full(samples, value, "f4"), SAMPLE_RATE).tags
    assert tags.argmax(axis=1).tolist() == [NO_CHORD] * frames
