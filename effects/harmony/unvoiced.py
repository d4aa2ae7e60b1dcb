"""Tells whispers from a clear voice, and shifts sound that has no pitch by reading it faster or slower.

Formants move, and so does any pitch that was missed. The place of reading drifts from the present, and is
brought back by a splice between two stretches that are alike. On noise the splices fall at uneven times, so
they add no buzz.
"""

import numpy as np

from effects.core.audio import Records
from effects.core.kernel import kernel
from effects.harmony.grains import Grains
from effects.harmony.meant_note import STEP_MS
from effects.pitch.periods import Periods, periodicity

UNVOICED_GAP_MS = 3.0
"""From one grain to the next, and so the length of a splice."""
_DRIFT_MS, _MOST_DRIFT_MS = 4.0, 9.0
_SHORTEST_JUMP_MS, _USUAL_JUMP_MS, _LONGEST_JUMP_MS = 4.0, 8.0, 22.0
_LIKENESS_LOST_A_MS = 0.035
_COMPARED_MS, _COMPARING_RATE_HZ = 16.0, 8000.0
_BURST_RATIO = 3.0
_CONSONANT_SHARE = 1 / 3  # of a whisper's shift, even where the vowels keep their formants
# Periodicities, up to 1. What has no pitch counts as the first.
_PITCHLESS, _WHISPERED, _CLEAR = 0.5, 0.68, 0.76
_PERIODICITY_MS = 100.0


@kernel
def follow_whispering(shared: Records, periods: Periods) -> None:
    """Whether a pitch is found says little, as the tracker finds one in a whisper's ringing formants.

    Loud sound counts for more, so consonants between clear vowels are no whisper.
    """
    state = shared[0]
    found, level = periodicity(periods)
    share, level = STEP_MS / _PERIODICITY_MS, level + 1e-12
    state["level"] += share * (level - state["level"])
    state["periodicity"] += share * level / state["level"] * (max(_PITCHLESS, found) - state["periodicity"])
    state["whispering"] = min(1.0, max(0.0, (_CLEAR - state["periodicity"]) / (_CLEAR - _WHISPERED)))


@kernel
def whispered_ratios(shared: Records, voices: Records, index: int) -> tuple[float, float]:
    """By which the voice's formants move just now: where it has a pitch, and where it has none."""
    formants, whisper = voices[index]["formant_ratio"], voices[index]["whisper_ratio"]
    if whisper == 1:
        return formants, 1.0
    ratio, least = formants * (whisper / formants) ** shared[0]["whispering"], whisper**_CONSONANT_SHARE
    return ratio, max(ratio, least) if whisper > 1 else min(ratio, least)


@kernel
def spliced_lead(grains: Grains, centre: float, lead: float, most_lead: float, rate: float) -> float:
    """How much later than `centre` to read, in frames: `lead`, unless that has drifted too far."""
    frames_a_ms = rate / 1000
    can_wait = lead < most_lead and abs(lead) < _MOST_DRIFT_MS * frames_a_ms
    lead = min(lead, most_lead)
    if abs(lead) < _DRIFT_MS * frames_a_ms:
        return lead
    source, fade = round(centre + lead), round(UNVOICED_GAP_MS * frames_a_ms)
    jump = _best_jump(grains, source, lead, most_lead, rate)
    start, length = min(source, source + jump) - fade, abs(jump) + fade
    if can_wait and _energy(grains, start, length) > _BURST_RATIO * _energy(grains, start - length, length):
        return lead  # a plosive should be neither dropped nor heard twice
    return lead + jump


@kernel
def _best_jump(grains: Grains, source: int, lead: float, most_lead: float, rate: float) -> int:
    """Towards the present. A long one must fit better, as it does when it is a very low voice's period."""
    frames_a_ms, way = rate / 1000, -1 if lead > 0 else 1
    stride, compared = max(1, int(rate / _COMPARING_RATE_HZ)), round(_COMPARED_MS * frames_a_ms)
    shortest = max(_SHORTEST_JUMP_MS * frames_a_ms, abs(lead) - _DRIFT_MS * frames_a_ms / 2)
    best_merit, best_jump = -np.inf, 0
    for length in range(round(shortest), round(_LONGEST_JUMP_MS * frames_a_ms + shortest), stride):
        if lead + way * length > most_lead:
            break
        merit = _likeness(grains, source - compared, way * length, compared, stride)
        merit -= _LIKENESS_LOST_A_MS * abs(length / frames_a_ms - _USUAL_JUMP_MS)
        if merit > best_merit:
            best_merit, best_jump = merit, way * length
    return best_jump


@kernel
def _energy(grains: Grains, start: int, length: int) -> float:
    total = 1e-20
    for channel in range(len(grains.input)):
        samples = grains.input[channel, start % (grains.input.shape[1] // 2) :]
        for n in range(length):
            total += samples[n] * samples[n]
    return total


@kernel
def _likeness(grains: Grains, start: int, lag: int, length: int, stride: int) -> float:
    """Of a stretch of the input and the one `lag` later: 1 if they are the same."""
    size, both, power = grains.input.shape[1] // 2, 0.0, 1e-20
    for channel in range(len(grains.input)):
        first, second = grains.input[channel, start % size :], grains.input[channel, (start + lag) % size :]
        for n in range(0, length, stride):
            both += first[n] * second[n]
            power += first[n] * first[n] + second[n] * second[n]
    return 2 * both / power
