"""Segments: regions of units that probably come from one source (equations 6 and 7)."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from effects.core.audio import Audio, Integers
from effects.voice.classic.units import LOW_CHANNELS, Mask

Marks: TypeAlias = NDArray[np.int8]
UNMARKED, RESOLVED, UNRESOLVED = 0, 1, 2

_RESPONSES_ALIKE, _ENVELOPES_ALIKE = 0.986, 0.975


def mark(response_correlation: Audio, envelope_correlation: Audio) -> Marks:
    """(frames, channels), from the cross-channel correlations of all responses and the high envelopes."""
    resolved = _both_of_each_pair(response_correlation > _RESPONSES_ALIKE)
    marks = np.full(resolved.shape, UNMARKED, np.int8)
    marks[:, LOW_CHANNELS:][_both_of_each_pair(envelope_correlation > _ENVELOPES_ALIKE)] = UNRESOLVED
    marks[resolved] = RESOLVED
    return marks


def segments(marks: Marks) -> Integers:
    """Number the regions of like marks from 1; a unit in none gets 0."""
    resolved, unresolved = regions(marks == RESOLVED), regions(marks == UNRESOLVED)
    return np.where(unresolved > 0, unresolved + resolved.max(), resolved)


def regions(units: Mask) -> Integers:
    """Number from 1 the groups of units that touch in time or in frequency."""
    from scipy.ndimage import label  # slow to import

    return np.asarray(label(units)[0], np.int64)


def _both_of_each_pair(pairs: Mask) -> Mask:
    return np.pad(pairs, ((0, 0), (1, 0))) | np.pad(pairs, ((0, 0), (0, 1)))
