"""Pitch-synchronous overlap-add. A grain is two periods around a pulse: it has formants, and no pitch."""

from typing import NamedTuple

import numpy as np

from effects.core.audio import Audio
from effects.core.block import StreamSpec
from effects.core.kernel import kernel
from effects.dsp.resample import sinc_table

REACH = 4
"""How far to each side of a place the input is read."""
_PHASES = 512
_KEPT_MS = 160.0
_MOST_MAKEUP = 4.0


class Grains(NamedTuple):
    input: Audio
    """A ring, written twice so that it reads in one piece."""
    output: Audio
    """A ring of what grains have added, and is yet to come out."""
    grain: Audio
    window: Audio
    table: Audio

    @classmethod
    def of(cls, spec: StreamSpec, inputs: int, outputs: int) -> "Grains":
        length = 1 << spec.frames(_KEPT_MS).bit_length()
        shapes = ((inputs, 2 * length), (outputs, length), (inputs, length), (length,))
        first, second, third, fourth = (np.zeros(each, np.float32) for each in shapes)
        return cls(first, second, third, fourth, sinc_table(1.0, REACH, _PHASES))


@kernel
def cut_grain(grains: Grains, source: float, step: float, before: float, rise: float, fall: float) -> int:
    """Its first sample lies `before` its centre, which is read at `source`. Return its length."""
    length, window = int(before + fall) + 1, grains.window
    for n in range(length):
        away = np.float32((before - n) / rise if n < before else (n - before) / fall)
        window[n] = 1 - away * away * (3 - 2 * away)  # two that meet sum to 1
    first = source - before * step
    ring_start = (int(np.floor(first)) + 1 - REACH) % (grains.input.shape[1] // 2)
    for channel in range(len(grains.input)):
        ring, grain = grains.input[channel, ring_start:], grains.grain[channel]
        for n in range(length):
            place = int((first % 1 + n * step) * _PHASES + 0.5)
            taps, samples, total = grains.table[place % _PHASES], ring[place // _PHASES :], np.float32(0)
            for tap in range(2 * REACH):
                total += taps[tap] * samples[tap]
            grain[n] = total * window[n]
    return length


@kernel
def remove_dc(grains: Grains, length: int, share: float) -> None:
    """A grain of less than two periods has some, which repeating it would keep."""
    for channel in range(len(grains.grain)):
        grain = grains.grain[channel]
        total = weight = np.float32(0)
        for n in range(length):
            total, weight = total + grain[n], weight + grains.window[n]
        mean = np.float32(share * total / weight)
        for n in range(length):
            grain[n] -= mean * grains.window[n]


@kernel
def makeup_gain(grains: Grains, length: int, gap: float, source: float, period: float) -> float:
    """What gives the grain, repeated every `gap`, the input's level. Its partials may miss the formants."""
    wanted = made = np.float32(1e-30)
    count = round(period)
    start = round(source - period / 2) % (grains.input.shape[1] // 2)
    for channel in range(len(grains.input)):
        ring, grain = grains.input[channel, start:], grains.grain[channel]
        for n in range(count):
            wanted += ring[n] * ring[n]
        later = grain[round(gap) :]
        for n in range(length):
            made += grain[n] * grain[n]
        for n in range(length - round(gap)):
            made += 2 * grain[n] * later[n]
    return float(min(_MOST_MAKEUP, np.sqrt(wanted / count * gap / max(1e-30, float(made)))))


@kernel
def add_grain(grains: Grains, length: int, start: int, gain: float, pan: float) -> None:
    size = grains.output.shape[1]
    first = min(length, size - start % size)
    for lane in range(len(grains.output)):
        is_panned = len(grains.output) > len(grains.input)
        level = np.float32(gain * (np.sqrt(1 + (2 * lane - 1) * pan) if is_panned else 1.0))
        grain, output = grains.grain[0 if is_panned else lane], grains.output[lane]
        ahead, rest = output[start % size :], grain[first:]
        for n in range(first):
            ahead[n] += level * grain[n]
        for n in range(length - first):
            output[n] += level * rest[n]
