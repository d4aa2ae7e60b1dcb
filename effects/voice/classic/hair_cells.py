"""Meddis's inner hair cell, which rectifies, saturates and adapts."""

import numpy as np

from effects.core.audio import Audio, Doubles
from effects.core.kernel import kernel
from effects.voice.classic.units import CHANNELS, RATE_HZ

# Meddis (1988). Rates are per sample.
_OFFSET, _HALF_OPEN = 5.0, 300.0
_RELEASE, _REPLENISH, _LOSS, _REUPTAKE, _REPROCESS = (
    per_s / RATE_HZ for per_s in (2000, 5.05, 2500, 6580, 66.31)
)
_FIRING_HZ = 50000.0


class HairCells:
    """One a channel, starting at rest. An input RMS of 1 stands for 30 dB SPL."""

    def __init__(self) -> None:
        opening = _RELEASE * _OFFSET / (_OFFSET + _HALF_OPEN)
        cleft = _REPLENISH * opening / (_LOSS * opening + _REPLENISH * (_LOSS + _REUPTAKE))
        at_rest = (cleft * (_LOSS + _REUPTAKE) / opening, cleft, cleft * _REUPTAKE / _REPROCESS)
        self._transmitter = np.outer(at_rest, np.ones(CHANNELS))
        self.resting_hz = _FIRING_HZ * cleft

    def process(self, responses: Audio) -> Audio:
        """Firing rates in Hz, (samples, channels) like the input."""
        firing_hz = np.empty_like(responses)
        _transduce(responses, self._transmitter, firing_hz)
        return firing_hz


@kernel
def _transduce(responses: Audio, transmitter: Doubles, firing_hz: Audio) -> None:
    free, cleft, store = transmitter[0], transmitter[1], transmitter[2]
    for n in range(len(responses)):
        for c in range(len(free)):
            drive = max(responses[n, c] + _OFFSET, 0.0)
            released = _RELEASE * drive / (drive + _HALF_OPEN) * free[c]
            reprocessed, present = _REPROCESS * store[c], cleft[c]
            free[c] += _REPLENISH * (1 - free[c]) + reprocessed - released
            store[c] += _REUPTAKE * present - reprocessed
            present += released - (_LOSS + _REUPTAKE) * present
            cleft[c] = present
            # The offset keeps products of long-closed cells clear of denormal numbers.
            firing_hz[n, c] = _FIRING_HZ * present + 1e-9
