"""Decides which voice is the speaker, and when another takes their place.

Sound alone cannot tell a quiet speaker from a television, or a shout from a louder speaker. So another voice
has to go on for a while, and the longer, the surer the present speaker is. A wrong choice rights itself.
"""

from effects.core.audio import Record
from effects.core.kernel import kernel
from effects.speech.speaker.background import (
    end_pause,
    forget_over,
    is_busy,
    know_background,
    learn_background,
    may_be_trailing_off,
)
from effects.speech.speaker.syllables import STEADY, VOICE, WHISPER
from effects.speech.speaker.voices import (
    FORMER,
    RAISED_VOICE,
    RIVAL,
    SAME_DB,
    SPEAKER,
    STRANGER,
    USUAL_DB,
    Company,
    copy_voice,
    has_pitch_of,
    is_familiar,
    is_known,
    learn_voice,
    may_be_rival,
    sings,
)

_LIKE_SEMITONES, _SAME_SEMITONES = 5.0, 2.5
# A new sound stands this far over the background, and another voice over a stranger.
_NEW_DB, _ANOTHER_DB = 6.0, 9.0
_SONG_DB = 19.0  # under the speaker's level. A held note has no peaks, so this is about 13 dB softer
_CROWDED_PAUSES = 3
_COMPANY_DB = 12.0  # a newcomer no further under the speaker is at the microphone too
_OWN_SYLLABLES_DB, _OWN_CONSONANTS_DB = 7.0, 30.0  # how far under a voice's level they reach
_FIRST_GAP_DB, _GAP_DB, _GAP_FADING_DB_A_MS, _GAPLESS_MS = 17.0, 26.0, 0.003, 1500.0
# After nothing but a shouted greeting, shallower gaps will do: the usual voice has yet to come.
_GREETING_DB, _GAP_AFTER_GREETING_DB = -18.0, 10.0
_WHISPER_WAIT_MS, _RIVALRY_MS = 2500.0, 800.0
_SOME_TALK_MS, _LONGEST_ASIDE_MS, _RIVAL_MEMORY_MS = 500.0, 4000.0, 60000.0

# How much pitched sound makes a raised voice the speaker; speech is pitched for two fifths of the time.
_OVER_USUAL_WAIT_MS, _OVER_QUIET_WAIT_MS, _OVER_UNSURE_WAIT_MS, _FORMER_WAIT_MS = (
    4000.0,
    2500.0,
    1400.0,
    250.0,
)
_HELD_CRY_SHARE = 1 / 5  # one long vowel is no talk
_RAISED_FADING, _RAISED_FADING_IF_UNSURE = 1 / 2, 1 / 8
# How much talk makes a stranger the speaker.
_FIRST_WAIT_MS, _TRUSTED_WAIT_MS, _NEWCOMER_WAIT_MS, _STRANGER_WAIT_MS = 500.0, 1800.0, 3200.0, 4500.0
_LEAST_VOICE_SHARE = 0.45  # of that time
_RIVAL_WAIT_A_MS, _SAME_PITCH_WAIT_MS, _LONGEST_WAIT_MS = 8.0, 15000.0, 60000.0
_FADING_IF_STEADY, _FADING_IF_MUSIC = 1 / 8, 1 / 3


@kernel
def begin_phrase(company: Company) -> None:
    stranger, background = company.voices[STRANGER], company.backgrounds[0]
    has_talked = stranger["heard_ms"] > _RIVALRY_MS
    stranger["is_interrupted"] = has_talked and (_fills_every_pause(company) or background["is_foreign"])
    was_music = background["foreign_notes_ms"] > _RIVALRY_MS and not stranger["is_interrupted"]
    end_pause(background, company.peaks)
    if was_music:
        # Music is a rival too, as the singer in it may later stand out.
        stranger["level_db"], stranger["heard_ms"] = background["level_db"] - SAME_DB / 2, 1.0
        stranger["is_interrupted"], stranger["age_ms"] = True, 0.0
        stranger["semitones"] = company.voices[SPEAKER]["semitones"]  # no pitch tells the two apart


