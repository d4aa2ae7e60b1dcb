"""The grid of time-frequency units that all stages share. Frame m is centred on sample m * HOP."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from effects.core.audio import Doubles

Mask: TypeAlias = NDArray[np.bool_]
"""(frames, channels) unless a docstring says otherwise."""

RATE_HZ = 16000
HOP = 160
WINDOW = 256
MIN_LAG, MAX_LAG = 32, 200
"""Pitch periods in samples: 500 down to 80 Hz."""
LAGS = MAX_LAG + 2
"""From 0 to one past the longest period, so that a peak there has two neighbours."""

CHUNK_FRAMES = 25
"""Stages always advance by this much, which makes the result independent of the caller's blocks."""
CHUNK = CHUNK_FRAMES * HOP

CHANNELS = 128
_EAR_CORNER_HZ = 1000 / 4.37
CENTRES_HZ: Doubles = np.geomspace(80 + _EAR_CORNER_HZ, 5000 + _EAR_CORNER_HZ, CHANNELS) - _EAR_CORNER_HZ
"""Rising in equal steps of ERB rate."""
ERB_HZ: Doubles = 24.7 * (1 + CENTRES_HZ / _EAR_CORNER_HZ)
LOW_CHANNELS = int(np.searchsorted(CENTRES_HZ, 1000))
"""A low channel hears one harmonic. A high one hears several, which beat at the pitch."""
