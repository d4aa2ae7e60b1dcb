"""Made-up song maps, such as `analyse` gives."""

import random

from effects.music.key import Key
from effects.music.song_map import SongMap

CHORDS = ("C", "Am7", "F#m", "Bb", "G/B", "Ddim", "EbΔ7", "N.C.")


def made_up_song(seed, *, bars=12, drift=0.0, changes=False, has_beat=True):
    """It may have a lead-in, a pickup and a free ending.

    drift: of each beat's length from the last.
    changes: of metre, tempo and key, half-way.
    """
    rng = random.Random(seed)
    per_bar, beat_s = rng.choice((3, 4, 4)), 60 / rng.uniform(60, 180)
    at_s = rng.choice((0.0, rng.uniform(0, 0.02), rng.uniform(0, 0.3), rng.uniform(0, 9)))
    chords = [(0.0, rng.choice(CHORDS))]
    if at_s > 2:
        chords.append((rng.uniform(0.2, at_s - 0.2), rng.choice(CHORDS)))
    keys, beats = [(0.0, Key(rng.randrange(12), rng.choice(("major", "minor"))))], []
    for bar in range(bars + 1):
        if changes and bar == bars // 2:
            per_bar, beat_s = 7 - per_bar, beat_s * rng.uniform(0.7, 0.9)
            keys.append((at_s, keys[0][1]._replace(tonic=(keys[0][1].tonic + 2) % 12)))
        for place in range(1 if bar else rng.randint(2, per_bar + 1), per_bar + 1):
            beats.append((at_s, place))
            if rng.random() < (0.8 if place == 1 else 0.15):
                chords.append((at_s, rng.choice(CHORDS)))
            beat_s *= 1 + rng.gauss(0, drift)
            at_s += beat_s
    del beats[len(beats) - rng.randrange(per_bar) :]
    end_s = at_s + rng.choice((0, rng.uniform(0.5, 6)))
    if end_s > at_s:
        chords.append((rng.uniform(at_s + 0.1, end_s - 0.1), "N.C."))
    return SongMap.of_recording(
        end_s, beats if has_beat else (), chords, keys, round(rng.uniform(-50, 50), 1)
    )
