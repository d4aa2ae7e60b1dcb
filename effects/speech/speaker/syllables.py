"""Cuts a sound into syllables, or whatever swells and dies away as they do, and says what kind each is."""

import numpy as np

from effects.core.audio import Doubles, Record
from effects.core.kernel import kernel

STEADY, VOICE, WHISPER, OTHER = range(4)
"""The kinds. A steady one hardly stands out of the floor. The others are notes, machines and knocks."""

QUIETEST_DB = -80.0
_LEVEL_MS = 30.0
_FLOOR_PIECES, _FLOOR_PIECE_MS = 8, 250.0
_RISE_DB, _FALL_DB, _LONGEST_MS = 3.0, 5.0, 300.0
# How far each kind stands over the floor.
_STEADY_DB, _VOICE_DB, _WHISPER_IF_BUSY_DB = 5.0, 10.0, 15.0
# A pitch counts once it has moved smoothly for this long. The resonances of a whisper give one that jumps.
_SMOOTH_MS, _LARGEST_STEP_SEMITONES, _PITCH_MS = 20.0, 0.5, 15.0
_LEAST_PITCHED_MS, _LEAST_PITCHED_SHARE = 30.0, 0.2
_LEAST_BEND_SEMITONES = 0.55  # a voice never holds its pitch as an instrument does
_HELD_MS, _HELD_SHARE, _LEAST_WAVER_SEMITONES = 200.0, 0.6, 0.1
_REPEAT_DB, _FLAT_DB, _ATTACK_MS = 0.4, 1.2, 100.0
_KNOCK_MS = 30.0  # a whisper takes longer to reach its peak

SOUND = np.dtype(
    [
        # At this moment:
        *((name, "f8") for name in ("heard_ms", "power", "level_db", "floor_db")),
        *((name, "f8") for name in ("semitones", "last_reading", "smooth_ms")),
        ("has_pitch", "?"),
        # Of the syllable so far. Its swell is the part since its level began to rise.
        *((name, "f8") for name in ("length_ms", "swell_ms", "rise_ms")),
        *((name, "f8") for name in ("trough_db", "peak_db", "last_peak_db", "early_db")),
        *((name, "f8") for name in ("pitched_ms", "mean_semitones", "lowest", "highest", "bend_semitones")),
        *((name, "?") for name in ("is_swelling", "has_ended")),
        # Once it has ended:
        ("is_pitched", "?"),
        ("is_held", "?"),  # one wavering note throughout, as a singer's is
        ("kind", "i8"),
    ]
)


def new_floors() -> Doubles:
    """For the lowest level in each piece of the last two seconds."""
    return np.full(_FLOOR_PIECES, np.inf)


@kernel
def follow_sound(
    sound: Record, floors: Doubles, hop_ms: float, power: float, pitch_hz: float, is_calm: bool
) -> None:
    """Take in one hop. `pitch_hz` is 0 if it has no pitch. A calm room has only a steady noise in it."""
    if sound["has_ended"] or sound["heard_ms"] == 0:
        _begin_syllable(sound)
    sound["heard_ms"] += hop_ms
    sound["power"] += (power - sound["power"]) * hop_ms / min(_LEVEL_MS, sound["heard_ms"]) + 1e-20
    sound["level_db"] = max(QUIETEST_DB, 10 * np.log10(sound["power"]))
    _follow_floor(sound, floors, hop_ms)
    _follow_pitch(sound, hop_ms, pitch_hz)
    _follow_swell(sound, hop_ms)
    if sound["has_ended"]:
        least_ms = max(_LEAST_PITCHED_MS, _LEAST_PITCHED_SHARE * sound["swell_ms"])
        sound["is_pitched"] = sound["pitched_ms"] >= least_ms
        is_one_note = sound["pitched_ms"] > max(_HELD_MS, _HELD_SHARE * sound["length_ms"])
        sound["is_held"] = is_one_note and sound["bend_semitones"] > _LEAST_WAVER_SEMITONES
        sound["kind"] = _kind_of(sound, is_calm)


