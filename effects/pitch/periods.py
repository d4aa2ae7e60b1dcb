"""A voice's period and where its pulses fall, within 10 ms, for an effect that has no time for a tracker.

A tracker's window alone is twice the latency that a singer can bear. This compares the newest two periods, or
20 ms, first at a low rate over the whole range, and then finely.
"""

from typing import NamedTuple

import numpy as np

from effects.core.audio import Audio, Doubles, Records
from effects.core.block import StreamSpec
from effects.core.kernel import kernel

LOWEST_HZ, _HIGHEST_HZ = 62.0, 1300.0
_HOP_MS, _SPAN_MS = 2.5, 20.0
_COARSE_RATE_HZ, _CORNER_HZ = 8000.0, 1400.0
_KEPT_HOPS = 64
# Likenesses, up to 1, at which a voice begins, and at which it may go on near its last period.
_ONSET, _HOLD = 0.72, 0.45
_SHORT_LAG, _SHORT_LAG_LOSS = 10, 0.05  # a short lag's peak falls between samples, and seems lower than it is
_MERIT_AN_OCTAVE, _MERIT_OF_STAYING = 0.07, 0.06
_QUIET_POWER, _SILENT_POWER, _FORGET_S = 10**-4.5, 1e-12, 1.0

READING = np.dtype([("period", "f8"), ("pulse", "f8"), ("sharpness", "f8")])
"""The period in frames, or 0; the time of a pulse; and how far that stands out, from 0 to 1."""
_STATE = np.dtype(
    [
        *((name, "i8") for name in ("now", "factor", "hop", "span", "shortest", "longest", "hops")),
        *(
            (name, "f8")
            for name in ("share", "low", "lower", "sum", "forgetting", "loudest", "usual_lag", "trust")
        ),
        ("power", "f8"),
    ]
)


class Periods(NamedTuple):
    """The state of `listen` and `reading_at`. Rings are written twice, so that they read in one piece."""

    states: Records
    fine: Audio
    coarse: Audio
    likeness: Doubles
    readings: Records

    @classmethod
    def of(cls, spec: StreamSpec) -> "Periods":
        rate, states = spec.sample_rate, np.zeros(1, _STATE)
        state, factor = states[0], max(1, int(rate / _COARSE_RATE_HZ))
        state["factor"], state["hop"] = factor, factor * max(1, round(spec.frames(_HOP_MS) / factor))
        state["span"] = spec.frames(_SPAN_MS) // factor
        state["shortest"], state["longest"] = (
            int(rate / factor / _HIGHEST_HZ),
            int(rate / factor / LOWEST_HZ) + 1,
        )
        state["share"] = 1 - np.exp(-2 * np.pi * _CORNER_HZ / rate)
        state["forgetting"] = np.exp(-state["hop"] / rate / _FORGET_S)
        length = 2 * int(state["longest"]) + 8
        fine, coarse = np.zeros(2 * length * factor, np.float32), np.zeros(2 * length, np.float32)
        return cls(states, fine, coarse, np.zeros(length), np.zeros(_KEPT_HOPS, READING))


