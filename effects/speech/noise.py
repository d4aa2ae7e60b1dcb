"""Learns the spectrum of the room's steady noise.

The noise is followed by each bin's chance of holding speech (Gerkmann and Hendriks, 2012), and stands still
under a voice. That is slow to rise, so two things set it outright: any steady stretch that is not the
speaker's, as after a fade-in; and the return of a noise that a microphone's mute switch had hidden.
"""

import numpy as np

from effects.core.audio import Audio, Record, Records
from effects.core.kernel import kernel
from effects.speech.speaker.verdict import PAUSE, SPEAKING

_LEAST_NOTE_MS, _ONSET_RATIO = 10.0, 4.0
_FIRST_PAUSE_MS, _NOISE_MS, _STUCK_MS = 90.0, 200.0, 200.0
_SPEECH_SNR, _SUREST = np.float32(30), np.float32(0.97)
_GONE_SHARE, _GONE_MS = np.float32(0.12), 30.0
# A stretch is steady while its level stays this near to its mean. A hiss of the speaker's is over sooner.
_LEVEL_MS, _STEADY_RATIO, _STEADY_MS, _STEADY_NOTE_MS, _LOUDER_RATIO = 40.0, 1.6, 500.0, 1200.0, 2.0
_RUMBLE_HZ = 150.0  # under which a noise's level wavers
# A noise is hidden once it has fallen this far, and back once hardly a bin lies far under it.
_HIDDEN_SHARE, _FAR_UNDER_SHARE, _MOST_BINS_UNDER, _BACK_MS = 0.1, np.float32(0.05), 0.15, 10.0

NOISE, _STUCK, _STEADY, _FORMER = range(4)
_STATE = np.dtype(
    [
        *((name, "f8") for name in ("hop_ms", "pause_hops", "level", "steady_ms", "steady_note_ms")),
        *((name, "f8") for name in ("former_level", "settled_level", "settled_ms", "back_ms")),
        ("first_bin", "i8"),
        *((name, "?") for name in ("is_known", "has_note")),
    ]
)


def new_noise(bins: int, hop_ms: float, bin_hz: float) -> tuple[Records, Audio]:
    """Its one record, and its spectra, of which row `NOISE` is the result."""
    states = np.zeros(1, _STATE)
    states["hop_ms"], states["first_bin"] = hop_ms, round(_RUMBLE_HZ / bin_hz)
    return states, np.zeros((4, bins), np.float32)


@kernel
def follow_noise(
    state: Record, rows: Audio, power: Audio, near: Audio, note_ms: float, verdict: float
) -> bool:
    """`near` is each bin's recent power over the noise. Returns whether the noise was set outright."""
    noise = rows[NOISE]
    if not state["is_known"]:  # the mean of the first pause
        state["pause_hops"] = 0 if note_ms > _LEAST_NOTE_MS else state["pause_hops"] + 1
        _move_towards(noise, power, 1 / max(1.0, state["pause_hops"]))
        state["is_known"] = state["pause_hops"] * state["hop_ms"] > _FIRST_PAUSE_MS
        return True
    gone_share = np.float32(state["hop_ms"] / _GONE_MS)
    for k in range(len(power)):  # what has stopped, or was a consonant, is soon forgotten
        noise[k] += gone_share * (near[k] < _GONE_SHARE) * min(np.float32(0), power[k] - noise[k])
    noise_level, level = _level(state, noise), _level(state, power)
    state["level"] += (level - state["level"]) * state["hop_ms"] / _LEVEL_MS
    # A pitch that is no louder than the noise is part of it.
    stands_out = state["level"] > _STEADY_RATIO * noise_level or level > _ONSET_RATIO * noise_level
    state["has_note"] = note_ms > _LEAST_NOTE_MS and stands_out
    if _is_back(state, rows, power, noise_level):
        _move_towards(noise, rows[_FORMER], 1.0)
        return True
    if _is_steady(state, rows, power, verdict) and _level(state, rows[_STEADY]) > _LOUDER_RATIO * noise_level:
        _move_towards(noise, rows[_STEADY], 1.0)
        return True
    if not state["has_note"]:
        _follow_bins(state, rows, power)
    return False


