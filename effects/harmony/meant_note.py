"""Which note of the scale the singer means, even one who is sharp or flat throughout.

A step is judged at once, against the singer's own offset. The centre of a held note, which takes longer to
show, teaches that offset and puts a wrong choice right. Pitches and distances are in semitones.
"""

import numpy as np

from effects.core.audio import Records
from effects.core.kernel import kernel

STEP_MS = 2.0
"""How often `follow_note` is called."""
SETTLING_MS = 25.0
"""The first readings of a note are rough."""
_KEPT_STEPS = 128

# Another note must be this much nearer, and then for long enough: vibrato is not.
_HYSTERESIS, _URGE_SEMITONE_MS = 0.25, 32.0
# A short note that was reached by a step, and has no vibrato, is part of a run, which leaves less time.
_RUN_NOTE_MS, _ATTACK_MS, _RUN_URGE_SEMITONE_MS = 220.0, 100.0, 14.0
# A quick glide is left to land, so that the notes on its way are not sung.
_GLIDE_MS, _GLIDE_RANGE, _GLIDE_URGE_SEMITONE_MS = 12.0, 0.17, 80.0
# A pitch that still rises after half a cycle of vibrato is a scoop.
_SCOOP_FROM_MS, _SCOOP_UNTIL_MS, _SCOOP_FALL = 104.0, 250.0, 0.06

# A centre is the mean over a plateau, or over a cycle of vibrato. It may be wrong by a multiple of the range
# that the pitch covered meanwhile, which is large for a plateau, as that may be the crest of a vibrato.
_PLATEAU_MS, _PLATEAU_DOUBT, _PLATEAU_RANGE = 44.0, 3.0, 0.08
_CYCLE_MS, _CYCLE_DOUBT, _CYCLE_LAG_MS = 180.0, 0.1, 50.0
_MOST_DOUBT, _MARGIN_A_SEMITONE, _STEP_RANGE = 0.12, 0.03, 0.7
_DEEPEST_VIBRATO, _VIBRATO_MARGIN, _VIBRATO_MS = 1.2, 0.25, 600.0

_LEARNING_MS, _FORGETTING_MS, _FURTHEST_OFFSET = 120.0, 1500.0, 0.53
# On a circle of one semitone, the mean of some pitches points to their offset, and is longer the more they
# agree. That finds the offset of quick, wavering notes, which have no centres. A wide vibrato can turn the
# mean round, but leaves it no longer than 0.4.
_RUN_MS, _SHORTEST_RUN_MS, _LEAST_RUN_AGREEMENT, _RUN_LEARNING_MS = 400.0, 250.0, 0.45, 30.0
# A singer who errs to either side has no offset to go by.
_CENTRES_MS, _NO_AGREEMENT, _FULL_AGREEMENT = 600.0, 0.6, 0.85
# The offset also moves the border between two held notes, but little: the next may be another singer's.
_BIAS_SHARE, _MOST_BIAS, _TRUSTING_MS, _DISTRUSTING_MS = 0.4, 0.13, 300.0, 150.0

MEANT = np.dtype(
    [
        ("note", "f8"),
        ("urge", "f8"),  # to leave that note
        ("note_ms", "f8"),  # how long it has been sung
        ("voiced_ms", "f8"),
        ("plateau_ms", "f8"),  # `voiced_ms` when the pitch last stood still, or 0
        ("highest", "f8"),  # of the attack while it rises; infinite once it has fallen
        ("offset", "f8"),  # of the singer, from the nearest semitone
        ("learnt_ms", "f8"),
        ("mean_pitch", "c16"),  # on the circle
        ("mean_centre", "c16"),
        ("centres_ms", "f8"),
        ("trust", "f8"),  # in the offset, from 0 to 1
        ("vibrato", "f8"),  # its depth, to either side
        ("steps", "i8"),
        ("pitches", "f8", (_KEPT_STEPS,)),  # a ring
    ],
    align=True,
)


