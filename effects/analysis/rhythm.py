"""From onsets to counted beats, or to none."""

from typing import NamedTuple

import numpy as np

from effects.analysis.attacks import refined
from effects.analysis.bars import Bars, find_bars
from effects.analysis.beats import track_beats
from effects.analysis.chords import Harmony
from effects.analysis.chroma import Chroma, over_spans
from effects.analysis.listener import Listener
from effects.analysis.onsets import BLOCK_FRAMES, BLOCK_S, HOP_S, accents, beat_evidence, rises
from effects.analysis.pulse import Pulse, find_pulse
from effects.analysis.tonality import Tonality
from effects.core.audio import Audio, Doubles, Integers

_FEWEST_BEATS = 4
_STRUCK = 1.0
"""An accent of the song's usual size."""


class Rhythm(NamedTuple):
    beats_s: Doubles
    bars: Bars
    pulse: Pulse
    other_ratio: float | None
    """0.5 or 2, if that multiple of the tempo is nearly as likely."""


def find_rhythm(
    heard: Listener, chroma: Chroma, harmony: Harmony, tonality: Tonality, bpm: float | None
) -> Rhythm | None:
    flux = rises(heard.bands)
    block_edges_s = np.arange(-(-len(flux) // BLOCK_FRAMES) + 1) * BLOCK_S
    pulse = find_pulse(flux, over_spans(tonality.has_notes, block_edges_s))
    if not pulse and bpm and tonality.is_music(has_beat=False):
        pulse = Pulse(0.0, heard.duration_s, is_faint=True, lapses_s=[])  # on the user's word
    if not pulse:
        return None
    evidence = beat_evidence(flux, chroma.change(np.arange(len(flux)) * HOP_S))
    frames, other_ratio = track_beats(flux, evidence, bpm)
    frames = _played(frames, flux, pulse)
    if len(frames) < _FEWEST_BEATS:
        return None
    beats_s = refined(frames * HOP_S, heard.envelope)
    return Rhythm(beats_s, find_bars(beats_s, flux, harmony), pulse, other_ratio)


def _played(frames: Integers, flux: Audio, pulse: Pulse) -> Integers:
    """Without the beats before the first that is struck, and after the last."""
    frames = frames[(frames * HOP_S >= pulse.start_s) & (frames * HOP_S <= pulse.end_s)]
    near = np.clip(frames + np.arange(-3, 4)[:, np.newaxis], 0, len(flux) - 1)
    struck = np.flatnonzero(accents(flux.sum(axis=1))[near].max(axis=0) > _STRUCK)
    return frames[struck[0] : struck[-1] + 1] if len(struck) else frames[:0]
