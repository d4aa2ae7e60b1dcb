"""The voices in a room, each known by its level and pitch."""

from typing import NamedTuple

import numpy as np

from effects.core.audio import Record, Records
from effects.core.kernel import kernel
from effects.speech.speaker.background import new_background

SPEAKER, RAISED_VOICE, STRANGER, RIVAL, FORMER = range(5)
"""The voices.

RAISED_VOICE: a far louder one, which at first counts as the speaker shouting.
STRANGER: a quieter one, in the present pause.
RIVAL: a stranger whom the speaker has talked over, such as a television.
FORMER: the speaker before the present one, who can come back quickly.
"""

USUAL_DB = -25.0
"""A voice of this level is close to the microphone."""
SAME_DB = 5.0
"""Within this, two levels may be those of one voice."""
_KNOWN_AFTER_MS, _FAMILIAR_AFTER_MS = 600.0, 1200.0
_RISING_SHARE, _FALLING_SHARE, _SYLLABLE_MS, _MEMORY_MS = 0.15, 0.05, 100.0, 4000.0
_SINGING_SHARE = 0.55

_VOICE = np.dtype(
    [
        ("level_db", "f8"),  # of its louder syllables
        ("semitones", "f8"),
        ("age_ms", "f8"),  # since a stranger began
        ("gap_db", "f8"),  # the lowest level between a stranger's recent syllables
        ("held_share", "f8"),  # of its pitched sound, in held notes
        ("heard_ms", "f8"),  # 0 if there is no such voice. For the rival, how much longer it is remembered
        ("has_paused", "?"),  # for long enough to show that the room is quiet without it
        ("is_newcomer", "?"),  # it began over a background that was known
        ("is_welcome", "?"),  # a stranger who is let through
        ("is_interrupted", "?"),  # a stranger who was turned down until a louder sound came
    ]
)


class Company(NamedTuple):
    """All that has been heard in the room."""

    voices: Records
    backgrounds: Records
    peaks: Records

    @classmethod
    def unheard(cls) -> "Company":
        return cls(np.zeros(5, _VOICE), *new_background())


@kernel
def learn_voice(voice: Record, sound: Record, weight_ms: float) -> None:
    """From a syllable. The level rises more readily than it falls, and at first both are quick."""
    count, miss_db = 1 + voice["heard_ms"] / _SYLLABLE_MS, sound["peak_db"] - voice["level_db"]
    share = max(_RISING_SHARE, 2 / (count + 1)) if miss_db > 0 else max(_FALLING_SHARE, 1 / count**2)
    voice["level_db"] += share * miss_db
    voice["heard_ms"] += weight_ms
    share = weight_ms / min(voice["heard_ms"], _MEMORY_MS)
    voice["semitones"] += share * (sound["mean_semitones"] - voice["semitones"])
    voice["held_share"] += share * ((1.0 if sound["is_held"] else 0.0) - voice["held_share"])


@kernel
def is_familiar(voice: Record) -> bool:
    """Until then, it may have been a shouted greeting."""
    return bool(voice["heard_ms"] >= _FAMILIAR_AFTER_MS)


@kernel
def is_known(voice: Record) -> bool:
    """Until then, it may have been a cough."""
    return bool(voice["heard_ms"] >= _KNOWN_AFTER_MS)


@kernel
def sings(voice: Record) -> bool:
    return bool(voice["held_share"] > _SINGING_SHARE)


@kernel
def has_pitch_of(voice: Record, semitones: float, within_semitones: float) -> bool:
    """A singer may have any."""
    return bool(abs(semitones - voice["semitones"]) < within_semitones) or sings(voice)


@kernel
def may_be_rival(company: Company, level_db: float) -> bool:
    rival = company.voices[RIVAL]
    return bool(rival["heard_ms"] > 0 and level_db < rival["level_db"] + SAME_DB)


@kernel
def copy_voice(source: Record, target: Record) -> None:
    target["level_db"], target["semitones"] = source["level_db"], source["semitones"]
    target["held_share"], target["heard_ms"] = source["held_share"], source["heard_ms"]
    target["has_paused"], target["is_newcomer"] = source["has_paused"], source["is_newcomer"]