@kernel
def learn_speaker(company: Company, sound: Record) -> None:
    """From a syllable of theirs."""
    voices, background = company.voices, company.backgrounds[0]
    speaker, raised, stranger, rival = voices[SPEAKER], voices[RAISED_VOICE], voices[STRANGER], voices[RIVAL]
    if speaker["heard_ms"] == 0:
        speaker["is_newcomer"] = background["is_known"]
    # A syllable that only just reaches the speaker's may be the stranger's loudest.
    is_another = sound["peak_db"] > stranger["level_db"] + _ANOTHER_DB
    if is_another and stranger["is_interrupted"] and stranger["heard_ms"] > 0:
        _make_rival(company, stranger)
    learn_voice(speaker, sound, sound["pitched_ms"])
    if is_another or (is_known(speaker) and sound["peak_db"] > speaker["level_db"] - SAME_DB / 2):
        stranger["heard_ms"] = 0.0
    fading = _RAISED_FADING_IF_UNSURE if _is_unsure(speaker) else _RAISED_FADING
    raised["heard_ms"] = max(0.0, raised["heard_ms"] - fading * sound["pitched_ms"])
    own_db = speaker["level_db"] - _OWN_SYLLABLES_DB
    forget_over(background, company.peaks, own_db)
    if rival["level_db"] > own_db:
        rival["heard_ms"] = 0.0


@kernel
def learn_raised(company: Company, sound: Record) -> bool:
    """From a syllable far louder than the speaker's. Returns whether that voice has become the speaker."""
    speaker, raised, former = company.voices[SPEAKER], company.voices[RAISED_VOICE], company.voices[FORMER]
    is_held_cry = not sound["is_swelling"] and abs(sound["peak_db"] - sound["last_peak_db"]) < SAME_DB
    learn_voice(raised, sound, sound["pitched_ms"] * (_HELD_CRY_SHARE if is_held_cry else 1.0))
    if _has_level_of(former, raised["level_db"]) and not speaker["has_paused"]:
        if raised["heard_ms"] < _FORMER_WAIT_MS:
            return False
        is_own = has_pitch_of(former, speaker["semitones"], _SAME_SEMITONES)  # their own soft voice
        is_long = speaker["heard_ms"] > _LONGEST_ASIDE_MS and not sings(former)
        if (_fills_every_pause(company) or is_long or not is_own) and not sings(speaker):
            _make_rival(company, speaker)
        _make_speaker(company, former)
        former["heard_ms"] = 0.0
    elif raised["heard_ms"] >= _raised_wait_ms(speaker):
        copy_voice(speaker, former)
        if _is_unsure(speaker):  # a television, more likely than not
            former["heard_ms"] = 0.0
            _make_background(company, speaker)
        _make_speaker(company, raised)
    else:
        return False
    return True


@kernel
def learn_pause(company: Company, sound: Record) -> bool:
    """From a syllable that is not plainly the speaker's. Returns whether a stranger has taken their place."""
    speaker, rival, background = company.voices[SPEAKER], company.voices[RIVAL], company.backgrounds[0]
    is_rival = may_be_rival(company, sound["peak_db"])
    is_new = background["is_known"] and sound["peak_db"] > background["known_db"] + _NEW_DB and not is_rival
    is_like = is_new and speaker["heard_ms"] > 0 and _is_like_speaker(company, sound)
    if (
        is_new
        and is_known(speaker)
        and sound["is_held"]
        and sound["peak_db"] > speaker["level_db"] - _SONG_DB
    ):
        sound["kind"], is_like = VOICE, True  # the speaker has begun to sing, on whatever pitch
    if sound["kind"] == WHISPER:
        is_own = _may_be_whispering(company, sound, is_new)
    else:
        is_music = company.voices[STRANGER]["heard_ms"] > _GAPLESS_MS and not _has_gaps(company)
        is_own = (
            sound["kind"] == VOICE and not is_music and (is_like or (is_new and not is_familiar(speaker)))
        )
    learn_background(background, company.peaks, sound, is_like, is_own)
    if background["is_lull"] and speaker["heard_ms"] > 0:
        speaker["has_paused"] = True
    if is_rival and sound["kind"] == VOICE:
        rival["heard_ms"] = _RIVAL_MEMORY_MS
    else:
        rival["heard_ms"] = max(0.0, rival["heard_ms"] - sound["length_ms"])
    if speaker["heard_ms"] > 0 and is_busy(background) and may_be_trailing_off(background, sound):
        return False
    return _learn_stranger(company, sound, is_new)


