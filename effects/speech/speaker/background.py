"""Learns how loud the background is, from what is heard in the speaker's pauses.

Not all of that is background, as the speaker may whisper or mutter. So each syllable adds to a doubt or takes
from it, and is remembered as background only while the doubt is high. All times here pass only in pauses.
"""

import numpy as np

from effects.core.audio import Record, Records
from effects.core.kernel import kernel
from effects.speech.speaker.syllables import OTHER, QUIETEST_DB, STEADY, VOICE, WHISPER

_KEPT_PEAKS, _MEMORY_MS = 96, 8000.0
# What is newer than this may yet prove to be the speaker. In a lull, with no voice, that is clear sooner.
_PROBATION_MS, _LULL_MS, _PROBATION_IN_LULL_MS = 1000.0, 800.0, 400.0
_MOST_DOUBT_MS, _ENOUGH_DOUBT_MS, _LEAST_VOTE_MS, _DOUBT_KEPT_IF_STEADY = 500.0, 200.0, 60.0, 0.7
_CONSONANT_MS, _SURE_WHISPER_MS = 100.0, 350.0
# The start of the speaker's next word, and a pause too short to be more than their own soft syllables.
_ONSET_MS, _SHORTEST_PAUSE_MS, _TRAILING_IF_BUSY_MS = 300.0, 400.0, 700.0
_NOISE_WOBBLE_DB = 5.0
_UNDER_A_WHISPER_DB = 10.0  # over the floor

BACKGROUND = np.dtype(
    [
        ("level_db", "f8"),  # of its loudest syllable
        ("known_db", "f8"),  # the same, without those on probation
        ("steady_db", "f8"),  # of the room's noise, when that was last heard alone
        *((name, "f8") for name in ("now_ms", "pause_ms", "lull_ms", "doubt_ms")),
        ("foreign_notes_ms", "f8"),  # of pitched sound in this pause that is not the speaker's
        ("is_known", "?"),  # whether enough of it has been heard to tell what is new
        ("is_foreign", "?"),  # what is heard now is not the speaker
        ("is_trusted", "?"),  # it is the speaker, though soft
        ("is_lull", "?"),
        ("crowded_pauses", "i8"),  # in a row, with talk in them and no lull
        ("count", "i8"),
    ]
)
_PEAK = np.dtype([("peak_db", "f8"), ("end_ms", "f8"), ("is_known", "?")])


def new_background() -> tuple[Records, Records]:
    """Its one record, and the peaks of the syllables that it remembers."""
    backgrounds, peaks = np.zeros(1, BACKGROUND), np.zeros(_KEPT_PEAKS, _PEAK)
    backgrounds["level_db"] = backgrounds["known_db"] = backgrounds["steady_db"] = QUIETEST_DB
    peaks["peak_db"] = QUIETEST_DB
    return backgrounds, peaks


@kernel
def learn_background(background: Record, peaks: Records, sound: Record, is_like: bool, is_own: bool) -> None:
    """From a syllable that has ended in a pause.

    is_like: it has the speaker's pitch, and stands over the known background.
    is_own: it has the makings of the speaker's soft voice or whisper.
    """
    background["now_ms"] += sound["length_ms"]
    background["pause_ms"] += sound["length_ms"]
    _vote(background, sound, is_like, is_own)
    is_noise = sound["kind"] == STEADY and not sound["is_pitched"] and not sound["is_swelling"]
    if is_noise:
        background["steady_db"] = sound["peak_db"]
    # If the sound falls well under that, it was a steady stretch of music.
    if sound["trough_db"] < background["steady_db"] - _NOISE_WOBBLE_DB:
        background["steady_db"] = QUIETEST_DB
    if background["is_foreign"] and sound["is_pitched"]:
        background["foreign_notes_ms"] += sound["length_ms"]
    is_voice = sound["kind"] == VOICE or background["is_trusted"]
    background["lull_ms"] = 0.0 if is_voice else background["lull_ms"] + sound["length_ms"]
    background["is_lull"] = background["lull_ms"] > _LULL_MS
    if background["is_lull"]:
        background["crowded_pauses"] = 0
    if background["is_lull"] or background["now_ms"] > 2 * _PROBATION_MS:
        background["is_known"] = True
    if background["is_trusted"]:
        _forget_newest(background, peaks, _PROBATION_MS)
        if sound["kind"] == WHISPER and background["doubt_ms"] <= -_SURE_WHISPER_MS:
            # Whatever would have drowned these whispers has stopped.
            forget_over(background, peaks, sound["floor_db"] + _UNDER_A_WHISPER_DB)
    if is_noise or _is_background(background, sound, is_own):
        _remember(background, peaks, sound["peak_db"], is_noise)
    _find_levels(background, peaks)


