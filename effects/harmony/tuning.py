"""Which pitch each voice should have."""

import numpy as np

from effects.core.audio import Records
from effects.core.kernel import kernel
from effects.harmony.meant_note import SETTLING_MS, STEP_MS, follow_note, follow_pause
from effects.harmony.state import CORRECTED, INTERVAL, NEAR_NOTE

_FOLLOW_MS = 120.0
_FURTHEST_SEMITONES, _LEAP_SEMITONES = 10.0, 1.0
_WIDEST_VIBRATO_SEMITONES = 0.6
_IN_TUNE_SEMITONES = 0.03
_JITTER = 1.6  # against the drift: 0.3% of a period at the usual `humanise`


@kernel
def note_of(shared: Records, period: float) -> float:
    return float(69 + 12 * np.log2(shared[0]["rate"] / period / shared[0]["a4_hz"]))


@kernel
def follow_singer(shared: Records, meant: Records, period: float) -> None:
    """To be called every `STEP_MS`."""
    state = shared[0]
    if not period:
        state["steady_ms"] = 0.0
        follow_pause(meant)
        return
    sung = note_of(shared, period)
    follow_note(meant, sung, state["scale"] or 0xFFF)
    state["scale_note"], state["is_leaving"] = meant[0]["note"], meant[0]["urge"] > 0
    has_leapt = abs(sung - state["last_note"]) >= _LEAP_SEMITONES
    state["steady_ms"], state["last_note"] = 0.0 if has_leapt else state["steady_ms"] + STEP_MS, sung
    is_settling = meant[0]["voiced_ms"] < SETTLING_MS
    state["sung_note"] += (sung - state["sung_note"]) * (1.0 if is_settling else STEP_MS / _FOLLOW_MS)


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
        elif not voice["note"] and state["is_leaving"] and share < 0.9:
            error = min(1.0, max(-1.0, error))  # on the way between two notes, a slow pull lets the singer go
        if state["steady_ms"] < SETTLING_MS and share < 0.9 and not voice["note"]:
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