@kernel
def _fills_every_pause(company: Company) -> bool:
    """Counts one more pause with talk in it. The speaker's own asides are not in every one."""
    background = company.backgrounds[0]
    background["crowded_pauses"] += 1
    return bool(background["crowded_pauses"] >= _CROWDED_PAUSES) and not sings(company.voices[SPEAKER])


@kernel
def _has_level_of(voice: Record, level_db: float) -> bool:
    return bool(is_known(voice) and abs(level_db - voice["level_db"]) < SAME_DB)


@kernel
def _is_former(company: Company, level_db: float, semitones: float) -> bool:
    former = company.voices[FORMER]
    return _has_level_of(former, level_db) and has_pitch_of(former, semitones, _LIKE_SEMITONES)


@kernel
def _is_like_speaker(company: Company, sound: Record) -> bool:
    """Judged by all the talk so far, if there has been some: a sentence may end in a creak."""
    speaker, stranger = company.voices[SPEAKER], company.voices[STRANGER]
    level_db, semitones = sound["peak_db"], sound["mean_semitones"]
    if stranger["heard_ms"] > _SOME_TALK_MS:
        level_db, semitones = stranger["level_db"], stranger["semitones"]
    if (stranger["heard_ms"] > 0 and stranger["is_welcome"]) or _is_former(company, level_db, semitones):
        return True
    return bool(level_db > speaker["level_db"] - _COMPANY_DB) or has_pitch_of(
        speaker, semitones, _LIKE_SEMITONES
    )


@kernel
def _may_be_whispering(company: Company, sound: Record, is_new: bool) -> bool:
    """Some music, and some machines, swell without a pitch too."""
    if company.voices[SPEAKER]["heard_ms"] == 0 and sound["heard_ms"] < _WHISPER_WAIT_MS:
        return is_new
    background = company.backgrounds[0]
    return bool(abs(sound["peak_db"] - background["known_db"]) > SAME_DB / 2)


@kernel
def _learn_stranger(company: Company, sound: Record, is_new: bool) -> bool:
    stranger, background = company.voices[STRANGER], company.backgrounds[0]
    stranger["gap_db"] = min(
        sound["trough_db"], stranger["gap_db"] + _GAP_FADING_DB_A_MS * sound["length_ms"]
    )
    stranger["age_ms"] += sound["length_ms"]
    if sound["kind"] != VOICE:
        if sound["kind"] == STEADY:
            stranger["heard_ms"] = max(0.0, stranger["heard_ms"] - _FADING_IF_STEADY * sound["length_ms"])
        elif sound["is_pitched"] and not background["is_trusted"]:
            stranger["heard_ms"] = max(0.0, stranger["heard_ms"] - _FADING_IF_MUSIC * sound["length_ms"])
        return False
    if stranger["heard_ms"] == 0 or sound["peak_db"] > stranger["level_db"] + _ANOTHER_DB:
        stranger["heard_ms"], stranger["is_newcomer"], stranger["is_welcome"] = 0.0, is_new, False
        stranger["gap_db"], stranger["age_ms"] = sound["peak_db"], sound["length_ms"]
    learn_voice(stranger, sound, sound["length_ms"])
    stranger["is_welcome"] = stranger["is_welcome"] or background["is_trusted"]
    if not _has_gaps(company):
        stranger["heard_ms"] = min(stranger["heard_ms"], _GAPLESS_MS + sound["length_ms"])
        return False
    if min(stranger["age_ms"], stranger["heard_ms"] / _LEAST_VOICE_SHARE) < _stranger_wait_ms(company):
        return False
    # The stranger's own sounds have been taken for the background.
    own_db = _OWN_CONSONANTS_DB if background["is_foreign"] else _OWN_SYLLABLES_DB
    forget_over(background, company.peaks, max(sound["floor_db"] + SAME_DB, stranger["level_db"] - own_db))
    end_pause(background, company.peaks)
    company.voices[RIVAL]["heard_ms"] = 0.0
    copy_voice(company.voices[SPEAKER], company.voices[FORMER])
    _make_speaker(company, stranger)
    return True


