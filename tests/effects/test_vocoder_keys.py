"""Playing the vocoder, judged by the pitches that come out."""

import numpy as np
import pytest

from effects import Vocoder
from tests.support.signals import (
    RATE,
    bend,
    cc,
    cents_off,
    db,
    held,
    hz,
    notes_heard,
    off,
    on,
    part,
    rms,
    vowel,
)

VOICE = vowel(2, formants=((500, 500),))


def play(midi, **settings):
    return Vocoder(**settings)(VOICE, RATE, midi=midi)


def heard(midi, **settings):
    """The notes in the second half of each of two seconds."""
    output = play(midi, **settings)
    return [notes_heard(part(output, start, start + 0.6)) for start in (0.35, 1.35)]


C, A_MINOR = [48, 52, 55], [57, 60, 64]


@pytest.mark.parametrize(
    ("midi", "expected"),
    [
        ([], [[], []]),
        ([*held(*C), off(52, 1)], [C, [48, 55]]),
        ([*held(*C), on(52, 1, velocity=0)], [C, [48, 55]]),
        ([*held(*C), cc(123, 0, 1)], [C, []]),
        ([*held(*C), cc(120, 0, 1)], [C, []]),
        ([on(48), cc(64, 127, 0.1), off(48, 0.2), on(55, 0.2), cc(64, 0, 1)], [[48, 55], [55]]),
        ([on(48), on(55, channel=2), cc(64, 127, channel=2), off(48, 1), off(55, 1, 2)], [[48, 55], [55]]),
        ([on(48), on(48, channel=2), off(48, 1)], [[48], [48]]),
        ([on(48), on(55, channel=10)], [[48], [48]]),
        ([on(48), on(55, channel=2), bend(8191, 1)], [[48, 55], [50, 55]]),
        ([cc(101, 0), cc(100, 0), cc(6, 7), on(60), bend(-8192, 1)], [[60], [53]]),
        ([cc(101, 0), cc(100, 0), cc(99, 1), cc(6, 7), on(60), bend(-8192, 1)], [[60], [58]]),
        ([on(60), bend(8191), cc(121, 0, 1)], [[62], [60]]),
    ],
)
def test_what_is_held_sounds(midi, expected):
    assert heard(midi) == expected


@pytest.mark.parametrize(
    ("settings", "midi", "expected"),
    [
        ({"midi_channel": 10}, [on(48), on(55, channel=10)], [[55], [55]]),
        ({"bend_range_semitones": 5}, [on(60), bend(8191, 1)], [[60], [65]]),
        ({"transpose_semitones": -5}, [on(60)], [[55], [55]]),
        ({"chord": "Am"}, [on(50, 1)], [A_MINOR, [50]]),
        (
            {"latch": True},
            [*held(48, 55), off(48, 0.1), off(55, 0.1), on(50, 1), off(50, 1.1)],
            [[48, 55], [50]],
        ),
        ({"keys": "root"}, [on(48), on(25, 1), off(25, 1.1)], [C, [48, 51, 55]]),
        ({"keys": "root"}, [on(48), on(50, 0.1), off(50, 1)], [[50, 54, 57], C]),
        ({"keys": "root"}, [on(48), cc(70, 127), off(48, 1)], [[48, 55], []]),
        ({"keys": "root", "quality": "minor", "latch": True}, [on(57), off(57, 0.1)], [A_MINOR, A_MINOR]),
        ({"keys": "root", "inversion": 1}, [on(48)], [[52, 55, 60]] * 2),
        ({"keys": "root", "split_note": 48}, [on(48), on(37, 1)], [C, [48, 51, 55]]),
    ],
)
def test_settings_change_what_sounds(settings, midi, expected):
    assert heard(midi, **settings) == expected


def test_the_key_switches_and_the_chord_display():
    vocoder, names = Vocoder(keys="root"), []
    for switch in range(24, 36):
        vocoder(VOICE[:1000], RATE, reset=False, midi=[on(switch), on(60)])
        names.append(vocoder.readings()["chord"])
    assert names == ["C", "Cm", "C7", "Cmaj7", "Cm7", "Csus2", "Csus4", "Cdim", "Caug", "C6", "Cadd9", "C5"]


def test_nothing_held_is_exact_silence_and_a_note_starts_at_its_sample():
    output = play([on(60, 0.5), off(60, 1)], release_ms=50)
    assert not output[: RATE // 2].any()
    assert rms(part(output, 0.502, 0.507)) > 0.5 * rms(VOICE)
    assert not output[round(1.051 * RATE) :].any()


def test_sixteen_notes_sound_and_the_oldest_gives_way_to_a_seventeenth():
    notes = range(53, 69)
    output = play([*held(*notes), on(52, 1)])
    for note in (*notes, 52):
        found = [notes_heard(part(output, at, at + 0.8), among=[note]) for at in (0.15, 1.15)]
        assert found == [[note] * (note != 52), [note] * (note != 53)]


def test_velocity_sets_the_level():
    soft, hard = (rms(play([on(57, velocity=velocity)])) for velocity in (30, 120))
    assert db(hard / soft) == pytest.approx(8.4, abs=0.15)
    assert rms(play([on(57, velocity=30)], velocity_sensitivity=0)) == pytest.approx(rms(VOICE), rel=0.02)


def test_attack_and_release_take_their_time():
    output = play([on(69), off(69, 1)], attack_ms=400, release_ms=800)
    levels = [rms(part(output, at - 0.01, at + 0.01)) / rms(VOICE) for at in (0.2, 0.6, 1.4, 1.85)]
    np.testing.assert_allclose(levels, [0.5, 1, 0.5, 0], atol=0.02)


def test_glide_passes_through_the_notes_between():
    output = play([on(60), off(60, 0.5), on(64, 0.5)], glide_ms=1000)
    assert abs(cents_off(part(output, 0.97, 1.03), hz(62))) < 3
    assert abs(cents_off(part(output, 1.55, 2), hz(64))) < 0.1


def test_a_silent_stream_says_why():
    vocoder = Vocoder()
    vocoder(VOICE, RATE, midi=[on(36, channel=10)])
    assert "no notes" in vocoder.warnings()[0]
    vocoder(VOICE, RATE, midi=held(60))
    assert vocoder.warnings() == []
