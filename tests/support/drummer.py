"""Beats as a drummer plays them, and a song map on those."""

from itertools import cycle

import numpy as np

from effects.music.song_map import SongMap


def drummed_beats(seconds, bpm, seed=0):
    """In 4/4, each up to 8 ms early or late."""
    count = int(seconds * bpm / 60)
    times_s = 0.1 + np.arange(count) * 60 / bpm + np.random.default_rng(seed).uniform(-0.008, 0.008, count)
    return [(float(at_s), n % 4 + 1) for n, at_s in enumerate(times_s)]


def recording(beats, symbols):
    """With the next of those chords on each downbeat."""
    downbeats_s = [at_s for at_s, place in beats if place == 1]
    return SongMap.of_recording(beats[-1][0] + 0.3, beats, [*zip(downbeats_s, cycle(symbols))])
