"""Judges each moment: is it the speaker's? A pitched sound over the bar is, and so is what goes with it."""

import numpy as np

from effects.core.audio import Record, Records
from effects.core.kernel import kernel
from effects.speech.speaker.background import know_background
from effects.speech.speaker.syllables import OTHER, WHISPER
from effects.speech.speaker.turns import begin_phrase, learn_pause, learn_raised, learn_speaker
from effects.speech.speaker.voices import (
    RIVAL,
    SPEAKER,
    STRANGER,
    USUAL_DB,
    Company,
    has_pitch_of,
    is_known,
    may_be_rival,
)

PAUSE, IN_DOUBT, SOFT, SPEAKING, RAISED, NEW_SPEAKER = range(6)
"""The verdicts. From `SOFT` up, the sound is the speaker's.

IN_DOUBT: a quiet voice or note, which may yet prove to be the speaker.
SOFT: a whisper, a word's ending or a breath, which says nothing of how loud they speak.
RAISED: a shout or a laugh.
NEW_SPEAKER: for one hop, when another voice has taken their place.
"""

# The bar lies this far under the speaker's level, or less over a loud background or for another pitch.
_BAR_DB, _HIGHEST_BAR_DB, _BUSY_DB, _OTHER_SEMITONES = 9.0, 5.0, 20.0, 8.0
# Before the first word it lies at the usual level. It is lower once the room has been heard, if only briefly.
_LOWEST_FIRST_BAR_DB, _FIRST_OVER_ROOM_DB = -31.0, 10.0
_SETTLING_MS, _LEAD_MS, _LEAD_WOBBLE_DB = 60.0, 350.0, 4.0
_OVER_IN_PHRASE_DB, _OVER_IN_PAUSE_DB = 3.0, 6.0  # the background
_WEAK_VOWEL_DB = 5.0  # under the bar
_RAISED_DB, _STILL_RAISED_DB = 6.0, 2.0  # over the speaker's level
_HOLD_MS, _KNOCK_HOLD_MS, _CONSONANT_MS, _RAISED_HOLD_MS, _PHRASE_MS = 200.0, 40.0, 120.0, 250.0, 400.0
_CLATTER_MEMORY_MS = 15000.0
_LEGATO_MS, _LEGATO_SEMITONES, _LONGEST_LEGATO_MS = 80.0, 5.0, 2500.0
_LEAST_PITCHED_MS, _TALK_MS, _SOFTEST_NOTE_DB = 20.0, 800.0, -38.0

_STATE = np.dtype(
    [
        *((name, "f8") for name in ("lead_db", "note_semitones")),
        # The times of the stream until which each lasts:
        *((name, "f8") for name in ("open_until_ms", "word_until_ms", "phrase_until_ms", "raised_until_ms")),
        *((name, "f8") for name in ("note_until_ms", "legato_until_ms", "clatter_until_ms")),
        *((name, "?") for name in ("is_in_lead", "was_knock")),
    ]
)


def new_judge() -> Records:
    judges = np.zeros(1, _STATE)
    judges["is_in_lead"] = True
    return judges


@kernel
def verdict_on(judge: Record, company: Company, sound: Record) -> int:
    """For the hop that `sound` has just taken in."""
    now_ms = sound["heard_ms"]
    if judge["is_in_lead"]:
        _follow_lead(judge, company, sound)
    bar_db = _bar_db(judge, company, sound)
    if sound["has_pitch"] and sound["level_db"] > bar_db:
        _hear_vowel(judge, company, sound)
    else:
        _hear_soft_sound(judge, company, sound, bar_db)
    if sound["has_ended"] and _learn_syllable(judge, company, sound, bar_db):
        judge["open_until_ms"], judge["phrase_until_ms"] = now_ms + _HOLD_MS, now_ms + _PHRASE_MS
        judge["raised_until_ms"] = 0.0
        return NEW_SPEAKER
    if now_ms < judge["word_until_ms"]:
        is_raised = now_ms < judge["raised_until_ms"] or _is_raised(company, sound, _RAISED_DB)
        return RAISED if is_raised else SPEAKING
    if now_ms < judge["open_until_ms"]:
        return RAISED if now_ms < judge["raised_until_ms"] else SOFT
    if company.voices[STRANGER]["heard_ms"] > _TALK_MS and company.voices[RIVAL]["heard_ms"] == 0:
        return IN_DOUBT
    is_first_sound = company.voices[SPEAKER]["heard_ms"] == 0 and sound["level_db"] > _SOFTEST_NOTE_DB
    return IN_DOUBT if is_first_sound and sound["has_pitch"] else PAUSE


@kernel
def _follow_lead(judge: Record, company: Company, sound: Record) -> None:
    """A recording that begins with a moment's quiet has no television in it."""
    if sound["heard_ms"] < _SETTLING_MS:
        judge["lead_db"] = sound["level_db"]
    elif abs(sound["level_db"] - judge["lead_db"]) > _LEAD_WOBBLE_DB or sound["has_pitch"]:
        judge["is_in_lead"] = False
    elif sound["heard_ms"] > _LEAD_MS:
        judge["is_in_lead"] = False
        know_background(company.backgrounds[0], company.peaks, sound["level_db"])


