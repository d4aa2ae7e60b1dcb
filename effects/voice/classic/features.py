"""From samples to what is known about each unit."""

from typing import NamedTuple

import numpy as np

from effects.core.audio import Audio
from effects.voice.classic.cochleagram import Cochleagram
from effects.voice.classic.correlogram import Correlogram
from effects.voice.classic.envelope import Envelopes
from effects.voice.classic.gammatone import GammatoneBank
from effects.voice.classic.hair_cells import HairCells
from effects.voice.classic.level import Leveller
from effects.voice.classic.units import CHANNELS, LOW_CHANNELS

_LISTENING_DB_SPL = 90
"""Much softer, and the cells' resting rate makes every quiet unit look periodic."""


class Features(NamedTuple):
    energy: Audio
    """(frames, channels)"""
    response: Audio
    """The correlogram of the hair cells' output: (frames, channels, lags)."""
    envelope: Audio
    """The correlogram of its envelope: (frames, high channels, lags)."""


class Periphery:
    """Its frames are `cochleagram.DELAY_FRAMES` late."""

    def __init__(self) -> None:
        high_channels = CHANNELS - LOW_CHANNELS
        self._leveller, self._bank, self._cells = Leveller(), GammatoneBank(), HairCells()
        self._cochleagram, self._envelopes = Cochleagram(), Envelopes(high_channels)
        self._of_response, self._of_envelope = Correlogram(CHANNELS), Correlogram(high_channels)

    def process(self, samples: Audio) -> Features:
        """`samples` is whole hops of mono at 16 kHz."""
        drive = np.float32(10 ** ((_LISTENING_DB_SPL - 30) / 20))
        responses = self._bank.process(drive * self._leveller.process(samples))
        firing_hz = self._cells.process(responses)
        envelopes = self._envelopes.process(firing_hz[:, LOW_CHANNELS:])
        return Features(
            self._cochleagram.process(responses),
            self._of_response.process(firing_hz),
            self._of_envelope.process(envelopes),
        )
