"""Sample rate conversion whose output does not depend on the blocks.

soxr's stream holds back tens of milliseconds and lets them go in bursts, which a live effect cannot have.
"""

import math

import numpy as np

from effects.core.audio import Audio, silence
from effects.dsp.kernel import kernel

_MAX_PHASES = 1024


def sinc_table(bandwidth: float, reach: int, phases: int) -> Audio:
    """A low-pass of 2 × `reach` taps for each fraction of a frame. A `bandwidth` of 1 is half the rate."""
    x = np.arange(1 - reach, reach + 1) - np.arange(phases)[:, np.newaxis] / phases
    table = np.sinc(bandwidth * x) * np.i0(8 * np.sqrt(1 - (x / max(1, reach)) ** 2))
    return np.asarray(table / table.sum(axis=1, keepdims=True), np.float32)


class Resampler:
    """Output sample n lies at time n / `to_hz`. It comes once the input is `lookahead_frames` past that."""

    def __init__(self, from_hz: float, to_hz: float, channels: int = 1, zero_crossings: int = 12) -> None:
        common = math.gcd(round(from_hz), round(to_hz))
        self._up, self._down = round(to_hz) // common, round(from_hz) // common
        self._same = self._up == self._down
        bandwidth = (1 - 1.5 / zero_crossings) * min(1, self._up / self._down)
        self.lookahead_frames = reach = 0 if self._same else math.ceil(zero_crossings / bandwidth)
        self._table = sinc_table(bandwidth, reach, min(self._up, _MAX_PHASES))
        self._waiting = silence(channels, max(0, reach - 1))
        self._position = 0

    def process(self, audio: Audio) -> Audio:
        if self._same:
            return audio
        waiting = np.concatenate((self._waiting, audio), axis=1)
        starts = max(0, waiting.shape[1] - self._table.shape[1] + 1)
        output = np.empty(
            (len(audio), max(0, -((self._position - starts * self._up) // self._down))), np.float32
        )
        _interpolate(waiting, self._table, self._position, self._up, self._down, output)
        used, self._position = divmod(self._position + output.shape[1] * self._down, self._up)
        self._waiting = waiting[:, used:]
        return output


@kernel
def _interpolate(audio: Audio, table: Audio, position: int, up: int, down: int, output: Audio) -> None:
    for channel in range(len(audio)):
        for n in range(output.shape[1]):
            start, phase = divmod(position + n * down, up)
            source, taps, total = audio[channel, start:], table[phase * len(table) // up], np.float32(0)
            for tap in range(len(taps)):
                total += taps[tap] * source[tap]
            output[channel, n] = total