@kernel
def follow_note(meant: Records, pitch: float, scale: int) -> None:
    """`pitch` is a MIDI note, and `scale` has a bit for each pitch class."""
    state = meant[0]
    state["steps"] += 1
    state["pitches"][state["steps"] % _KEPT_STEPS] = pitch
    state["voiced_ms"] += STEP_MS
    state["note_ms"] += STEP_MS
    state["vibrato"] *= 1 - STEP_MS / _VIBRATO_MS

    bias = state["trust"] * min(_MOST_BIAS, max(-_MOST_BIAS, _BIAS_SHARE * state["offset"]))
    centre, doubt, span_ms, is_steady = _centre(meant)
    if is_steady:
        offset = centre - state["note"]
        # Midway between two notes it keeps to one side, though the crests of a slight vibrato cross over.
        if abs(offset) < _FURTHEST_OFFSET + (doubt if span_ms == _PLATEAU_MS else 0.0):
            _learn_offset(meant, min(0.5, max(-0.5, offset)))
        else:
            _learn_offset(meant, centre - round(centre - bias))
    _learn_from_run(meant, pitch, is_steady)
    _follow_step(meant, pitch, scale)
    if is_steady or state["note_ms"] >= span_ms:
        nearest = _nearest_in_scale(centre - bias, scale)
        margin = doubt + _MARGIN_A_SEMITONE * abs(nearest - state["note"])
        if _nearer_by(centre - bias, nearest, state["note"]) > 2 * margin:
            _move_to(meant, nearest)


@kernel
def follow_pause(meant: Records) -> None:
    state = meant[0]
    state["voiced_ms"] = state["note_ms"] = state["plateau_ms"] = 0.0
    state["offset"] = _faded(state["offset"], _FORGETTING_MS)
    state["vibrato"] = _faded(state["vibrato"], _VIBRATO_MS)
    state["centres_ms"] = _faded(state["centres_ms"], _FORGETTING_MS)
    state["trust"] = _faded(state["trust"], _DISTRUSTING_MS)
    state["learnt_ms"] = _faded(state["learnt_ms"], _DISTRUSTING_MS)


@kernel
def _faded(value: float, time_ms: float) -> float:
    return value * (1 - STEP_MS / time_ms) if abs(value) > 1e-6 else 0.0


@kernel
def _follow_step(meant: Records, pitch: float, scale: int) -> None:
    state = meant[0]
    # A few brief centres may be the crests of a vibrato.
    agreement = abs(state["mean_centre"]) if state["centres_ms"] > _LEARNING_MS else 1.0
    share = (agreement - _NO_AGREEMENT) / (_FULL_AGREEMENT - _NO_AGREEMENT)
    judged = pitch - state["offset"] * min(1.0, max(0.0, share))
    nearest = _nearest_in_scale(judged, scale)
    excess = _nearer_by(judged, nearest, state["note"]) - _HYSTERESIS
    if excess > 0 and abs(judged - state["note"]) > state["vibrato"] + _VIBRATO_MARGIN:
        state["urge"] += STEP_MS * excess
    else:
        state["urge"] = max(0.0, state["urge"] - STEP_MS)

    is_settling = state["voiced_ms"] < SETTLING_MS
    if is_settling or pitch > state["highest"]:
        state["highest"] = pitch
    elif pitch < state["highest"] - _SCOOP_FALL:
        state["highest"] = np.inf
    is_scooping = pitch == state["highest"] and _SCOOP_FROM_MS < state["voiced_ms"] < _SCOOP_UNTIL_MS

    if (
        state["urge"] > _urge_to_leave(meant)
        or (is_settling and excess > 0)
        or (is_scooping and state["note"] < nearest == _nearest_in_scale(pitch, scale))
        or not scale >> int(state["note"]) % 12 & 1
    ):
        _move_to(meant, nearest)


@kernel
def _urge_to_leave(meant: Records) -> float:
    state = meant[0]
    _, lowest, highest = _mean_and_range(meant, _GLIDE_MS, 0.0)
    if highest - lowest > _GLIDE_RANGE:
        return _GLIDE_URGE_SEMITONE_MS
    began_ms = state["voiced_ms"] - state["note_ms"]
    if state["note_ms"] < _RUN_NOTE_MS and _ATTACK_MS < began_ms < state["plateau_ms"]:
        return _RUN_URGE_SEMITONE_MS
    return _URGE_SEMITONE_MS


