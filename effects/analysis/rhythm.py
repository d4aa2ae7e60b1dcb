"""From onsets to counted beats, or to none."""

from typing import NamedTuple

import numpy as np

from effects.analysis.attacks import refined
from effects.analysis.bars import Bars, find_bars
from effects.analysis.beats import track_beats
from effects.analysis.chords import Harmony
from effects.analysis.chroma import Chroma, over_spans
from effects.analysis.extent import played
from effects.analysis.level import doubled, is_half_time
from effects.analysis.listener import Listener
from effects.analysis.onsets import BLOCK_FRAMES, BLOCK_S, HOP_S, Onsets, beat_evidence
from effects.analysis.pulse import Pulse, find_pulse
from effects.analysis.tonality import Tonality
from effects.core.audio import Doubles

_FEWEST_BEATS = 4


class Rhythm(NamedTuple):
    beats_s: Doubles
    bars: Bars
    pulse: Pulse
    other_ratio: float | None
    """0.5 or 2, if that multiple of the tempo is nearly as likely."""


def find_rhythm(
    heard: Listener, chroma: Chroma, harmony: Harmony, tonality: Tonality, bpm: float | None
) -> Rhythm | None:
    onsets = Onsets(heard.bands)
    frames = len(onsets.flux)
    block_edges_s = np.arange(-(-frames // BLOCK_FRAMES) + 1) * BLOCK_S
    pulse = find_pulse(onsets, over_spans(tonality.has_notes, block_edges_s))
    if not pulse and bpm and tonality.is_music(has_beat=False):
        pulse = Pulse(0.0, heard.duration_s, is_faint=True, lapses_s=[])  # on the user's word
    if not pulse:
        return None
    evidence = beat_evidence(onsets, chroma.change(np.arange(frames) * HOP_S))
    beats_s, other_ratio = track_beats(onsets.flux, evidence, bpm)
    if len(beats_s) < _FEWEST_BEATS or len(beats_s := played(beats_s, onsets, pulse)) < _FEWEST_BEATS:
        return None
    if not bpm and is_half_time(beats_s, find_bars(beats_s, onsets, harmony).places, onsets, harmony):
        beats_s, other_ratio = doubled(beats_s), 0.5
    beats_s = refined(beats_s, heard.envelope)
    return Rhythm(beats_s, find_bars(beats_s, onsets, harmony), pulse, other_ratio)
