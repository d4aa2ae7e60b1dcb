"""Tells a voice from the room, whose hum and whine have a pitch too."""

import numpy as np

from effects.core.audio import Audio, Doubles, Records
from effects.core.block import StreamSpec
from effects.core.kernel import kernel, pinned_kernel
from effects.pitch.periods import Periods, listen

SILENT_POWER = 1e-13
_LEVEL_MS, _RUMBLE_HZ, _RECENT_HOPS = 30.0, 120.0, 8
_OVER_ROOM, _ROOM_RISE_DB_A_S = 2.5, 3.0
_PAUSE_MS, _LONGEST_BREATH_MS = 80.0, 15000.0
_LARGEST_STEP = 0.08  # of the period, from one reading of a note to the next
# A first sound with a pitch is a machine if it stays this quiet and steady, or if something far louder comes.
_SETTLING_MS, _PROOF_MS, _LOUDEST_MACHINE, _FAR_LOUDER = 90.0, 450.0, 10**-2.6, 8.0
_STEADY_LEVEL, _STEADY_PERIOD = 2.0, 1.015
# Hum's pitches lie between the notes of the scale, and no voice holds one as closely for as long.
_HUM_HZ, _HUM_TOLERANCE, _HUM_MS = (50.0, 60.0, 100.0, 120.0), 0.005, 600.0
# A whine is remembered, so that it is known again after a microphone's mute switch has hidden it.
_WHINE_TOLERANCE, _WHINE_MS = 0.015, 300.0

_STATE = np.dtype(
    [
        (name, "f8")
        for name in (
            *("hop_ms", "rumble_share", "rumble", "energy", "level", "room", "lowest", "highest"),
            *("heard_ms", "unvoiced_ms", "breath_ms", "note_ms", "under_room_ms"),
            *("wants_proof", "in_doubt", "sample_rate", "hum_ms"),
            *("period", "slow_period", "shortest", "longest"),
            *("whine_period", "whine_level", "whining_ms", "whining_period"),
        )
    ]
)


class VoiceWatch:
    def __init__(self, spec: StreamSpec, *, wants_proof: bool = False) -> None:
        """A steady first sound may be a singer or a machine. With `wants_proof`, it is not yet a voice."""
        self._periods, self._states = Periods.of(spec), np.zeros(1, _STATE)
        state = self._states[0]
        self._recent = np.zeros(_RECENT_HOPS)
        state["in_doubt"] = state["wants_proof"] = wants_proof
        state["sample_rate"] = spec.sample_rate
        state["hop_ms"] = 1000 * self._periods.states[0]["hop"] / spec.sample_rate
        state["rumble_share"] = 1 - np.exp(-2 * np.pi * _RUMBLE_HZ / spec.sample_rate)

    def process(self, voice: Audio) -> Audio:
        """For each frame of (1, frames), how many ms the voice has been on its note; 0 if it has none."""
        note_ms = np.empty(voice.shape, np.float32)
        _watch(self._states, self._recent, self._periods, voice[0], note_ms[0])
        return note_ms


@pinned_kernel
def _watch(states: Records, recent: Doubles, periods: Periods, voice: Audio, note_ms: Audio) -> None:
    state, following, readings = states[0], periods.states, periods.readings
    hops = following[0]["hops"]
    for n in range(len(voice)):
        listen(periods, voice[n])
        state["rumble"] += state["rumble_share"] * (voice[n] - state["rumble"]) + 1e-25
        state["energy"] += (voice[n] - state["rumble"]) ** 2
        if following[0]["hops"] != hops:
            hops = following[0]["hops"]
            recent[hops % len(recent)] = power = state["energy"] / following[0]["hop"]
            _judge(states, power, recent.mean(), readings[hops % len(readings)]["period"])
            state["energy"] = 0.0
        note_ms[n] = state["note_ms"] * (not state["in_doubt"]) * (not state["wants_proof"] * state["hum_ms"])


