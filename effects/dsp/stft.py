"""The short-time Fourier transform as a stream, and its inverse."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from effects.core.audio import Audio, silence
from effects.core.kernel import kernel
from effects.dsp.fifo import Fifo

Spectra: TypeAlias = NDArray[np.complex64]
"""(frames, channels, bins)."""


def fast_length(at_most: float) -> int:
    """The largest length whose only factors are 2, 3 and 5, which FFTs handle quickest."""
    lengths = (2**a * 3**b * 5**c for a in range(21) for b in range(7) for c in range(5))
    return int(max(length for length in lengths if length <= max(1, at_most + 1e-6)))


@dataclass(frozen=True)
class Framing:
    """Frames of `size` samples, `hop` apart. The first one ends after `hop` samples."""

    sample_rate: float
    size: int
    hop: int

    @classmethod
    def of_hop(cls, sample_rate: float, longest_hop_ms: float, overlap: int = 4) -> "Framing":
        hop = fast_length(sample_rate * longest_hop_ms / 1000)
        return cls(sample_rate, overlap * hop, hop)

    @property
    def bins(self) -> int:
        return self.size // 2 + 1

    @property
    def bin_hz(self) -> float:
        return self.sample_rate / self.size

    @property
    def hop_ms(self) -> float:
        return 1000 * self.hop / self.sample_rate

    @property
    def frequencies_hz(self) -> Audio:
        return (np.arange(self.bins) * self.bin_hz).astype(np.float32)

    def sine_window(self) -> Audio:
        return np.sin(np.pi * (np.arange(self.size) + 0.5) / self.size).astype(np.float32)

    def latency_frames(self, lookahead_hops: int) -> int:
        """From the input of an analysis to the output of a synthesis."""
        return self.size - 1 + lookahead_hops * self.hop


class Framer:
    """Cuts a stream into overlapping frames."""

    def __init__(self, framing: Framing, channels: int, window: Audio, *, centred: bool = False) -> None:
        """With `centred`, the first frame is centred on the first sample instead."""
        self._hop = framing.hop
        self._window = window
        self._waiting = silence(channels, framing.size // 2 if centred else framing.size - framing.hop)

    def process(self, audio: Audio) -> Audio:
        """Return the windowed frames that `audio` completes, as (frames, channels, size)."""
        waiting, size = np.concatenate((self._waiting, audio), axis=1), len(self._window)
        frames = np.empty(
            (max(0, (waiting.shape[1] - size) // self._hop + 1), len(waiting), size), np.float32
        )
        if len(frames):
            _cut_frames(waiting, self._window, self._hop, frames)
        self._waiting = waiting[:, len(frames) * self._hop :]
        return frames


def spectra_of(frames: Audio, size: int | None = None) -> Spectra:
    from scipy import fft  # twice as quick as numpy's, but slow to import

    spectra: Spectra = fft.rfft(frames, size)
    return spectra


def masked(spectra: Spectra, masks: Audio) -> Spectra:
    """For masks of (frames, parts, bins), return the channels of each part in turn."""
    parts = np.empty((len(spectra), masks.shape[1] * spectra.shape[1], spectra.shape[2]), np.complex64)
    _apply_masks(spectra.view(np.float32), masks, parts.view(np.float32))
    return parts


class Synthesis:
    """Weighted overlap-add, which undoes an analysis with the same window."""

    def __init__(self, framing: Framing, channels: int, window: Audio, slack_frames: int = 0) -> None:
        """With `slack_frames` more latency, spectra may be pushed that much later."""
        from scipy import fft

        self._inverse = fft.irfft
        self._framing = framing
        overlap = (window.astype(float) ** 2).reshape(-1, framing.hop).sum(axis=0)
        self._window = (window / np.resize(overlap, framing.size)).astype(np.float32)
        self._unfinished = silence(channels, framing.size - framing.hop)
        self._ready = Fifo(channels, framing.hop - 1 + slack_frames)

    @property
    def ready_frames(self) -> int:
        return len(self._ready)

    def push(self, spectra: Spectra) -> None:
        """Add the next frames. The inverse transform may overwrite `spectra`."""
        frames, done = (
            self._inverse(spectra, self._framing.size, overwrite_x=True),
            len(spectra) * self._framing.hop,
        )
        summed = np.concatenate((self._unfinished, silence(len(self._unfinished), done)), axis=1)
        _overlap_add(frames, self._window, self._framing.hop, summed)
        self._ready.push(summed[:, :done])
        self._unfinished = summed[:, done:]

    def pop(self, frames: int) -> Audio:
        return self._ready.pop(frames)


@kernel
def mean_power(spectra: Spectra, power: Audio) -> None:
    """Fill (frames, bins) with the mean over the channels."""
    share = np.float32(1 / spectra.shape[1])
    for frame in range(len(spectra)):
        total = power[frame]
        total[:] = 0
        for channel in range(spectra.shape[1]):
            row = spectra[frame, channel]
            for k in range(len(row)):
                total[k] += share * (row[k].real * row[k].real + row[k].imag * row[k].imag)


@kernel
def _cut_frames(audio: Audio, window: Audio, hop: int, frames: Audio) -> None:
    for frame in range(len(frames)):
        for channel in range(len(audio)):
            source, target = audio[channel, frame * hop :], frames[frame, channel]
            for n in range(len(window)):
                target[n] = window[n] * source[n]


@kernel
def _overlap_add(frames: Audio, window: Audio, hop: int, summed: Audio) -> None:
    for frame in range(len(frames)):
        for channel in range(len(summed)):
            source, target = frames[frame, channel], summed[channel, frame * hop :]
            for n in range(len(window)):
                target[n] += window[n] * source[n]


@kernel
def _apply_masks(pairs: Audio, masks: Audio, parts: Audio) -> None:
    channels = pairs.shape[1]
    for frame in range(len(parts)):
        for row in range(parts.shape[1]):
            source, mask, target = (
                pairs[frame, row % channels],
                masks[frame, row // channels],
                parts[frame, row],
            )
            for k in range(len(mask)):
                target[2 * k], target[2 * k + 1] = mask[k] * source[2 * k], mask[k] * source[2 * k + 1]