@kernel
def _centre(meant: Records) -> tuple[float, float, float, bool]:
    """The pitch without vibrato, how wrong that may be, the ms that it covers, and whether it is steady."""
    state = meant[0]
    if state["voiced_ms"] < _PLATEAU_MS:
        return 0.0, 0.0, np.inf, False
    level, lowest, highest = _mean_and_range(meant, _PLATEAU_MS, 0.0)
    if highest - lowest < _PLATEAU_RANGE:
        state["plateau_ms"] = state["voiced_ms"]
    doubt = _PLATEAU_DOUBT * (highest - lowest)
    if state["voiced_ms"] < _CYCLE_MS:
        return level, doubt, _PLATEAU_MS, doubt < _MOST_DOUBT

    centre, lowest, highest = _mean_and_range(meant, _CYCLE_MS, 0.0)
    # Quick notes to and fro differ from vibrato by their plateaus.
    has_steps = highest - lowest > _STEP_RANGE and state["voiced_ms"] - state["plateau_ms"] < _CYCLE_MS
    if has_steps or doubt < _CYCLE_DOUBT * (highest - lowest):
        return level, doubt, _PLATEAU_MS, doubt < _MOST_DOUBT
    is_steady = False
    if state["voiced_ms"] >= _CYCLE_MS + _CYCLE_LAG_MS:
        is_steady = abs(centre - _mean_and_range(meant, _CYCLE_MS, _CYCLE_LAG_MS)[0]) < _MOST_DOUBT
        if not is_steady and doubt < _MOST_DOUBT:
            return level, doubt, _PLATEAU_MS, True
    if is_steady:
        state["vibrato"] = max(state["vibrato"], min(highest - centre, centre - lowest, _DEEPEST_VIBRATO))
    return centre, _CYCLE_DOUBT * (highest - lowest), _CYCLE_MS, is_steady


@kernel
def _mean_and_range(meant: Records, span_ms: float, ago_ms: float) -> tuple[float, float, float]:
    state, count = meant[0], round(span_ms / STEP_MS)
    newest, total, lowest, highest = state["steps"] - round(ago_ms / STEP_MS), 0.0, np.inf, -np.inf
    for back in range(count):
        pitch = state["pitches"][(newest - back) & _KEPT_STEPS - 1]
        total, lowest, highest = total + pitch, min(lowest, pitch), max(highest, pitch)
    return total / count, lowest, highest


@kernel
def _learn_offset(meant: Records, offset: float) -> None:
    """Past half a semitone it turns round, so that a wrong choice of note does not last."""
    state = meant[0]
    state["learnt_ms"] = min(_LEARNING_MS, state["learnt_ms"] + STEP_MS)
    state["offset"] += (offset - state["offset"]) * STEP_MS / state["learnt_ms"]
    state["centres_ms"] = min(_CENTRES_MS, state["centres_ms"] + STEP_MS)
    state["mean_centre"] += (_on_circle(offset) - state["mean_centre"]) * STEP_MS / state["centres_ms"]
    state["trust"] += (1 - state["trust"]) * STEP_MS / _TRUSTING_MS
    if abs(state["offset"]) > _FURTHEST_OFFSET:
        state["offset"] -= np.sign(state["offset"])


@kernel
def _learn_from_run(meant: Records, pitch: float, has_centre: bool) -> None:
    state = meant[0]
    run_ms = max(STEP_MS, state["voiced_ms"] - SETTLING_MS)
    state["mean_pitch"] += (_on_circle(pitch) - state["mean_pitch"]) * STEP_MS / min(_RUN_MS, run_ms)
    if not has_centre and run_ms >= _SHORTEST_RUN_MS and abs(state["mean_pitch"]) > _LEAST_RUN_AGREEMENT:
        offset = np.angle(state["mean_pitch"]) / (2 * np.pi)
        state["offset"] += (offset - state["offset"]) * STEP_MS / _RUN_LEARNING_MS


@kernel
def _on_circle(pitch: float) -> complex:
    return complex(np.cos(2 * np.pi * pitch), np.sin(2 * np.pi * pitch))


@kernel
def _move_to(meant: Records, note: float) -> None:
    state = meant[0]
    state["note"], state["urge"], state["note_ms"] = note, 0.0, 0.0


@kernel
def _nearer_by(pitch: float, note: float, other_note: float) -> float:
    return abs(pitch - other_note) - abs(pitch - note)


@kernel
def _nearest_in_scale(pitch: float, scale: int) -> float:
    best = -99.0
    for note in range(round(pitch) - 6, round(pitch) + 7):
        if scale >> note % 12 & 1 and abs(note - pitch) < abs(best - pitch):
            best = float(note)
    return best