@kernel
def _begin_syllable(sound: Record) -> None:
    sound["has_ended"] = sound["is_swelling"] = False
    sound["length_ms"] = sound["swell_ms"] = sound["rise_ms"] = sound["pitched_ms"] = 0.0
    sound["last_peak_db"], sound["trough_db"], sound["bend_semitones"] = sound["peak_db"], np.inf, 0.0
    sound["lowest"] = sound["highest"] = sound["semitones"]


@kernel
def _follow_floor(sound: Record, floors: Doubles, hop_ms: float) -> None:
    piece = int(sound["heard_ms"] / _FLOOR_PIECE_MS) % len(floors)
    if sound["heard_ms"] % _FLOOR_PIECE_MS < hop_ms:
        floors[piece] = np.inf
    floors[piece] = min(floors[piece], sound["level_db"])
    sound["floor_db"] = sound["level_db"]
    for floor_db in floors:
        sound["floor_db"] = min(sound["floor_db"], floor_db)


@kernel
def _follow_pitch(sound: Record, hop_ms: float, pitch_hz: float) -> None:
    semitones = 12 * np.log2(pitch_hz) if pitch_hz else 0.0
    is_smooth = pitch_hz > 0 and abs(semitones - sound["last_reading"]) < _LARGEST_STEP_SEMITONES
    sound["smooth_ms"] = sound["smooth_ms"] + hop_ms if is_smooth else 0.0
    sound["last_reading"], sound["has_pitch"] = semitones, sound["smooth_ms"] >= _SMOOTH_MS
    if not sound["has_pitch"]:
        sound["semitones"] = sound["lowest"] = sound["highest"] = semitones
        return
    sound["semitones"] += (semitones - sound["semitones"]) * hop_ms / _PITCH_MS
    sound["lowest"] = min(sound["lowest"], sound["semitones"])
    sound["highest"] = max(sound["highest"], sound["semitones"])
    sound["bend_semitones"] = max(sound["bend_semitones"], sound["highest"] - sound["lowest"])
    sound["pitched_ms"] += hop_ms
    sound["mean_semitones"] += (semitones - sound["mean_semitones"]) * hop_ms / sound["pitched_ms"]


@kernel
def _follow_swell(sound: Record, hop_ms: float) -> None:
    """A syllable ends when it has swelled and fallen again, or has lasted too long."""
    level_db = sound["level_db"]
    sound["length_ms"] += hop_ms
    if not sound["is_swelling"]:
        sound["trough_db"] = min(sound["trough_db"], level_db)
        sound["peak_db"] = level_db  # not the highest so far, which is the syllable before dying away
        sound["is_swelling"] = level_db > sound["trough_db"] + _RISE_DB
        sound["has_ended"] = not sound["is_swelling"] and sound["length_ms"] >= _LONGEST_MS
        return
    sound["swell_ms"] += hop_ms
    if sound["swell_ms"] < _ATTACK_MS:
        sound["early_db"] = level_db
    if level_db > sound["peak_db"]:
        sound["peak_db"], sound["rise_ms"] = level_db, sound["swell_ms"]
    sound["has_ended"] = level_db < sound["peak_db"] - _FALL_DB or sound["swell_ms"] >= _LONGEST_MS


@kernel
def _kind_of(sound: Record, is_calm: bool) -> int:
    over_floor_db = sound["peak_db"] - sound["floor_db"]
    if over_floor_db < _STEADY_DB:
        return STEADY
    if over_floor_db < _VOICE_DB or _is_mechanical(sound):
        return OTHER
    if sound["is_pitched"]:
        return VOICE if sound["bend_semitones"] >= _LEAST_BEND_SEMITONES else OTHER
    stands_out = is_calm or over_floor_db > _WHISPER_IF_BUSY_DB
    return WHISPER if sound["rise_ms"] > _KNOCK_MS and stands_out else OTHER


@kernel
def _is_mechanical(sound: Record) -> bool:
    """A machine stays flat, or does the same again."""
    change_db = abs(sound["peak_db"] - sound["last_peak_db"])
    if not sound["is_swelling"]:
        return bool(change_db < _FLAT_DB)
    sag_db = sound["peak_db"] - min(sound["early_db"], sound["level_db"])
    return bool(change_db < _REPEAT_DB or sag_db < _FLAT_DB)