@kernel
def _has_gaps(company: Company) -> bool:
    """Talk falls silent between its words, or back to the room's noise. A band with a singer does not."""
    speaker, stranger, background = company.voices[SPEAKER], company.voices[STRANGER], company.backgrounds[0]
    depth_db = _GAP_DB
    if background["is_trusted"]:
        is_loud = speaker["heard_ms"] > 0 and speaker["level_db"] > _GREETING_DB
        was_greeting = is_loud and not is_familiar(speaker)
        depth_db = _GAP_AFTER_GREETING_DB if was_greeting else _FIRST_GAP_DB
    gap_db = stranger["level_db"] - depth_db
    if stranger["is_newcomer"] or speaker["heard_ms"] == 0:
        gap_db = max(gap_db, background["steady_db"] + SAME_DB / 2)
    if (
        stranger["is_newcomer"]
        and stranger["level_db"] > background["known_db"] + _OWN_SYLLABLES_DB + SAME_DB
    ):
        gap_db = max(gap_db, background["known_db"] + SAME_DB / 2)
    is_singing = sings(speaker) or (sings(stranger) and stranger["is_welcome"])
    return bool(stranger["gap_db"] < gap_db or (is_singing and is_known(speaker)))


@kernel
def _stranger_wait_ms(company: Company) -> float:
    speaker, stranger, rival = company.voices[SPEAKER], company.voices[STRANGER], company.voices[RIVAL]
    if company.backgrounds[0]["is_trusted"]:
        is_back = _is_former(company, stranger["level_db"], stranger["semitones"])
        return _TRUSTED_WAIT_MS if is_familiar(speaker) and not is_back else _FIRST_WAIT_MS
    if speaker["heard_ms"] == 0 and stranger["level_db"] > USUAL_DB - SAME_DB / 2:
        return _FIRST_WAIT_MS
    if not may_be_rival(company, stranger["level_db"]):
        return _NEWCOMER_WAIT_MS if stranger["is_newcomer"] else _STRANGER_WAIT_MS
    # At the rival's level, it may still be the speaker, who has turned the microphone down.
    is_nearer = abs(stranger["semitones"] - speaker["semitones"]) < abs(
        stranger["semitones"] - rival["semitones"]
    )
    are_unlike = abs(rival["semitones"] - speaker["semitones"]) > _LIKE_SEMITONES
    if are_unlike and is_nearer and has_pitch_of(speaker, stranger["semitones"], _LIKE_SEMITONES):
        return _NEWCOMER_WAIT_MS
    # The more that the speaker has said, the surer their place.
    wait_ms = _STRANGER_WAIT_MS + _RIVAL_WAIT_A_MS * float(speaker["heard_ms"])
    is_same = has_pitch_of(speaker, stranger["semitones"], _SAME_SEMITONES)
    return min(wait_ms, _SAME_PITCH_WAIT_MS if is_same else _LONGEST_WAIT_MS)


@kernel
def _raised_wait_ms(speaker: Record) -> float:
    if speaker["level_db"] > USUAL_DB:
        return _OVER_USUAL_WAIT_MS
    wait_ms = _OVER_UNSURE_WAIT_MS if _is_unsure(speaker) else _OVER_QUIET_WAIT_MS
    return min(wait_ms, 2 * float(speaker["heard_ms"]))  # it may have been the start of a fade-in


@kernel
def _is_unsure(speaker: Record) -> bool:
    """Quiet, and heard from the very start without a break."""
    return bool(speaker["level_db"] <= USUAL_DB and not (speaker["is_newcomer"] or speaker["has_paused"]))


@kernel
def _make_speaker(company: Company, voice: Record) -> None:
    copy_voice(voice, company.voices[SPEAKER])
    company.voices[RAISED_VOICE]["heard_ms"] = company.voices[STRANGER]["heard_ms"] = 0.0


@kernel
def _make_rival(company: Company, voice: Record) -> None:
    rival = company.voices[RIVAL]
    # One that is known already is no quieter for having said little in this pause.
    rival["level_db"] = max(voice["level_db"], rival["level_db"]) if rival["heard_ms"] else voice["level_db"]
    rival["semitones"], rival["heard_ms"] = voice["semitones"], _RIVAL_MEMORY_MS
    _make_background(company, voice)


@kernel
def _make_background(company: Company, voice: Record) -> None:
    know_background(company.backgrounds[0], company.peaks, voice["level_db"] + SAME_DB / 2)