@kernel
def listen(periods: Periods, sample: float) -> None:
    state, fine, coarse = periods.states[0], periods.fine, periods.coarse
    state["low"] += state["share"] * (sample - state["low"]) + 1e-25
    state["lower"] += state["share"] * (state["low"] - state["lower"])
    at = state["now"] % (len(fine) // 2)
    fine[at] = fine[at + len(fine) // 2] = state["lower"]
    state["sum"] += state["lower"]
    state["now"] += 1
    if (at + 1) % state["factor"] == 0:
        at //= state["factor"]
        coarse[at] = coarse[at + len(coarse) // 2] = state["sum"] / state["factor"]
        state["sum"] = 0.0
        if state["now"] % state["hop"] == 0:
            _measure(periods, coarse[at + 1 :][: len(coarse) // 2])


@kernel
def reading_at(periods: Periods, time: float) -> tuple[float, float, float]:
    """For a time in frames, or the newest there is."""
    state = periods.states[0]
    place = min(float(state["hops"]), max(0.0, (time + state["span"] * state["factor"] / 2) / state["hop"]))
    before, after = (
        periods.readings[int(place) % _KEPT_HOPS],
        periods.readings[min(int(place) + 1, state["hops"]) % _KEPT_HOPS],
    )
    nearer, period = before if place % 1 < 0.5 else after, 0.0
    if abs(before["period"] - after["period"]) < 0.1 * before["period"]:
        period = before["period"] + place % 1 * (after["period"] - before["period"])
    return period or nearer["period"], nearer["pulse"], nearer["sharpness"]


@kernel
def periodicity(periods: Periods) -> tuple[float, float]:
    """How well the newest period holds over 10 ms, or 0 if there is none; and the sound's level.

    The first is near 1 in a voice, and less in noise that rings.
    """
    state, length = periods.states[0], len(periods.fine) // 2
    period = periods.readings[state["hops"] % _KEPT_HOPS]["period"]
    if not period:
        return 0.0, np.sqrt(state["power"])
    fine, span = periods.fine[state["now"] % length :][:length], state["span"] * state["factor"]
    lag = min(round(period * max(1, int(0.55 * span / period))), length // 2)
    likeness = _likeness(fine, lag, span + span // 4)
    if likeness > 1.01:  # it was compared with a silence, whose power underflows
        likeness = 0.0
    return likeness, np.sqrt(state["power"])


@kernel
def _likeness(samples: Audio, lag: int, span: int) -> float:
    """Of the newest samples and those a lag before: 1 if they have the same shape."""
    count = max(lag, span - lag)
    newer, older = samples[len(samples) - count :], samples[len(samples) - count - lag :]
    both = newer_power = older_power = np.float32(0)
    for n in range(count):
        both += newer[n] * older[n]
        newer_power += newer[n] * newer[n]
        older_power += older[n] * older[n]
    return float(both / (np.sqrt(float(newer_power) * float(older_power)) + 1e-30))


@kernel
def _summit(below: float, at: float, above: float) -> tuple[float, float]:
    """Of the parabola through three points: how far from the middle one, and how high."""
    shift = min(1.0, max(-1.0, 0.5 * (below - above) / min(-1e-12, below - 2 * at + above)))
    return shift, at - 0.25 * (below - above) * shift


@kernel
def _measure(periods: Periods, coarse: Audio) -> None:
    state, likeness = periods.states[0], periods.likeness
    was_voiced = periods.readings[state["hops"] % _KEPT_HOPS]["period"] > 0
    state["hops"] += 1
    reading, power = periods.readings[state["hops"] % _KEPT_HOPS], 0.0
    reading["period"] = 0.0
    for sample in coarse[len(coarse) - state["span"] :]:
        power += sample * sample / state["span"]
    state["power"], state["loudest"] = power, max(power, state["loudest"] * state["forgetting"])
    state["trust"] *= 0.98
    if power < max(_SILENT_POWER, _QUIET_POWER * state["loudest"]):
        return
    for lag in range(state["shortest"] - 1, state["longest"] + 2):
        likeness[lag] = _likeness(coarse, lag, state["span"])
    best_merit = best_lag = best_height = lowest = 0.0
    lowest, best_merit = 1.0, -9.0
    for lag in range(state["shortest"], state["longest"] + 1):
        lowest = min(lowest, likeness[lag - 1])
        if lowest < 0.3 and likeness[lag - 1] <= likeness[lag] > likeness[lag + 1]:
            shift, height = _summit(likeness[lag - 1], likeness[lag], likeness[lag + 1])
            stays = abs(lag + shift - state["usual_lag"]) < 0.12 * state["usual_lag"]
            merit = (
                min(1.0, height + _SHORT_LAG_LOSS * (lag < _SHORT_LAG))
                - _MERIT_AN_OCTAVE * np.log2(lag)
                + _MERIT_OF_STAYING * stays * state["trust"]
            )
            if merit > best_merit and height > (_HOLD if stays and was_voiced else _ONSET):
                best_merit, best_lag, best_height = merit, lag + shift, height
    if best_lag:
        state["usual_lag"], state["trust"] = best_lag, min(1.0, state["trust"] + 0.2 * best_height)
        reading["period"] = _refined(periods, best_lag * state["factor"])
        _find_pulse(periods, coarse, best_lag)


@kernel
def _refined(periods: Periods, period: float) -> float:
    state, length = periods.states[0], len(periods.fine) // 2
    fine, span = periods.fine[state["now"] % length :][:length], state["span"] * state["factor"]
    lag, step = round(period), max(1, state["factor"] // 3)
    below, at, above = (
        _likeness(fine, lag - step, span),
        _likeness(fine, lag, span),
        _likeness(fine, lag + step, span),
    )
    return lag + step * _summit(below, at, above)[0]


@kernel
def _find_pulse(periods: Periods, coarse: Audio, lag: float) -> None:
    """Where the last period's energy is centred."""
    state, count = periods.states[0], round(lag)
    turn, pointer, total, energy = np.exp(2j * np.pi / lag), 1 + 0j, 0j, 1e-30
    for back in range(1, count + 1):
        power = float(coarse[-back] - 0.7 * coarse[-back - 1]) ** 2
        total, energy, pointer = total + power * pointer, energy + power, pointer * turn
    reading = periods.readings[state["hops"] % _KEPT_HOPS]
    back_frames = (np.arctan2(total.imag, total.real) / (2 * np.pi) % 1 * lag + 1) * state["factor"]
    reading["pulse"], reading["sharpness"] = state["now"] - back_frames, abs(total) / energy
