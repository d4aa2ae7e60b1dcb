"""Two devices with clocks of their own, simulated so that minutes take a moment."""

import heapq
from itertools import count, takewhile

import numpy as np
import pytest

from bridge.live.backends.drift import DriftBuffer
from bridge.live.backends.gaps import GapWatch
from tests.support.signals import cents_off, clicks_s, db, off_harmonic_db, part, rms

BLOCK_FRAMES, TONE_HZ = 256, 997


def wakings(period_s, jitter_s, seed, stall=(0, 0)):
    """When a device's thread runs: once a period, a little late, and not at all during a stall."""
    random, latest_s = np.random.default_rng(seed), 0
    for step in count(1):
        due_s = step * period_s
        latest_s = max(
            latest_s, due_s + random.uniform(0, jitter_s), stall[1] * (stall[0] < due_s < stall[1])
        )
        yield latest_s, step


def carry(seconds, source_hz, sink_hz, drift, period_s=0.01, jitter_s=0.001, lost=(0, 0), stall=(0, 0)):
    """Return what the sink plays of a tone, the buffer, and its delay at each block.

    The source skips the sound in `lost`. The sink stands still during `stall`.
    """
    buffer, played, delays_s = DriftBuffer(1, source_hz, sink_hz), [], []
    piece = round(period_s * source_hz)
    pushes = ((at_s, "push", step) for at_s, step in wakings(piece / source_hz / (1 + drift), jitter_s, 1))
    pulls = ((at_s, "pull", step) for at_s, step in wakings(period_s, jitter_s, 2))
    wanted_frames = 0
    for now_s, what, step in takewhile(lambda each: each[0] < seconds, heapq.merge(pushes, pulls)):
        if what == "push" and not lost[0] < now_s < lost[1]:
            time_s = (step * piece + np.arange(piece)) / source_hz / (1 + drift)
            buffer.push(
                0.5 * np.sin(2 * np.pi * TONE_HZ * time_s, dtype="f8").astype("f4")[np.newaxis], now_s
            )
        elif what == "pull" and not stall[0] < now_s < stall[1]:
            wanted_frames += period_s * sink_hz
            while len(played) * BLOCK_FRAMES < wanted_frames:
                played.append(buffer.pull(BLOCK_FRAMES, now_s)[0])
                delays_s.append(buffer.delay_s)
    return np.concatenate(played), buffer, np.array(delays_s)


@pytest.mark.parametrize(
    ("source_hz", "sink_hz", "drift", "period_s"),
    [
        (44100, 48000, 2e-4, 0.01),
        (48000, 44100, -2e-4, 0.01),
        (48000, 48000, 1e-4, BLOCK_FRAMES / 48000),
        (48000, 48000, -1e-4, BLOCK_FRAMES / 48000),
        (16000, 48000, -3e-3, 0.02),
        (96000, 48000, 1e-2, 0.003),
    ],
)
def test_drift_builds_up_no_delay_and_no_click(source_hz, sink_hz, drift, period_s):
    played, buffer, delays_s = carry(90, source_hz, sink_hz, drift, period_s)
    assert buffer.gaps == 0 and clicks_s(played[sink_hz:], TONE_HZ, sink_hz) == []
    assert db(rms(played[sink_hz:]) / 0.5 * np.sqrt(2)) == pytest.approx(0, abs=0.01)
    assert delays_s[400:].max() < 1.5 * period_s + 0.015
    pitches = [cents_off(part(played, at, at + 0.5, sink_hz), TONE_HZ, sink_hz) for at in range(10, 89, 8)]
    assert np.abs(pitches).max() < 1


def test_the_resampling_is_clean():
    played, _, _ = carry(40, 44100, 48000, 2e-4, jitter_s=0)
    assert off_harmonic_db(played[-48000:], TONE_HZ) < -88


@pytest.mark.parametrize("fault", ["lost", "stall"])
def test_a_device_that_stops_for_a_moment_is_counted_once_and_leaves_no_delay(fault):
    played, buffer, delays_s = carry(60, 44100, 48000, 1e-4, **{fault: (5, 5.3)})
    assert buffer.gaps == 1 and clicks_s(played[6 * 48000 :], TONE_HZ) == []
    assert np.abs(np.diff(played)).max() < 0.07  # the tone's own steepest step, so the gap is faded
    assert delays_s[7 * 48000 // BLOCK_FRAMES :].max() < 0.035 and delays_s[-1] < 0.022


@pytest.mark.parametrize("fault", ["lost", "stall"])
@pytest.mark.parametrize("at_s", [0.4, 0.6, 0.9])
def test_a_stall_at_the_start_is_not_taken_for_drift(fault, at_s):
    played, _, _ = carry(2.5, 44100, 48000, 1e-4, **{fault: (at_s, at_s + 0.04)})
    pitches = [cents_off(part(played, at, at + 0.1), TONE_HZ) for at in np.arange(1.05, 2.3, 0.1)]
    assert np.percentile(np.abs(pitches), 90) < 3  # one may hold the gap


def test_an_irregular_device_gets_a_larger_store_and_then_plays_without_gaps():
    played, buffer, _ = carry(60, 48000, 48000, 0, jitter_s=0.03)
    assert buffer.gaps <= 2 and clicks_s(played[10 * 48000 :], TONE_HZ) == []


def gaps_found(late_s=0.0, waits=False, reported=False, drift=0.0, period_s=0.01):
    """A device with a buffer of 30 ms asks once a period, and the block at two seconds is done late."""
    watch, found, blocks, shift_s, busy_until_s = GapWatch(48000, 0.03), 0, 0, 0.0, 0.0
    for now_s, step in takewhile(lambda each: each[0] < 60, wakings(period_s / (1 + drift), 0.002, 3)):
        while blocks * BLOCK_FRAMES < round(step * period_s * 48000):
            blocks += 1
            asked_s, is_the_one = max(busy_until_s, now_s + shift_s), blocks == 375
            busy_until_s = asked_s + 0.001 + late_s * is_the_one
            shift_s += late_s * (is_the_one and waits)
            found += watch.finds_gap(asked_s, busy_until_s, BLOCK_FRAMES, reported and blocks == 376)
    return found


@pytest.mark.parametrize(
    ("trouble", "gaps"),
    [
        ({}, 0),
        ({"drift": -1e-3}, 0),
        ({"period_s": 2048 / 48000}, 0),
        ({"late_s": 0.012}, 0),
        ({"late_s": 0.04}, 1),
        ({"late_s": 0.04, "reported": True}, 1),
        ({"late_s": 0.04, "waits": True}, 1),
        ({"late_s": 0.008, "waits": True}, 1),
        ({"reported": True}, 1),
    ],
)
def test_a_gap_is_counted_once_whether_or_not_it_is_reported(trouble, gaps):
    assert gaps_found(**trouble) == gaps


@pytest.mark.parametrize("load", [1.02, 1.5])
def test_a_chain_that_is_too_slow_is_one_gap_after_another(load):
    watch, block_s = GapWatch(48000, 0.03), BLOCK_FRAMES / 48000
    times_s = np.arange(2000) * load * block_s
    assert sum(watch.finds_gap(each, each + load * block_s, BLOCK_FRAMES, False) for each in times_s) >= 5
