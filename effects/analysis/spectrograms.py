"""What is kept of a song as it streams by. Frame n of each is centred on n hops."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from effects.core.audio import Audio, Doubles
from effects.dsp.median import frequency_median
from effects.dsp.resample import Resampler
from effects.dsp.stft import Framer, Framing, spectra_of

SAMPLE_RATE = 22_050


class Rows:
    """Magnitudes in half the room. Their roots fit the range of float16, however quiet the song."""

    # The system gives so large an array memory only as it fills, and takes that back when it is freed.
    # Small ones would leave the heap too full of holes for the steps that follow.
    _STORE_VALUES = 17_000_000
    _PIECE_VALUES = 50_000

    def __init__(self, *shape: int) -> None:
        """`shape` is that of one row."""
        self._shape = (self._STORE_VALUES // math.prod(shape), *shape)
        self._stores: list[NDArray[np.float16]] = []
        self._filled = self._shape[0]

    def __iter__(self) -> Iterator[Audio]:
        """Some rows at a time."""
        step = self._PIECE_VALUES // math.prod(self._shape[1:])
        for store in (*self._stores[:-1], self._stores[-1][: self._filled]):
            for start in range(0, len(store), step):
                yield np.square(store[start : start + step], dtype=np.float32)

    def add(self, rows: Audio | Doubles) -> None:
        if self._filled + len(rows) > self._shape[0]:
            if self._stores:
                self._stores[-1] = self._stores[-1][: self._filled]
            self._stores.append(np.empty(self._shape, np.float16))
            self._filled = 0
        if len(rows):
            self._stores[-1][self._filled : self._filled + len(rows)] = np.sqrt(rows)
            self._filled += len(rows)


class BandSpectrogram:
    """Short frames in bands a semitone wide, for rhythm. Low down, a band is one bin."""

    _FRAMING = Framing(SAMPLE_RATE, 1024, 256)
    HOP_S = _FRAMING.hop / SAMPLE_RATE

    def __init__(self) -> None:
        self._framer = Framer(self._FRAMING, 1, self._FRAMING.sine_window() ** 2, centred=True)
        edges = np.unique(np.round(2 ** np.arange(0, 9, 1 / 12)))
        bins = np.arange(self._FRAMING.bins)
        triangles = np.array([np.interp(bins, edges[n : n + 3], (0, 1, 0)) for n in range(len(edges) - 2)])
        self._filters = (triangles.T / triangles.sum(axis=1)).astype(np.float32)
        self.centres_hz = edges[1:-1] * self._FRAMING.bin_hz
        self.rows = Rows(len(self.centres_hz))

    def feed(self, mono: Audio) -> None:
        self.rows.add(np.abs(spectra_of(self._framer.process(mono)[:, 0])) @ self._filters)


class PartialSpectrogram:
    """The peaks of long frames, by their height over the noise around them, for harmony.

    Each is placed at its exact pitch, so the columns are sharp even in the bass.
    """

    _FRAMING = Framing(SAMPLE_RATE / 2, 2048, 512)
    _PADDED_SIZE = 4096
    _BIN_HZ = _FRAMING.sample_rate / _PADDED_SIZE
    _NOISE_BINS, _NOISE_MARGIN = 61, 2
    _LEAKAGE = 0.003
    """Of a constant offset, whose side lobes would pass for held bass notes."""
    HOP_S = _FRAMING.hop / _FRAMING.sample_rate
    PITCHES = np.arange(3 * 23, 3 * 97) / 3
    """Of the columns, as MIDI notes."""
    _LOWEST_TUNED = 48
    """Lower peaks are too wide to tell the tuning."""

    def __init__(self) -> None:
        self._resampler = Resampler(SAMPLE_RATE, self._FRAMING.sample_rate, zero_crossings=6)
        self._framer = Framer(self._FRAMING, 1, self._FRAMING.sine_window() ** 2, centred=True)
        self._bins = round(440 * 2 ** ((self.PITCHES[-1] - 69) / 12) / self._BIN_HZ) + self._NOISE_BINS
        self._detuning = 0j
        self.rows = Rows(len(self.PITCHES))

    @property
    def tuning_cents(self) -> float:
        """The peaks' mean distance from a semitone, taken round a circle."""
        return float(100 * np.angle(self._detuning) / (2 * np.pi))

    def feed(self, mono: Audio) -> None:
        frames = self._framer.process(self._resampler.process(mono))[:, 0]
        spectra = np.abs(spectra_of(frames, self._PADDED_SIZE)[:, : self._bins])
        frame, pitches, heights = self._peaks(spectra)
        tuned = pitches > self._LOWEST_TUNED
        self._detuning += complex(np.sum(heights[tuned] * np.exp(2j * np.pi * pitches[tuned])))
        columns, shares = np.divmod(3 * (pitches - self.PITCHES[0]), 1)
        cells, size = frame * len(self.PITCHES) + columns.astype(int), len(frames) * len(self.PITCHES)
        rows = np.bincount(cells, heights * (1 - shares), size) + np.bincount(
            cells + 1, heights * shares, size
        )
        self.rows.add(rows.reshape(-1, len(self.PITCHES)))

    def _peaks(self, spectra: Audio) -> tuple[NDArray[np.intp], Doubles, Audio]:
        # The padding's bins add nothing to the median but time.
        medians = frequency_median(spectra[:, ::2], self._NOISE_BINS // 2 + 1)
        noise = self._NOISE_MARGIN * np.repeat(medians, 2, axis=1)[:, : spectra.shape[1]]
        heights = spectra - noise - self._LEAKAGE * spectra[:, :1]
        inner = spectra[:, 1:-1]
        frame, bins = np.nonzero(
            (inner > spectra[:, :-2]) & (inner >= spectra[:, 2:]) & (heights[:, 1:-1] > 0)
        )
        bins += 1
        below, top, above = (np.log(spectra[frame, bins + step].astype(float) + 1e-30) for step in (-1, 0, 1))
        hz = (bins + 0.5 * (above - below) / (2 * top - below - above + 1e-12)) * self._BIN_HZ
        pitches = 69 + 12 * np.log2(hz / 440)
        kept = (pitches >= self.PITCHES[0]) & (pitches < self.PITCHES[-1])
        return frame[kept], pitches[kept], heights[frame, bins][kept]


class Envelope:
    """The level of the treble, so finely that it shows where a hit begins. Here frame n starts at n hops."""

    _FRAMING = Framing(SAMPLE_RATE, 16, 16)
    HOP_S = _FRAMING.hop / SAMPLE_RATE

    def __init__(self) -> None:
        self._framer = Framer(self._FRAMING, 1, np.ones(self._FRAMING.size, np.float32))
        self._last = np.zeros((1, 1), np.float32)
        self.rows = Rows()

    def feed(self, mono: Audio) -> None:
        joined = np.concatenate((self._last, mono), axis=1)
        self._last = joined[:, -1:]
        frames = self._framer.process(np.diff(joined))[:, 0]
        self.rows.add(np.sqrt(np.einsum("ij,ij->i", frames, frames)))
