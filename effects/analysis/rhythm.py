"""From onsets to counted beats, or to none."""

from typing import NamedTuple

import numpy as np

from effects.analysis.attacks import refined
from effects.analysis.bars import Bars, find_bars
from effects.analysis.beats import track_beats
from effects.analysis.chords import Harmony
from effects.analysis.chroma import over_spans
from effects.analysis.extent import played, struck, with_opening_beat
from effects.analysis.level import doubled, is_half_time, is_plain
from effects.analysis.listener import Heard
from effects.analysis.onsets import BLOCK_FRAMES, BLOCK_S, HOP_S, accents, beat_evidence
from effects.analysis.pulse import Pulse, find_pulse
from effects.analysis.slow_pulse import beats_within, chord_length_s, divides
from effects.core.audio import Doubles

_FEWEST_BEATS = 4
_FEWEST_SURE = 8
"""Fewer notes than this can fall on a grid by chance."""
_LEAST_STRUCK = 0.6
"""Chance can give free time a faint pulse, but seldom a note on so many of its beats."""


class Rhythm(NamedTuple):
    beats_s: Doubles
    bars: Bars
    pulse: Pulse
    other_ratio: float | None
    """0.5 or 2, if that multiple of the tempo is nearly as likely."""


def find_rhythm(heard: Heard, harmony: Harmony, bpm: float | None) -> Rhythm | None:
    onsets, tonality = heard.onsets, heard.tonality
    if onsets.is_drone:
        return None
    frames = len(onsets.flux)
    chord_accents = accents(heard.chroma.change(np.arange(frames) * HOP_S))
    block_edges_s = np.arange(-(-frames // BLOCK_FRAMES) + 1) * BLOCK_S
    pulse = find_pulse(onsets, over_spans(tonality.has_notes, block_edges_s))
    chord_s, needs_proof = None, not pulse or pulse.is_faint
    if needs_proof and tonality.is_music(has_beat=False):
        chord_s = chord_length_s(onsets, chord_accents)
        if chord_s or bpm:  # the chords, or the user, vouch for a beat
            pulse, needs_proof = Pulse(0.0, heard.duration_s, is_faint=True, lapses_s=[]), False
    if not pulse:
        return None

    evidence = beat_evidence(onsets, chord_accents)
    tracked_s, other_ratio = track_beats(onsets.flux, evidence, bpm)
    if chord_s and not divides(tracked_s, chord_s):
        tracked_s, other_ratio = beats_within(chord_s, evidence, bpm), None
    beats_s = played(tracked_s, onsets, pulse)
    if len(beats_s) < _FEWEST_BEATS or (needs_proof and struck(beats_s, onsets).mean() < _LEAST_STRUCK):
        return None

    if not bpm and is_half_time(beats_s, onsets, harmony):
        beats_s, other_ratio = played(doubled(tracked_s), onsets, pulse), 0.5
    elif is_plain(beats_s, onsets):
        other_ratio = None
    beats_s = refined(with_opening_beat(beats_s, heard.envelope), heard.envelope)
    has_harmony = tonality.is_music(has_beat=True) and not heard.chroma.is_one_tone
    if struck(beats_s, onsets).sum() < _FEWEST_SURE:
        pulse = pulse._replace(is_faint=True)
    return Rhythm(beats_s, find_bars(beats_s, onsets, harmony, has_harmony=has_harmony), pulse, other_ratio)
