"""Grouping: three passes from segments and labelled units to the voice's mask."""

import numpy as np

from effects.core.audio import Audio, Integers
from effects.dsp.history import History
from effects.voice.classic.segmentation import Marks, regions, segments
from effects.voice.classic.units import CHANNELS, CHUNK_FRAMES, Mask

DELAY_FRAMES = CHUNK_FRAMES
"""A segment is judged by at least this much of it before and after the frame in question."""

_LARGE_FRAMES = 3


class Grouper:
    def __init__(self) -> None:
        self._marks = History(2 * DELAY_FRAMES, (CHANNELS,), np.int8)
        self._voiced = History(2 * DELAY_FRAMES, (CHANNELS,), np.bool_)
        self._energy = History(2 * DELAY_FRAMES, (CHANNELS,))

    def process(self, marks: Marks, voiced: Mask, energy: Audio) -> Mask:
        """Return as many frames of the mask, `DELAY_FRAMES` late."""
        numbers = segments(self._marks.extend(marks))
        mask = group(numbers, self._voiced.extend(voiced), self._energy.extend(energy))
        return mask[DELAY_FRAMES:-DELAY_FRAMES]


def group(numbers: Integers, voiced: Mask, energy: Audio) -> Mask:
    return grow(prune(gather(numbers, voiced, energy), voiced), voiced & (numbers == 0))


def gather(numbers: Integers, voiced: Mask, energy: Audio) -> Mask:
    """The segments that have more than half their energy in the voice's units."""
    wins = np.bincount(numbers.ravel(), np.where(voiced, energy, -energy).ravel()) > 0
    wins[0] = False
    return wins[numbers]


def prune(stream: Mask, voiced: Mask) -> Mask:
    """Take out the lasting regions that are labelled as accompaniment."""
    numbers = regions(stream & ~voiced)
    present = np.zeros((len(numbers), numbers.max() + 1), np.bool_)
    present[np.arange(len(numbers))[:, np.newaxis], numbers] = True
    large = present.sum(axis=0) >= _LARGE_FRAMES
    large[0] = False
    kept: Mask = stream & ~large[numbers]
    return kept


def grow(stream: Mask, loose: Mask) -> Mask:
    """Add the `loose` units that reach the stream, directly or through each other."""
    numbers = regions(stream | loose)
    reached = np.zeros(numbers.max() + 1, np.bool_)
    reached[numbers[stream]] = True
    return reached[numbers]
