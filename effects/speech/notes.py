"""Tells the notes of any voice, which the denoiser must keep, from the room's hum and whine."""

import numpy as np

from effects.core.audio import Records
from effects.core.kernel import kernel

SILENT_POWER = 1e-13
_LEVEL_MS = 30.0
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
            *("hop_ms", "level", "room", "lowest", "highest"),
            *("heard_ms", "unvoiced_ms", "breath_ms", "note_ms", "under_room_ms"),
            *("sample_rate", "hum_ms"),
            *("period", "slow_period", "shortest", "longest"),
            *("whine_period", "whine_level", "whining_ms", "whining_period"),
        )
    ]
)


def new_note_watch(sample_rate: float, hop_ms: float) -> Records:
    """Its `note_ms` is how long the voice has been on its note, or 0."""
    states = np.zeros(1, _STATE)
    states["sample_rate"], states["hop_ms"] = sample_rate, hop_ms
    return states


@kernel
def watch_note(states: Records, power: float, recent_power: float, period: float) -> None:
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
        state["room"] = state["level"]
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