@kernel
def _move_towards(spectrum: Audio, other: Audio, share: float) -> None:
    taken, kept = np.float32(share), np.float32(1 - share)
    for k in range(len(spectrum)):
        spectrum[k] = kept * spectrum[k] + taken * other[k]


@kernel
def _level(state: Record, spectrum: Audio) -> float:
    bins, total = spectrum[state["first_bin"] :], np.float32(0)
    for k in range(len(bins)):
        total += bins[k]
    return float(total)


@kernel
def _is_back(state: Record, rows: Audio, power: Audio, level: float) -> bool:
    """Keeps the noise as it was when last settled, and looks out for it while it is hidden."""
    former = rows[_FORMER]
    if level >= _HIDDEN_SHARE * state["former_level"]:
        state["settled_ms"] += state["hop_ms"]
        if state["settled_ms"] > _STEADY_MS:
            if state["settled_level"] < _STEADY_RATIO * level < _STEADY_RATIO**2 * state["settled_level"]:
                _move_towards(former, rows[NOISE], 1.0)
                state["former_level"] = level
            state["settled_ms"], state["settled_level"] = 0.0, level
        return False
    bins_under = 0
    for k in range(len(power)):
        bins_under += power[k] < _FAR_UNDER_SHARE * former[k]
    state["back_ms"] = (
        state["back_ms"] + state["hop_ms"] if bins_under < _MOST_BINS_UNDER * len(power) else 0.0
    )
    if state["back_ms"] < _BACK_MS:
        return False
    state["former_level"] = state["back_ms"] = 0.0  # only once, in case it was just a loud word
    return True


@kernel
def _is_steady(state: Record, rows: Audio, power: Audio, verdict: float) -> bool:
    hop_ms, has_note, mean_level = state["hop_ms"], state["has_note"], _level(state, rows[_STEADY])
    is_level = mean_level < _STEADY_RATIO * state["level"] < _STEADY_RATIO**2 * mean_level
    may_be_speaker = verdict > PAUSE if has_note else verdict >= SPEAKING
    if may_be_speaker or not (is_level or state["steady_ms"] < _LEVEL_MS):
        state["steady_ms"] = state["steady_note_ms"] = 0.0
    state["steady_ms"] += hop_ms
    if has_note:
        state["steady_note_ms"] += hop_ms
    _move_towards(rows[_STEADY], power, hop_ms / min(state["steady_ms"], _STEADY_NOTE_MS))
    is_note = state["steady_note_ms"] > state["steady_ms"] / 4
    return bool(state["steady_ms"] > (_STEADY_NOTE_MS if is_note else _STEADY_MS))


@kernel
def _follow_bins(state: Record, rows: Audio, power: Audio) -> None:
    noise, stuck = rows[NOISE], rows[_STUCK]
    share, stuck_share = np.float32(state["hop_ms"] / _NOISE_MS), np.float32(state["hop_ms"] / _STUCK_MS)
    one, tiny = np.float32(1), np.float32(1e-20)
    for k in range(len(power)):
        # The likelihood ratio, with (1 + x / 16) ** 16 for the exponential, which would not vectorise.
        ratio = one + min(np.float32(2), power[k] / (noise[k] + tiny) * np.float32(1 / 16))
        for _ in range(4):
            ratio *= ratio
        chance = ratio / (ratio + one + _SPEECH_SNR)
        stuck[k] += stuck_share * (chance - stuck[k])
        chance = min(chance, _SUREST) if stuck[k] > np.float32(0.8) else chance
        noise[k] += share * (one - chance) * (power[k] - noise[k])
