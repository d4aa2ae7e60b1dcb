"""The first and last beat. The pulse tells those only to within seconds."""

import numpy as np
from numpy.typing import NDArray

from effects.analysis.onsets import HOP_S, Onsets, around
from effects.analysis.pulse import Pulse
from effects.analysis.spectrograms import Envelope
from effects.core.audio import Audio, Doubles

_STRUCK = 1.0
"""An accent of the song's usual size."""
_VAGUE_S = 3.0
_STEADY = 0.05
_NEAR_S = 0.045
_AT_START_S, _OPENING_S, _AUDIBLE = 0.03, 0.1, 0.2


def struck(beats_s: Doubles, onsets: Onsets) -> NDArray[np.bool_]:
    return np.asarray(around(onsets.accents, beats_s).max(axis=1) > _STRUCK)


def played(beats_s: Doubles, onsets: Onsets, pulse: Pulse) -> Doubles:
    """Those of `beats_s` from the first that is struck in time to the last."""
    if len(beats_s) < 2:
        return beats_s
    is_struck = struck(beats_s, onsets)
    clues = np.stack((is_struck, _strays(beats_s, onsets), np.gradient(beats_s)))
    first, last = 0, len(beats_s) - 1
    reach_s = min(_VAGUE_S, (pulse.end_s - pulse.start_s) / 4)
    if pulse.start_s > 0:
        first = min(int(np.searchsorted(beats_s, pulse.start_s + reach_s)), last)
        first -= _beats_in_time(*clues[:, first::-1])
    if pulse.end_s < beats_s[-1]:
        last = int(np.searchsorted(beats_s, pulse.end_s - reach_s))
        last += _beats_in_time(*clues[:, last:])
    kept = first + np.flatnonzero(is_struck[first : last + 1])
    return beats_s[kept[0] : kept[-1] + 1] if len(kept) else beats_s[:0]


def with_opening_beat(beats_s: Doubles, envelope: Audio) -> Doubles:
    """A bounce begins right on its first beat, whose onset has nothing before it to stand out from."""
    opening_s = beats_s[0] - np.median(np.diff(beats_s[:5]))
    opening = envelope[: round(_OPENING_S / Envelope.HOP_S)]
    if abs(opening_s) < _AT_START_S and opening.mean() > _AUDIBLE * envelope.mean():
        return np.insert(beats_s, 0, max(0.0, opening_s))
    return beats_s


def _strays(beats_s: Doubles, onsets: Onsets) -> Doubles:
    """For each beat, the strong onsets near it that lie on no beat or half beat."""
    accents = onsets.accents
    inner = accents[1:-1]
    is_peak = (inner > accents[:-2]) & (inner >= accents[2:]) & (inner > 2 * _STRUCK)
    peaks_s = (1 + np.flatnonzero(is_peak)) * HOP_S
    counts = np.interp(peaks_s, beats_s, np.arange(len(beats_s)))
    nearest_s = np.interp(np.round(2 * counts) / 2, np.arange(len(beats_s)), beats_s)
    strays = np.round(counts[np.abs(peaks_s - nearest_s) > _NEAR_S]).astype(np.int64)
    return np.minimum(np.bincount(strays, minlength=len(beats_s)), 1).astype(np.float64)


def _beats_in_time(hits: Doubles, strays: Doubles, lengths_s: Doubles) -> int:
    """How many beats on from a sure one still earn their place.

    The tracker bends to follow a ritardando, where every beat is struck, and free time, where few are.
    """
    is_bent = np.abs(lengths_s / np.median(lengths_s[:3]) - 1) > _STEADY
    credits = np.where(is_bent, np.where(hits, 0.5, -1), np.where(hits, 1, -0.3))
    return int(np.cumsum(credits - strays).argmax())
