"""What JACK's transport and MIDI clock tell becomes a position in quarter notes."""

from types import SimpleNamespace

import numpy as np
import pytest

from bridge.live.backends.jack_transport import JackTransport
from bridge.live.engine.midi_clock import MidiClock
from effects.core.clock import Clock
from effects.core.events import CLOCK, CONTINUE, NOTE_ON, SONG_POSITION, START, STOP, Event
from effects.music.given import song_of
from effects.music.tempo_map import TempoMap
from tests.support.signals import RATE

STEADY = TempoMap.steady(100)


def told(bar, beat=1, metre=(4, 4), quarters=0.0, bar_start_tick=0, bpm=120):
    return SimpleNamespace(
        valid=0x10, frame=round(quarters * RATE / 2), bar=bar, beat=beat, tick=0, ticks_per_beat=1920,
        beats_per_bar=metre[0], beat_type=metre[1], beats_per_minute=bpm, bar_start_tick=bar_start_tick,
    )  # fmt: skip


def beats_of(*places):
    transport = JackTransport(RATE)
    return [transport.position(1, place, STEADY).beat for place in places]


def test_jack_counts_on_through_a_change_of_metre_and_remembers_it():
    waltz = (3, 4)
    played = [told(1), told(4, 4), told(5, 1, waltz), told(6, 2, waltz), told(2), told(9, 1, waltz)]
    assert beats_of(*played) == [0, 15, 16, 20, 4, 28]


def test_jack_after_a_leap_over_a_change_of_metre():
    assert beats_of(told(1), told(9, 2, (3, 4), quarters=29)) == [0, 29]
    assert beats_of(told(9, 2, (3, 4), bar_start_tick=28 * 1920)) == [29]
    assert beats_of(told(4, 4), told(5, 1, (3, 4), bar_start_tick=12 * 1920)) == [15, 16]  # merely multiplied


@pytest.mark.parametrize("bpm", [120, 240])
def test_jack_in_six_eight_whether_the_master_counts_quarters_or_eighths(bpm):
    transport = JackTransport(RATE)
    transport.position(1, told(2, 1, (6, 8), 3, bpm=bpm), STEADY)
    position = transport.position(1, told(2, 2, (6, 8), 3.5, bpm=bpm), STEADY)
    assert (position.beat, position.bpm, position.bar_start_beat) == (3.5, 120, 3)


def test_jack_without_a_master_and_stopped():
    position = JackTransport(RATE).position(0, SimpleNamespace(valid=0, frame=3 * RATE), STEADY)
    assert (position.beat, position.bpm, position.is_rolling) == (5, 100, False)


def follow(messages, frames, size=256):
    """The frames at which each root is struck, and the tempo at each block."""
    midi_clock, clock, roots, bpms = MidiClock(RATE), Clock(song_of("C5:1 D5:1 E5:1"), RATE), [], []
    for start in range(0, frames, size):
        due = [it.shifted(-start) for it in messages if start <= it.frame < start + size]
        context = clock.follow(midi_clock.positions(due, size, STEADY), size)
        roots += [
            (start + it.frame, it.data1) for it in context.events if it.kind == NOTE_ON and it.data1 < 55
        ]
        bpms.append(context.position.bpm)
    return roots, np.array(bpms)


def test_midi_clock_strikes_chords_on_its_ticks_and_obeys_stop_and_song_position():
    ticks = [Event(1000 + 1000 * n + 300 * (n % 5 == 4), CLOCK) for n in range(100)]
    controls = [
        Event(500, START),
        Event(30_500, STOP),
        Event(40_100, SONG_POSITION, 8),
        Event(50_500, CONTINUE),
    ]
    roots, _ = follow(sorted(ticks + controls), 200_000)
    assert roots == [(1000, 48), (25_300, 50), (51_000, 52), (75_300, 48), (99_000, 50)]


def test_midi_clock_gives_a_steady_tempo_despite_jitter_and_takes_up_a_new_one():
    times_s = np.cumsum([60 / 24 / 93] * 300 + [60 / 24 / 140] * 300)
    late = np.ceil(times_s * RATE / 256).astype(int) * 256  # as a port that is polled once a block gives them
    _, bpms = follow([Event(int(frame), CLOCK) for frame in late], int(late[-1]), 512)
    change = late[299] // 512
    assert bpms[change // 2 : change] == pytest.approx(93, rel=1.5e-3)
    assert bpms[change + 60 :] == pytest.approx(140, rel=0.03)
    assert bpms[-50:] == pytest.approx(140, rel=2e-3)