@kernel
def _bar_db(judge: Record, company: Company, sound: Record) -> float:
    speaker, background = company.voices[SPEAKER], company.backgrounds[0]
    if speaker["heard_ms"] == 0:
        if not background["is_known"]:
            return USUAL_DB
        return float(min(USUAL_DB, max(_LOWEST_FIRST_BAR_DB, background["known_db"] + _FIRST_OVER_ROOM_DB)))
    highest_db = speaker["level_db"] - _HIGHEST_BAR_DB
    if (
        sound["heard_ms"] > judge["phrase_until_ms"]
        and sound["has_pitch"]
        and not has_pitch_of(speaker, sound["semitones"], _OTHER_SEMITONES)
        and is_known(speaker)
        and background["level_db"] > speaker["level_db"] - _BUSY_DB
    ):
        return float(highest_db)
    over_background_db = background["level_db"] + _OVER_IN_PHRASE_DB
    return float(min(highest_db, max(speaker["level_db"] - _BAR_DB, over_background_db)))


@kernel
def _hear_vowel(judge: Record, company: Company, sound: Record) -> None:
    now_ms = sound["heard_ms"]
    if now_ms > judge["phrase_until_ms"]:
        begin_phrase(company)
    judge["open_until_ms"], judge["word_until_ms"] = now_ms + _HOLD_MS, now_ms + _CONSONANT_MS
    judge["phrase_until_ms"], judge["legato_until_ms"] = now_ms + _PHRASE_MS, now_ms + _LONGEST_LEGATO_MS
    judge["note_until_ms"], judge["note_semitones"] = now_ms + _LEGATO_MS, sound["semitones"]
    if _is_raised(company, sound, _STILL_RAISED_DB if now_ms < judge["raised_until_ms"] else _RAISED_DB):
        judge["raised_until_ms"] = now_ms + _RAISED_HOLD_MS


@kernel
def _is_raised(company: Company, sound: Record, by_db: float) -> bool:
    speaker = company.voices[SPEAKER]
    return bool(is_known(speaker) and sound["level_db"] > speaker["level_db"] + by_db)


@kernel
def _hear_soft_sound(judge: Record, company: Company, sound: Record, bar_db: float) -> None:
    """One that is under the bar, or has no pitch."""
    now_ms, level_db, background = sound["heard_ms"], sound["level_db"], company.backgrounds[0]
    over_db, is_over_bar = level_db - background["level_db"], level_db > bar_db
    if now_ms < judge["phrase_until_ms"] or background["is_trusted"]:
        if over_db > _OVER_IN_PHRASE_DB or is_over_bar:
            judge["open_until_ms"] = now_ms + _HOLD_MS
            if sound["has_pitch"]:
                _hear_weak_vowel(judge, sound, bar_db)
        return
    if sound["has_pitch"] and may_be_rival(company, level_db):
        judge["open_until_ms"] = now_ms
        return
    if now_ms < judge["clatter_until_ms"] and not sound["last_reading"]:
        return
    if company.voices[SPEAKER]["heard_ms"] > 0:
        stands_out = over_db > _OVER_IN_PAUSE_DB
    else:
        stands_out = background["is_known"] and not background["is_foreign"] and over_db > _FIRST_OVER_ROOM_DB
    if stands_out or is_over_bar:  # a word may be beginning
        hold_ms = _HOLD_MS if background["doubt_ms"] < 0 else _KNOCK_HOLD_MS
        judge["open_until_ms"] = max(judge["open_until_ms"], now_ms + hold_ms)


@kernel
def _hear_weak_vowel(judge: Record, sound: Record, bar_db: float) -> None:
    now_ms = sound["heard_ms"]
    if now_ms < judge["phrase_until_ms"] and sound["level_db"] > bar_db - _WEAK_VOWEL_DB:
        judge["word_until_ms"] = now_ms + _CONSONANT_MS
    is_near = abs(sound["semitones"] - judge["note_semitones"]) < _LEGATO_SEMITONES
    # A singer's note dies away, and keeps the phrase going. A hum of that pitch must not do so for ever.
    if is_near and now_ms < min(judge["note_until_ms"], judge["legato_until_ms"]):
        judge["note_until_ms"], judge["note_semitones"] = now_ms + _LEGATO_MS, sound["semitones"]
        judge["phrase_until_ms"] = max(judge["phrase_until_ms"], now_ms + _PHRASE_MS / 2)


@kernel
def _learn_syllable(judge: Record, company: Company, sound: Record, bar_db: float) -> bool:
    """Returns whether another voice has become the speaker."""
    is_pause, was_knock = sound["heard_ms"] > judge["phrase_until_ms"], judge["was_knock"]
    is_loud = sound["peak_db"] > bar_db
    judge["was_knock"] = is_pause and is_loud and sound["kind"] == OTHER and not sound["is_pitched"]
    if is_pause:
        if sound["kind"] == WHISPER and company.voices[SPEAKER]["heard_ms"] > 0:
            judge["clatter_until_ms"] = 0.0  # the knocks were its consonants
            return learn_pause(company, sound)
        if was_knock:  # and no word came of it
            judge["clatter_until_ms"] = sound["heard_ms"] + _CLATTER_MEMORY_MS
        # A door or a cough says nothing about the background's level.
        return sound["peak_db"] < bar_db + _OVER_IN_PHRASE_DB and learn_pause(company, sound)
    if is_loud and sound["pitched_ms"] >= _LEAST_PITCHED_MS:
        if sound["heard_ms"] < judge["raised_until_ms"]:
            return learn_raised(company, sound)
        learn_speaker(company, sound)
    return False
