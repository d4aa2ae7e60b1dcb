"""An external carrier, made fit to carry words."""

import numpy as np

from effects.core.audio import Audio, Doubles
from effects.core.block import StreamSpec
from effects.dsp.delay import DelayLine
from effects.dsp.kernel import kernel

_FOLLOW_MS = 30.0
# At this RMS (-30 dBFS) and above, the output has the voice's level; below, it fades with the carrier.
_FULL_RMS = 0.0316


class ExternalCarrier:
    """Flattens the carrier's spectral tilt and parts it into unit power and loudness."""

    def __init__(self, spec: StreamSpec, lanes: int, latency_frames: int) -> None:
        self._delay = DelayLine(lanes, latency_frames)
        self._share = 1 / spec.frames(_FOLLOW_MS)
        self._previous = np.zeros(lanes)
        self._followers = np.zeros(4)
        self.has_sounded = False

    def process(self, carrier: Audio, tilt_compensation: float) -> tuple[Audio, Audio]:
        """Return the carrier at unit power, (lanes, frames), and its loudness, (frames,)."""
        flat, loudness = np.empty_like(carrier), np.empty(carrier.shape[1], np.float32)
        delayed = self._delay.process(carrier)
        _condition(delayed, tilt_compensation, self._share, self._previous, self._followers, flat, loudness)
        self.has_sounded = self.has_sounded or bool(loudness[-1])
        return flat, loudness


@kernel
def _condition(
    carrier: Audio, compensation: float, share: float, previous: Doubles, followers: Doubles,
    flat: Audio, loudness: Audio,
) -> None:  # fmt: skip
    lanes = len(carrier)
    power, neighbour, flat_power, amount = followers[0], followers[1], followers[2], followers[3]
    for n in range(carrier.shape[1]):
        # A first-order predictor. What it leaves of the carrier is the level of the lows under the highs.
        amount += share * (compensation - amount)
        leak = min(1.0, max(1e-3, 1 - neighbour / (power + 1e-30))) ** amount
        now = beside = flat_now = 0.0
        for lane in range(lanes):
            sample = carrier[lane, n]
            flat[lane, n] = sample - (1 - leak) * previous[lane]
            now += 0.5 * (sample**2 + previous[lane] ** 2)
            beside += sample * previous[lane]
            flat_now += flat[lane, n] ** 2
            previous[lane] = sample
        power += share * (now / lanes - power)
        neighbour += share * (beside / lanes - neighbour)
        flat_power += share * (flat_now / lanes - flat_power)
        if power < 1e-16:
            power = neighbour = flat_power = 0.0
        for lane in range(lanes):
            flat[lane, n] /= np.sqrt(flat_power + 1e-20)
        loudness[n] = min(1.0, np.sqrt(power) / _FULL_RMS)
    followers[0], followers[1], followers[2], followers[3] = power, neighbour, flat_power, amount
