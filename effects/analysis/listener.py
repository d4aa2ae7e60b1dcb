"""Takes a song in blocks, and keeps only what the analysis needs of it."""

from collections.abc import Iterable, Iterator

import numpy as np

from effects.analysis.crema import CremaListener
from effects.analysis.spectrograms import SAMPLE_RATE, BandSpectrogram, Envelope, PartialSpectrogram
from effects.core.audio import MAX_CHANNELS, Audio, silence
from effects.core.errors import InputError
from effects.core.sanitise import sanitise
from effects.dsp.resample import Resampler

_PIECE_S = 3.0
_ANTIPHASE = -0.5
"""Channels that correlate less than this are taken to be wired the wrong way round."""


def mono_pieces(blocks: Iterable[Audio], sample_rate: float) -> Iterator[Audio]:
    """As (1, frames), and of one length whatever the blocks, so that those cannot change the result."""
    products = np.zeros((1, 1))
    for piece in _pieces(blocks, round(_PIECE_S * sample_rate)):
        sanitise(piece)
        products = products + piece @ piece.T
        levels = np.sqrt(products.diagonal())
        loudest = levels.argmax()
        signs = np.where(products[loudest] < _ANTIPHASE * levels[loudest] * levels, -1, 1)
        yield (signs * signs[0] / len(piece)).astype(np.float32)[np.newaxis] @ piece


def _pieces(blocks: Iterable[Audio], frames: int) -> Iterator[Audio]:
    piece, filled = None, 0
    for block in blocks:
        if block.ndim != 2 or not 1 <= len(block) <= MAX_CHANNELS:
            raise InputError(
                f"audio must be (channels, frames), with 1 to {MAX_CHANNELS} channels, not {block.shape}."
            )
        if piece is None:
            piece = silence(len(block), frames)
        if len(block) != len(piece):
            raise InputError(f"The audio changes from {len(piece)} channels to {len(block)}.")
        while taken := min(block.shape[1], frames - filled):
            piece[:, filled : filled + taken] = block[:, :taken]
            block, filled = block[:, taken:], filled + taken
            if filled == frames:
                yield piece
                filled = 0
    if piece is not None and filled:
        yield piece[:, :filled].copy()


class Listener:
    def __init__(self, sample_rate: float, *, with_crema: bool) -> None:
        self.crema = CremaListener(SAMPLE_RATE) if with_crema else None
        self._sample_rate = sample_rate
        self._resampler = Resampler(sample_rate, SAMPLE_RATE)
        self._frames = 0
        self.bands, self.partials, self.envelope = BandSpectrogram(), PartialSpectrogram(), Envelope()

    @property
    def duration_s(self) -> float:
        return self._frames / self._sample_rate

    def feed(self, mono: Audio) -> None:
        self._frames += mono.shape[1]
        resampled = self._resampler.process(mono)
        for part in (self.bands, self.partials, self.envelope):
            part.feed(resampled)
        if self.crema:
            self.crema.feed(resampled[0])
