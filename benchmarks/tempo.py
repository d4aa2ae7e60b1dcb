"""Whether echoes and chords stay with a drummer for ten minutes, and what following the tempo costs."""

from functools import partial

import numpy as np
import pedalboard

from benchmarks.measure import best_seconds
from benchmarks.report import Report
from bridge import Chain, load_preset
from effects import Effect
from effects.core.events import NOTE_ON
from tests.support.drummer import drummed_beats, recording
from tests.support.signals import RATE, error_db, noise, vowel

SONG_S, BPM = 600, 117
ECHO_BEATS = {"1/8 dotted": 0.75, "1/4 triplet": 2 / 3, "1/4": 1, "1 bar": 4}


class Strikes(Effect):
    """Gives a click for each chord."""

    def process_block(self, audio, context):
        marked = np.zeros_like(audio)
        marked[:, [event.frame for event in context.events if event.kind == NOTE_ON]] = 0.5
        return marked


def _echo(time: str | float) -> Chain:
    chain = Chain([pedalboard.Delay(mix=1)])
    chain.node("delay").set("delay_seconds", time)
    return chain


def _worst_ms(heard: np.ndarray, wanted_s: np.ndarray) -> float:
    """From each wanted time to the loudest frame near it."""
    reach = RATE // 20
    peaks = [
        np.abs(heard[at - reach : at + reach]).argmax() - reach for at in np.rint(wanted_s * RATE).astype(int)
    ]
    return 1000 * np.abs(peaks).max() / RATE


def run(report: Report) -> None:
    song = recording(drummed_beats(SONG_S, BPM), ["C", "F#"])
    clicks, played = np.zeros(SONG_S * RATE, np.float32), np.arange(len(song.beats_s) - 5)
    clicks[np.rint(song.beats_s[played] * RATE).astype(int)] = 0.5
    for note_value, beats in ECHO_BEATS.items():
        wanted_s = np.array([song.tempo_map.seconds(beat + beats) for beat in played])
        worst_ms = _worst_ms(_echo(note_value)(clicks, RATE, song=song), wanted_s)
        report.row(f"An echo of {note_value} from its place, at worst, ms", worst_ms, 2, at_most=1)
    struck = Strikes()(clicks, RATE, chords=song)
    report.row("A chord from its downbeat, at worst, ms", _worst_ms(struck, song.downbeats_s), 2, at_most=1)

    choir, voice = load_preset("echo-choir"), vowel(20)
    whole, *others = (choir(voice, RATE, size, chords=song) for size in (8192, 61, 128, 100_000))
    worst_db = max(error_db(other, whole) for other in others)
    report.row("`echo-choir` at other block sizes, largest difference, dB", worst_db, 0, at_most=-80)

    audio = noise(20, channels=2)
    for size in (128, 8192):
        ours, theirs = (best_seconds(partial(_echo(time), audio, RATE, size)) for time in ("1/4", 0.5))
        report.row(f"Time of a delay at a note value over one in seconds, {size} frames", ours / theirs, 2)
