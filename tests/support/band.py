"""A small synthesised band, whose beats, bars and chords are known."""

import numpy as np

from effects.music.chord_symbols import parse_chord

RATE = 22_050


def steady(bpm, beats, start_s=0.5):
    """The times of that many beats, and of the end of the last."""
    return start_s + np.arange(beats + 1) * 60 / bpm


def band(edges_s, chords, *, metre=4, pickup=0, drums_from=0, cents=0.0, rate=RATE, tail_s=0.5):
    """Plays on each of `edges_s` but the last. `chords` has one for each bar, and repeats.

    The first `pickup` beats come before the first bar, and the drums join at beat `drums_from`.
    """
    chords, random = chords.split(), np.random.default_rng(0)
    audio = np.zeros(round((edges_s[-1] + tail_s) * rate), np.float32)
    times_s = np.arange(round(0.15 * rate)) / rate
    kick = 0.5 * np.sin(2 * np.pi * (50 * times_s + 2 * (1 - np.exp(-40 * times_s)))) * np.exp(-30 * times_s)
    for beat, (at_s, length_s) in enumerate(zip(edges_s, np.diff(edges_s), strict=False)):
        bar, place = divmod(beat - pickup, metre)
        if chords:
            notes = np.array(parse_chord(chords[bar % len(chords)])) + cents / 100
            _add(audio, at_s * rate, 0.05 * pluck(notes + 12, length_s, rate))
            if place == 0:
                held_s = edges_s[min(beat + metre, len(edges_s) - 1)] - at_s
                _add(audio, at_s * rate, 0.12 * pluck(notes[:1] - 12, held_s, rate))
        if beat >= drums_from:
            noise = random.standard_normal(len(times_s))
            is_kick = place == 0 or (metre, place) == (4, 2)
            _add(audio, at_s * rate, kick if is_kick else 0.15 * noise * np.exp(-30 * times_s))
            for hat_s in (at_s, at_s + length_s / 2):
                _add(audio, hat_s * rate, 0.02 * np.diff(noise, prepend=0) * np.exp(-90 * times_s))
    return audio


def free_time(chords, seconds, seed=0):
    """The chords, over and over, each held as long as the player likes. Returns them and their starts."""
    starts_s = np.cumsum([0, *np.random.default_rng(seed).uniform(0.8, 2.8, round(seconds))])
    starts_s, chords = starts_s[starts_s < seconds], chords.split()
    played = [
        0.05 * pluck(parse_chord(chords[index % len(chords)]), length_s)
        for index, length_s in enumerate(np.diff(starts_s))
    ]
    return np.concatenate(played), starts_s[:-1]


def pluck(notes, seconds, rate=RATE):
    times_s = np.arange(round(seconds * rate), dtype=np.float32) / rate
    partials = np.arange(1, 5)
    hz = np.outer(440 * 2 ** ((np.asarray(notes) - 69) / 12), partials).ravel()
    waves = np.sin(np.outer(2 * np.pi * hz, times_s).astype(np.float32))
    levels = np.tile(1 / partials, len(notes)).astype(np.float32)
    return levels @ waves * np.exp(-1.5 * times_s) * np.minimum(1, times_s[::-1] / 0.02)


def _add(audio, at_frames, sound):
    part = audio[round(at_frames) :][: len(sound)]
    part += sound[: len(part)]
