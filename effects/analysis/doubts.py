"""What the analysis is unsure of, in a musician's words."""

from effects.analysis.rhythm import Rhythm
from effects.analysis.tonality import Tonality
from effects.music.key import Key
from effects.music.song_map import NO_CHORD, SongMap
from effects.music.tempo_map import ROUGHLY

_NEAR_QUARTER_TONE_CENTS = 42
_MOST_LAPSES = 3
_LONG_S = 6.0


def rhythm_doubts(rhythm: Rhythm, song: SongMap, given_bpm: float | None) -> list[str]:
    doubts = []
    if given_bpm and song.bpm and abs(song.bpm / given_bpm - 1) > ROUGHLY:
        doubts.append(f"No beat fits {given_bpm:g} bpm. The nearest is at {song.bpm:.0f}.")
    if rhythm.pulse.is_faint:
        doubts.append("The beat is faint or loose, so check the tempo and the bar lines.")
    elif not rhythm.bars.are_clear:
        doubts.append("It is not clear which beat begins the bar, so check the bar lines.")
    if lapses_s := rhythm.pulse.lapses_s:
        spans = [f"from {_clock(start_s)} to {_clock(end_s)}" for start_s, end_s in lapses_s[:_MOST_LAPSES]]
        more = " and later" if len(lapses_s) > _MOST_LAPSES else ""
        doubts.append(f"The beat stops {', '.join(spans)}{more}, so the bars there are a guess.")
    sounding = [chord for chord in song.chords if chord[2] != NO_CHORD]
    first_s, last_s = rhythm.beats_s[[0, -1]]
    if sounding and first_s - sounding[0][0] > _LONG_S:
        doubts.append(f"No steady beat is heard before {_clock(first_s)}.")
    if sounding and sounding[-1][0] - last_s > _LONG_S:
        doubts.append(f"No steady beat is heard after {_clock(last_s)}.")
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
