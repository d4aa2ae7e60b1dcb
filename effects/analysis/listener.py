"""Takes a song in blocks, and keeps only what the analysis needs of it."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from effects.analysis.chroma import Chroma, chroma_of
from effects.analysis.crema import ChordFrames, CremaListener
from effects.analysis.onsets import Onsets
from effects.analysis.spectrograms import SAMPLE_RATE, BandSpectrogram, Envelope, PartialSpectrogram
from effects.analysis.tonality import Tonality
from effects.core.audio import MAX_CHANNELS, Audio, silence
from effects.core.errors import InputError
from effects.core.sanitise import sanitise
from effects.dsp.resample import Resampler

SHORTEST_S = 0.25
"""Nothing is heard in less."""
_PIECE_S = 3.0
_ANTIPHASE = -0.5
"""Channels that correlate less than this are taken to be wired the wrong way round."""


class Heard(NamedTuple):
    duration_s: float
    tuning_cents: float
    onsets: Onsets
    envelope: Audio
    chroma: Chroma
    tonality: Tonality
    crema: ChordFrames | None = None


def listen(blocks: Iterable[Audio], sample_rate: float, *, with_crema: bool) -> Heard:
    crema = CremaListener(SAMPLE_RATE) if with_crema else None
    heard = _features(blocks, sample_rate, crema)
    # The spectrograms are gone by now, which makes room for the network.
    return heard._replace(crema=crema.finish(heard.tuning_cents)) if crema else heard


def _features(blocks: Iterable[Audio], sample_rate: float, crema: CremaListener | None) -> Heard:
    resampler, frames = Resampler(sample_rate, SAMPLE_RATE), 0
    bands, partials, envelope = BandSpectrogram(), PartialSpectrogram(), Envelope()
    for mono in _mono_pieces(blocks, sample_rate):
        frames += mono.shape[1]
        resampled = resampler.process(mono)
        for part in (bands, partials, envelope):
            part.feed(resampled)
        if crema:
            crema.feed(resampled[0])
    if (duration_s := frames / sample_rate) < SHORTEST_S:  # so that each feature has a frame
        for part in (bands, partials, envelope):
            part.feed(silence(1, round(SHORTEST_S * SAMPLE_RATE)))
    onsets = Onsets(bands)
    del bands
    chroma, tonality, tuning_cents = chroma_of(partials), Tonality(partials), round(partials.tuning_cents, 1)
    del partials
    return Heard(duration_s, tuning_cents, onsets, np.concatenate([*envelope.rows]), chroma, tonality)


def _mono_pieces(blocks: Iterable[Audio], sample_rate: float) -> Iterator[Audio]:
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
