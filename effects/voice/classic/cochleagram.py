"""The energy of every unit."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from effects.core.audio import Audio
from effects.dsp.history import History
from effects.voice.classic import correlogram, gammatone
from effects.voice.classic.units import CHANNELS, CHUNK, HOP, WINDOW

DELAY_FRAMES = gammatone.DELAY_FRAMES + correlogram.DELAY_FRAMES
"""From the input of the filter bank."""


class Cochleagram:
    """Its frames come out in step with those of a correlogram."""

    def __init__(self) -> None:
        self._history = History(correlogram.DELAY_FRAMES * HOP + WINDOW // 2, (CHANNELS,))

    def process(self, responses: Audio) -> Audio:
        """From (whole hops of samples, channels) to (frames, channels)."""
        windows = sliding_window_view(self._history.extend(responses), WINDOW, axis=0)
        windows = windows[: len(responses) : HOP]
        energy: Audio = np.einsum("mcn,mcn->mc", windows, windows)
        return energy


def cochleagram_of(samples: Audio) -> Audio:
    """(frames, channels) for a whole signal at 16 kHz, up to the first frame centred past its end."""
    frames = -(-len(samples) // HOP) + 1
    padded = np.zeros((frames + DELAY_FRAMES) * HOP, np.float32)
    padded[: len(samples)] = samples
    bank, cochleagram = gammatone.GammatoneBank(), Cochleagram()
    parts = [cochleagram.process(bank.process(padded[n : n + CHUNK])) for n in range(0, len(padded), CHUNK)]
    return np.concatenate(parts)[DELAY_FRAMES:]