@kernel
def end_pause(background: Record, peaks: Records) -> None:
    """The speaker is back, which shows that what came before was not them."""
    is_short = background["pause_ms"] < _SHORTEST_PAUSE_MS
    _forget_newest(background, peaks, background["pause_ms"] if is_short else _ONSET_MS)
    for peak in peaks:
        peak["is_known"] = True
    background["pause_ms"] = background["lull_ms"] = background["doubt_ms"] = 0.0
    background["foreign_notes_ms"] = 0.0
    background["is_foreign"] = background["is_trusted"] = background["is_lull"] = False
    _find_levels(background, peaks)
    background["is_known"] = background["is_known"] or background["known_db"] > QUIETEST_DB


@kernel
def know_background(background: Record, peaks: Records, peak_db: float) -> None:
    """Take it as proven that it reaches this level."""
    _remember(background, peaks, peak_db, True)
    background["is_known"] = True
    _find_levels(background, peaks)


@kernel
def _remember(background: Record, peaks: Records, peak_db: float, is_known: bool) -> None:
    peak = peaks[background["count"] % len(peaks)]
    peak["peak_db"], peak["end_ms"], peak["is_known"] = peak_db, background["now_ms"], is_known
    background["count"] += 1


@kernel
def forget_over(background: Record, peaks: Records, level_db: float) -> None:
    for peak in peaks:
        if peak["peak_db"] > level_db:
            peak["peak_db"] = QUIETEST_DB
    _find_levels(background, peaks)


@kernel
def may_be_trailing_off(background: Record, sound: Record) -> bool:
    """Over a busy background, more of the end of the speaker's sentence lies under the bar."""
    trailing_ms = _TRAILING_IF_BUSY_MS if is_busy(background) else _SHORTEST_PAUSE_MS
    is_early = background["pause_ms"] < trailing_ms + sound["length_ms"]
    return bool(is_early and sound["peak_db"] > background["known_db"])


@kernel
def is_busy(background: Record) -> bool:
    return bool(background["known_db"] > background["steady_db"] + _NOISE_WOBBLE_DB)


@kernel
def _is_background(background: Record, sound: Record, is_own: bool) -> bool:
    if is_own or background["is_trusted"]:
        return bool(sound["kind"] == STEADY)
    if not background["is_known"]:
        return True
    if may_be_trailing_off(background, sound):
        return False
    return bool(sound["kind"] == STEADY or background["is_foreign"])


@kernel
def _forget_newest(background: Record, peaks: Records, age_ms: float) -> None:
    for peak in peaks:
        if not peak["is_known"] and peak["end_ms"] > background["now_ms"] - age_ms:
            peak["peak_db"] = QUIETEST_DB


@kernel
def _vote(background: Record, sound: Record, is_like: bool, is_own: bool) -> None:
    doubt_ms, vote_ms = background["doubt_ms"], max(_LEAST_VOTE_MS, sound["swell_ms"])
    # A voice has its level notes, and a whisper its plosives.
    is_unclear = is_like if sound["is_pitched"] else sound["swell_ms"] < _CONSONANT_MS
    if sound["kind"] == STEADY:
        doubt_ms *= _DOUBT_KEPT_IF_STEADY
    elif is_own:
        doubt_ms -= vote_ms
    else:
        doubt_ms += _LEAST_VOTE_MS if sound["kind"] == OTHER and is_unclear else vote_ms
    background["doubt_ms"] = min(_MOST_DOUBT_MS, max(-_MOST_DOUBT_MS, doubt_ms))
    background["is_foreign"] = doubt_ms > 0 if background["is_foreign"] else doubt_ms >= _ENOUGH_DOUBT_MS
    if background["is_trusted"]:
        background["is_trusted"] = doubt_ms < -_LEAST_VOTE_MS
    else:
        background["is_trusted"] = doubt_ms <= -(
            _ENOUGH_DOUBT_MS if background["is_known"] else _MOST_DOUBT_MS
        )


@kernel
def _find_levels(background: Record, peaks: Records) -> None:
    level_db = known_db = QUIETEST_DB
    probation_ms = _PROBATION_IN_LULL_MS if background["is_lull"] else _PROBATION_MS
    for peak in peaks:
        age_ms = background["now_ms"] - peak["end_ms"]
        if age_ms < _MEMORY_MS:
            level_db = max(level_db, peak["peak_db"])
            if peak["is_known"] or age_ms > probation_ms:
                peak["is_known"], known_db = True, max(known_db, peak["peak_db"])
    background["level_db"], background["known_db"] = level_db, known_db
