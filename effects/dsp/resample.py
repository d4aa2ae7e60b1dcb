"""Sample rate conversion whose output does not depend on the blocks.

soxr's stream holds back tens of milliseconds and lets them go in bursts, which a live effect cannot have.
"""

import math

import numpy as np

from effects.core.audio import Audio, silence
from effects.core.kernel import kernel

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


class VariableResampler:
    """A store of audio that is read at a speed which may change from block to block."""

    _PHASES, _ZERO_CROSSINGS = 128, 16

    def __init__(self, channels: int, step_frames: float) -> None:
        """`step_frames` is the input for each frame of output, at a speed of 1."""
        bandwidth = (1 - 1.5 / self._ZERO_CROSSINGS) * min(1, 1 / step_frames)
        table = sinc_table(bandwidth, math.ceil(self._ZERO_CROSSINGS / bandwidth), self._PHASES)
        self._table = np.vstack((table, np.roll(table[0], 1)))  # and a whole frame on, to interpolate towards
        self._step_frames = step_frames
        self._stored = silence(channels, table.shape[1])
        self._position = 0.0
        self.take(0, 1.0)  # compiles it

    @property
    def stored_frames(self) -> float:
        """The input that is yet to be read."""
        return float(self._stored.shape[1] - self._table.shape[1] - self._position)

    def add(self, audio: Audio) -> None:
        used = int(self._position)
        self._stored = np.ascontiguousarray(np.concatenate((self._stored[:, used:], audio), axis=1))
        self._position -= used

    def drop(self, input_frames: float) -> None:
        self._position += min(input_frames, self.stored_frames)

    def take(self, frames: int, speed: float) -> Audio:
        """The next `frames` of output. The input for them must be stored."""
        step_frames = self._step_frames * speed
        if frames * step_frames > self.stored_frames + 0.5:
            raise ValueError("too little is stored")
        output = np.empty((len(self._stored), frames), np.float32)
        _read_along(self._stored, self._table, self._position, step_frames, output)
        self._position += frames * step_frames
        return output


@kernel
def _read_along(audio: Audio, table: Audio, position: float, step_frames: float, output: Audio) -> None:
    for n in range(output.shape[1]):
        place = position + n * step_frames
        phase = (place - int(place)) * (len(table) - 1)
        before, after, share = table[int(phase)], table[int(phase) + 1], np.float32(phase - int(phase))
        for channel in range(len(audio)):
            source, total = audio[channel, int(place) :], np.float32(0)
            for tap in range(len(before)):
                total += (before[tap] + share * (after[tap] - before[tap])) * source[tap]
            output[channel, n] = total


@kernel
def _interpolate(audio: Audio, table: Audio, position: int, up: int, down: int, output: Audio) -> None:
    for channel in range(len(audio)):
        for n in range(output.shape[1]):
            start, phase = divmod(position + n * down, up)
            source, taps, total = audio[channel, start:], table[phase * len(table) // up], np.float32(0)
            for tap in range(len(taps)):
                total += taps[tap] * source[tap]
            output[channel, n] = total
