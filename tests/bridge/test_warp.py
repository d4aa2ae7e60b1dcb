"""Beats are steadied, and stems warped onto them with sharp hits, clean notes and one phase."""

import tracemalloc

import numpy as np
import pytest

from bridge.remix.beats import steadied
from bridge.remix.warp import Part, warped
from effects.core.errors import InputError

RATE = 22_050
MS = RATE / 1000
UNEVEN_PINS = [(0, 0), (10_000, 12_000), (21_000, 24_000), (35_000, 36_000), (44_000, 48_000)]


def part_of(audio, is_drums=False):
    audio = np.atleast_2d(audio).astype(np.float32)

    def read(start, stop):
        frames = np.arange(start, stop)
        is_inside = (frames >= 0) & (frames < audio.shape[1])
        return np.where(is_inside, audio.take(frames, axis=1, mode="clip"), np.float32(0))

    return Part(read, is_drums)


def warp(stems, pins, semitones=0.0, keeps_formants=False, rate=RATE):
    blocks = warped([part_of(stem) for stem in stems], rate, pins, semitones, keeps_formants)
    return [np.concatenate(of_part, axis=1) for of_part in zip(*blocks, strict=True)]


def tones(frequencies_hz, frames=50_000, rate=RATE):
    return sum(0.06 * np.sin(2 * np.pi * hz * np.arange(frames) / rate) for hz in frequencies_hz)


def drums(starts, frames=50_000):
    time_s = np.arange(2000) / RATE
    hit = 0.5 * (np.cos(2 * np.pi * 90 * time_s) + np.cos(2 * np.pi * 3000 * time_s)) * np.exp(-time_s / 0.01)
    audio = np.zeros(frames)
    for start in starts:
        audio[start : start + len(hit)] += hit
    return audio


def energy_db(audio):
    return 10 * np.log10(np.sum(np.square(audio, dtype=np.float64)) + 1e-20)


