"""Which pitch each voice should have."""

import numpy as np

from effects.core.audio import Records
from effects.core.kernel import kernel
from effects.harmony.state import CORRECTED, INTERVAL, NEAR_NOTE

_FOLLOW_MS, _SETTLING_MS = 120.0, 25.0
# Another note must be this much nearer, in semitones, and then for long enough: vibrato is not.
_HYSTERESIS, _URGE_SEMITONE_MS = 0.25, 32.0
_FURTHEST_SEMITONES, _LEAP_SEMITONES = 10.0, 1.0
_WIDEST_VIBRATO_SEMITONES = 0.6
_IN_TUNE_SEMITONES = 0.03
_JITTER = 1.6  # against the drift: 0.3% of a period at the usual `humanise`


@kernel
def note_of(shared: Records, period: float) -> float:
    return float(69 + 12 * np.log2(shared[0]["rate"] / period / shared[0]["a4_hz"]))


@kernel
def _nearest_in_scale(note: float, scale: int) -> float:
    best = -99.0
    for each in range(round(note) - 6, round(note) + 7):
        if scale >> each % 12 & 1 and abs(each - note) < abs(best - note):
            best = float(each)
    return best


@kernel
def follow_singer(shared: Records, period: float, step_ms: float) -> None:
    """Decide which note of the scale is meant."""
    state = shared[0]
    state["voiced_ms"] = state["voiced_ms"] + step_ms if period else 0.0
    if not period:
        state["steady_ms"] = 0.0
        return
    sung, scale = note_of(shared, period), state["scale"] or 0xFFF
    state["steady_ms"] = (state["steady_ms"] + step_ms) * (abs(sung - state["last_note"]) < _LEAP_SEMITONES)
    state["last_note"] = sung
    is_settling = state["voiced_ms"] < _SETTLING_MS
    state["sung_note"] += (sung - state["sung_note"]) * (1.0 if is_settling else step_ms / _FOLLOW_MS)
    nearest, meant = _nearest_in_scale(sung, scale), state["scale_note"]
    excess = abs(sung - meant) - abs(sung - nearest) - _HYSTERESIS
    state["urge"] = max(0.0, state["urge"] + step_ms * (excess if excess > 0 else -1.0))
    if state["urge"] > _URGE_SEMITONE_MS or (is_settling and excess > 0) or not scale >> int(meant) % 12 & 1:
        state["scale_note"], state["urge"] = nearest, 0.0


@kernel
def _steps_from(note: float, steps: int, scale: int) -> float:
    way, found = 1 if steps > 0 else -1, int(note)
    for _ in range(abs(steps)):
        found += way
        while not scale >> found % 12 & 1:
            found += way
    return float(found)


@kernel
def wanted_shift(shared: Records, voices: Records, index: int, period: float, passed_ms: float) -> float:
    """In semitones, for the voice's next grain."""
    state, voice, sung = shared[0], voices[index], note_of(shared, period)
    share = 1 - np.exp(-passed_ms / max(1e-3, state["glide_ms"]))
    if voice["rule"] == CORRECTED:
        target = voice["note"] or (state["scale_note"] if state["scale"] else sung)
        error = target - sung
        if voice["note"] and abs(error - voice["pitch"]) > 1:  # the key or the singer has leapt
            voice["pitch"] = round(error)
        elif not voice["note"] and state["urge"] and share < 0.9:
            error = min(1.0, max(-1.0, error))  # on the way between two notes, a slow pull lets the singer go
        if state["steady_ms"] < _SETTLING_MS and share < 0.9 and not voice["note"]:
            share = 0.0  # the first readings of a note are rough, and a scoop is the singer's own
        voice["pitch"] += share * (error - voice["pitch"])
        dead_zone = min(1.0, max(0.0, 2 * abs(voice["pitch"]) / _IN_TUNE_SEMITONES - 1))
        return float(voice["pitch"] * dead_zone + voice["offset"])

    if voice["rule"] == NEAR_NOTE:
        distance = voice["note"] - state["sung_note"]
        if abs(distance) > _FURTHEST_SEMITONES or not voice["is_placed"]:
            voice["note"] -= 12 * round(distance / 12)
            voice["is_placed"] = True
    target = voice["note"]
    if voice["rule"] == INTERVAL:
        target = _steps_from(state["scale_note"], int(target), state["scale"])
    glide = 1 - (1 - share) ** 3 if voice["is_singing"] else 1.0
    voice["pitch"] += glide * (target + voice["offset"] - voice["pitch"])
    wavering = min(_WIDEST_VIBRATO_SEMITONES, max(-_WIDEST_VIBRATO_SEMITONES, sung - state["sung_note"]))
    turns = voice["centre"] / state["rate"] * (1 + 0.17 * index)
    drift = 0.6 * np.sin(2.3 * turns + 2.4 * index) + 0.4 * np.sin(6.1 * turns + 4.1 * index)
    drift += _JITTER * np.sin(turns * 1e4 % 7 * 1e3)  # no two cycles of a real voice are as long
    return float(voice["pitch"] + state["vibrato"] * wavering + state["drift_semitones"] * drift - sung)