@kernel
def _judge(states: Records, power: float, recent_power: float, period: float) -> None:
    """`recent_power` is of the stretch that `period` was found in, so a knock lends nothing to a hum."""
    state = states[0]
    hop_ms = state["hop_ms"]
    if power < SILENT_POWER:  # a muted microphone says nothing about the room
        state["note_ms"] = state["under_room_ms"] = 0.0
        return
    state["heard_ms"] += hop_ms
    state["level"] += (power - state["level"]) * hop_ms / min(_LEVEL_MS, state["heard_ms"])
    is_voiced = period > 0 and min(state["level"], recent_power) > _OVER_ROOM * state["room"]
    goes_on = abs(period - state["period"]) < _LARGEST_STEP * period
    state["note_ms"], state["period"] = (state["note_ms"] * goes_on + hop_ms) * is_voiced, period
    state["unvoiced_ms"] = 0.0 if is_voiced else state["unvoiced_ms"] + hop_ms
    state["breath_ms"] = 0.0 if state["unvoiced_ms"] > _PAUSE_MS else state["breath_ms"] + hop_ms
    _remember_whine(states, 0.0 if is_voiced else period)
    may_be_hum = is_voiced and (_is_mains(state["sample_rate"] / period) or _is_known_whine(states))
    state["hum_ms"] = max(0.0, state["hum_ms"] + (hop_ms if may_be_hum else -2 * hop_ms)) * is_voiced
    if state["hum_ms"] > _HUM_MS or state["note_ms"] > _LONGEST_BREATH_MS:  # a machine has started
        state["room"], state["in_doubt"] = state["level"], 0.0
    elif not state["room"]:
        _look_for_room(states)
    elif not is_voiced or state["breath_ms"] > _LONGEST_BREATH_MS:
        state["room"] *= 10 ** (_ROOM_RISE_DB_A_S * hop_ms / 10000)
    state["under_room_ms"] = (state["under_room_ms"] + hop_ms) * (state["level"] < state["room"])
    if state["under_room_ms"] > _PAUSE_MS or state["room"] > _OVER_ROOM**2 * state["level"]:  # no mute's fade
        state["room"] = state["level"]
    state["note_ms"] *= state["level"] > _OVER_ROOM * state["room"]  # it may just have proved to be the room


@kernel
def _remember_whine(states: Records, room_period: float) -> None:
    state = states[0]
    if abs(room_period - state["whining_period"]) >= _WHINE_TOLERANCE * room_period:
        state["whining_ms"], state["whining_period"] = 0.0, room_period
    state["whining_ms"] += state["hop_ms"]
    state["whining_period"] += (room_period - state["whining_period"]) * state["hop_ms"] / state["whining_ms"]
    if state["whining_ms"] > _WHINE_MS and state["level"] > state["room"]:
        state["whine_period"], state["whine_level"] = state["whining_period"], state["level"]


@kernel
def _is_known_whine(states: Records) -> bool:
    state = states[0]
    has_its_pitch = abs(state["period"] - state["whine_period"]) < _WHINE_TOLERANCE * state["whine_period"]
    return bool(has_its_pitch and state["level"] < _OVER_ROOM * state["whine_level"])


@kernel
def _is_mains(pitch_hz: float) -> bool:
    nearest = 1.0
    for hum_hz in _HUM_HZ:
        nearest = min(nearest, abs(pitch_hz / hum_hz - 1))
    return nearest < _HUM_TOLERANCE


@kernel
def _look_for_room(states: Records) -> None:
    """A recording may begin in the middle of a note, which must not be taken for it."""
    state = states[0]
    level, heard_ms = state["level"], state["heard_ms"]
    if state["note_ms"]:
        share = state["hop_ms"] / min(_SETTLING_MS, state["note_ms"])
        state["slow_period"] += share * (state["period"] - state["slow_period"])
    if heard_ms < _SETTLING_MS:
        state["lowest"] = state["highest"] = level
        state["shortest"] = state["longest"] = state["slow_period"]
        return
    state["lowest"], state["highest"] = min(state["lowest"], level), max(state["highest"], level)
    state["shortest"] = min(state["shortest"], state["slow_period"])
    state["longest"] = max(state["longest"], state["slow_period"])
    wavers = state["note_ms"] > 0.8 * heard_ms and state["longest"] > _STEADY_PERIOD * state["shortest"]
    is_steady = state["highest"] < min(_LOUDEST_MACHINE, _STEADY_LEVEL * state["lowest"]) and not wavers
    if (
        state["unvoiced_ms"] > _PAUSE_MS
        or (is_steady and heard_ms > _PROOF_MS)
        or (state["highest"] > _FAR_LOUDER * state["lowest"] and heard_ms > _PROOF_MS)
        or heard_ms > _LONGEST_BREATH_MS
    ):
        state["room"] = state["lowest"]
    state["in_doubt"] = state["wants_proof"] * is_steady * (not state["room"])