def levels_db(audio, hz, rate=RATE):
    """Of one of `tones`, from moment to moment, away from the ends."""
    window = np.blackman(rate // 25)
    turned = audio * np.exp(-2j * np.pi * hz * np.arange(len(audio)) / rate)
    levels = np.abs(np.convolve(turned, window / window.sum(), "same"))[3000:-3000]
    return 20 * np.log10(levels / 0.03 + 1e-20)


def tracked(beats_s, jitter_s):
    found_s = beats_s + np.random.default_rng(1).normal(0, jitter_s, len(beats_s))
    found_s[[20, 77, 140]] += (0.08, -0.09, 0.07)
    return found_s


@pytest.mark.parametrize(("jitter_s", "error_s"), [(0, 1e-9), (0.004, 0.001), (0.012, 0.004)])
def test_a_machines_beats_come_out_even(jitter_s, error_s):
    beats_s = 0.3 + np.arange(200) * 60 / 123
    result_s = steadied(tracked(beats_s, jitter_s))
    assert np.ptp(np.diff(result_s)) < 1e-12
    assert np.abs(result_s - beats_s).max() < error_s


@pytest.mark.parametrize(
    "lengths_s",
    [
        0.5 + 0.005 * np.sin(np.arange(200) / 8),
        np.where(np.arange(200) < 100, 0.5, 0.4),
        0.5 + 0.012 * np.maximum(0, np.arange(200) - 190),
    ],
    ids=["drift", "change", "ritardando"],
)
def test_a_players_tempo_is_followed_without_flutter(lengths_s):
    beats_s = np.cumsum(lengths_s)
    errors_s = steadied(tracked(beats_s, 0.005)) - beats_s
    assert np.abs(errors_s).max() < 0.015
    assert np.diff(errors_s).std() < 0.002  # the jitter alone gives 0.007


@pytest.mark.parametrize("beats_s", [[], [1.0], [1.0, 1.5, 2.1], [0, 0.01, 0.02, 3, 3.01, 9]])
def test_few_or_wild_beats_still_rise(beats_s):
    result_s = steadied(np.array(beats_s))
    assert len(result_s) == len(beats_s)
    assert np.all(np.diff(result_s) > 0)


@pytest.mark.parametrize(("semitones", "keeps_formants"), [(0, False), (4, True), (-5, False)])
def test_hits_land_on_the_map_with_nothing_before_them(semitones, keeps_formants):
    starts = [0, 5000, 10_000, 21_000, 28_000, 35_000, 44_000]
    (output,) = warp([drums(starts)], UNEVEN_PINS, semitones, keeps_formants)
    assert output.shape == (1, 48_000)
    audio = np.pad(output[0], 2000)
    places = [2000 + frame for frame in (0, 6000, 12_000, 24_000, 30_000, 36_000, 48_000)]
    for place in places[:-1]:
        near = np.abs(audio[place - 500 : place + 500])
        assert abs(np.argmax(near > 0.3) - 500) < MS
        if not keeps_formants:  # which turns a lone tone down
            assert near.max() == pytest.approx(1, abs=0.1)
    for place in places[1:]:  # the last lies just beyond the end
        before = audio[place - round(50 * MS) : place - round(3 * MS)]
        assert energy_db(before) < energy_db(drums([0])) - 45


@pytest.mark.parametrize("semitones", [0, 7])
def test_a_soft_note_is_on_time_after_many_pins(semitones):
    lengths = np.random.default_rng(0).integers(1500, 2600, 60)
    pins = [(int(source), 2200 * index) for index, source in enumerate(np.cumsum(lengths))]
    pins += [(pins[-1][0] + 10_000, pins[-1][1] + 11_000)]
    frames = np.arange(pins[-1][0])
    swell = np.exp(-(((frames - frames[-5000]) / 1000) ** 2)) * tones([1500], len(frames))
    (output,) = warp([swell + 0.02 * tones([300], len(frames))], pins, semitones)
    powers = output[0, -11_000:] ** 2
    assert np.average(np.arange(11_000), weights=powers) == pytest.approx(5500, abs=MS)


def test_a_synthesisers_chord_does_not_drop_out():
    chord_hz, rate = (261.6, 392, 659.3), 44_100
    pins = [(2 * source, 2 * output) for source, output in UNEVEN_PINS]
    (output,) = warp([tones(chord_hz, 100_000, rate)], pins, rate=rate)
    for hz in chord_hz:
        assert np.abs(levels_db(output[0], hz, rate)).max() < 0.5


def test_a_held_note_is_steady_and_in_tune_between_hits():
    (output,) = warp([tones([600]) + 0.3 * drums([10_000, 21_000, 35_000])], UNEVEN_PINS, 3)
    hz = 600 * 2 ** (3 / 12)
    # Rubber Band may start its phase anew under a hit.
    from_hit = np.abs((np.arange(3000, 45_000) + 6000) % 12_000 - 6000)
    assert np.abs(levels_db(output[0], hz)[from_hit > 40 * MS]).max() < 0.5
    spectrum = np.abs(np.fft.rfft(output[0, 13_000:23_000], 20 * RATE))
    assert spectrum.argmax() / 20 == pytest.approx(hz, abs=0.2)


@pytest.mark.parametrize(("keeps_formants", "formant_hz"), [(True, 1500), (False, 2000)])
def test_formants_stay_if_asked(keeps_formants, formant_hz):
    partials_hz = range(120, 8000, 120)
    vowel = sum(tones([hz], 16_000) / (1 + ((hz - 1500) / 300) ** 2) for hz in partials_hz)
    (output,) = warp([vowel], [(0, 0), (15_000, 16_000)], 5, keeps_formants)
    powers = np.abs(np.fft.rfft(output[0], RATE)) ** 2
    assert np.average(np.arange(len(powers)), weights=powers) == pytest.approx(formant_hz, rel=0.06)


def test_stems_that_share_a_note_stay_in_phase():
    shared = tones([500, 1300])
    late = shared * np.clip((np.arange(len(shared)) - 8000) / 4000, 0, 1)
    first, second = warp([shared + tones([900]), late], UNEVEN_PINS)
    for hz in (500, 1300):
        assert levels_db((first + second)[0, 18_000:], hz) == pytest.approx(6.02, abs=0.3)
    assert levels_db(second[0], 900).max() < -50


def test_stereo_stems_keep_their_places():
    centre, left = np.outer([1, 1], tones([400])), np.outer([1, 0], tones([700]) + drums([5000]))
    centre, left = warp([centre, left], UNEVEN_PINS[:3])
    assert energy_db(centre[0] - centre[1]) < energy_db(centre) - 60
    assert energy_db(left[1]) < energy_db(left[0]) - 25


def test_a_song_at_its_own_tempo_is_untouched():
    audio = tones([440]).astype(np.float32)
    (output,) = warp([audio], [(-100, 0), (900, 1000), (50_100, 50_200)])
    assert np.array_equal(output[0], np.pad(audio, 100))


@pytest.mark.parametrize("pins", [[(0, 0), (2, 1)], [(-2000, 0), (-1000, 4000), (15_000, 8000)]])
def test_any_map_gives_its_length_and_the_same_samples_again(pins):
    first, second = (warp([drums([0, 3000], 6000)], pins, 1, True)[0] for _ in range(2))
    assert (first.shape, first.dtype) == ((1, pins[-1][1]), np.float32)
    assert 0.1 < np.abs(first).max() < 1.5
    assert np.array_equal(first, second)


def test_memory_does_not_grow_with_length():
    def peak_bytes(frames):
        part = part_of(drums(range(0, frames - 2000, 30_000), frames), is_drums=True)
        tracemalloc.start()
        for _ in warped([part], 8000, [(0, 0), (frames, frames + 1000)], 0, False):
            pass
        _, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return peak

    assert peak_bytes(400_000) < 1.2 * peak_bytes(130_000)


@pytest.mark.parametrize(
    ("rate", "channels", "message"),
    [(4000, 1, "below 8000"), (384_000, 1, "above"), (RATE, 33, "32 channels")],
)
def test_what_rubber_band_cannot_take_is_refused(rate, channels, message):
    with pytest.raises(InputError, match=message):
        warp([np.zeros((channels, 10))], UNEVEN_PINS, rate=rate)
