"""What the analysis is unsure of, in a musician's words."""

from effects.analysis.rhythm import Rhythm
from effects.analysis.tonality import Tonality
from effects.music.key import Key

_SAME_TEMPO = 0.08
_NEAR_QUARTER_TONE_CENTS = 42
_MOST_LAPSES = 3


def rhythm_doubts(rhythm: Rhythm, found_bpm: float, given_bpm: float | None) -> list[str]:
    doubts = []
    if given_bpm and abs(found_bpm / given_bpm - 1) > _SAME_TEMPO:
        doubts.append(f"No beat fits {given_bpm:g} bpm. The nearest is at {found_bpm:.0f}.")
    if rhythm.pulse.is_faint:
        doubts.append("The beat is faint or loose, so check the tempo and the bar lines.")
    elif not rhythm.bars.are_clear:
        doubts.append("It is not clear which beat begins the bar, so check the bar lines.")
    if lapses_s := rhythm.pulse.lapses_s:
        spans = [f"from {_clock(start_s)} to {_clock(end_s)}" for start_s, end_s in lapses_s[:_MOST_LAPSES]]
        more = " and later" if len(lapses_s) > _MOST_LAPSES else ""
        doubts.append(f"The beat stops {', '.join(spans)}{more}, so the bars there are a guess.")
    return doubts


def harmony_doubts(tonality: Tonality, rival: Key | None, tuning_cents: float) -> list[str]:
    doubts = []
    if tonality.is_faint:
        doubts.append("Few notes are held clearly, so the key and the chords are uncertain.")
    elif rival:
        doubts.append(f"The key could also be {rival}.")
    if abs(tuning_cents) > _NEAR_QUARTER_TONE_CENTS:
        other_way = "higher" if tuning_cents > 0 else "lower"
        doubts.append(
            f"It is tuned about a quarter tone off, so its key and chords could be a semitone {other_way}."
        )
    return doubts


def _clock(seconds: float) -> str:
    return "{}:{:02}".format(*divmod(round(seconds), 60))
