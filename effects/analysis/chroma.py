"""The notes that are held in each frame, and their pitch classes in the treble and the bass."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from effects.analysis.series import TINY, Floats, means_between, moving_mean, novelty
from effects.analysis.spectrograms import PartialSpectrogram
from effects.core.audio import Audio, Doubles
from effects.dsp.median import TimeMedian

HOP_S = PartialSpectrogram.HOP_S
_NOTES = np.arange(24, 96)
BASS_NOTES = 28
"""The first so many, up to E3."""
_HELD_FRAMES = 5
_WHITENING_SEMITONES, _WHITENING_REACH_S = 6, 1.5
_CHANGE_REACH_S = 0.37
_ONE_TONE = 0.1
_FOLD = np.tile(np.eye(12, dtype=np.float32), (len(_NOTES) // 12, 1))
_TREBLE = np.interp(_NOTES, (36, 54, 78, 96), (0, 1, 1, 0)).astype(np.float32)
_BASS = np.interp(_NOTES, (24, 30, 46, 58), (0, 1, 1, 0)).astype(np.float32)


@dataclass(frozen=True)
class Chroma:
    """Each has a row for each frame."""

    notes: Audio
    """The root of each semitone's magnitude, from C1 up."""
    treble: Audio
    bass: Audio

    @property
    def is_one_tone(self) -> bool:
        """As of a tuning fork or a metronome. Any chord that holds it would fit as well as another."""
        second, first = np.sort((self.treble + self.bass).sum(axis=0))[-2:]
        return bool(second < _ONE_TONE * first)

    def change(self, times_s: Floats) -> Doubles:
        """How much the harmony changes at each time."""
        changes = novelty(self.treble + self.bass, round(_CHANGE_REACH_S / HOP_S))
        return np.interp(times_s, (np.arange(len(changes)) - 0.5) * HOP_S, changes)


def chroma_of(partials: PartialSpectrogram) -> Chroma:
    distances = np.abs(partials.PITCHES[:, np.newaxis] - partials.tuning_cents / 100 - _NOTES)
    to_notes = (np.cos(np.pi * np.minimum(distances, 0.5)) ** 2).astype(np.float32)
    # A median along time keeps the harmonic part, and drops drums and glides.
    held = np.concatenate([*held_part((piece @ to_notes for piece in partials.rows), _HELD_FRAMES)])
    notes = np.sqrt(_whitened(held), out=held)
    return Chroma(notes, notes @ (_FOLD.T * _TREBLE).T, notes @ (_FOLD.T * _BASS).T)


def held_part(pieces: Iterable[Audio], frames: int) -> Iterator[Audio]:
    """The median of `frames`, an odd number, around each row. There must be a piece."""
    median, late = None, frames // 2
    for piece in pieces:
        median = median or TimeMedian(frames, piece.shape[1])
        yield median.process(piece)[late:]
        late = max(0, late - len(piece))
    assert median
    yield median.process(np.zeros((frames // 2, piece.shape[1]), np.float32))[late:]


def over_spans(rows: Floats, edges_s: Floats, hop_s: float = HOP_S) -> Doubles:
    """The mean of the frames from each edge to the next."""
    edges = np.ceil(edges_s / hop_s).astype(np.int64)
    return means_between(rows, edges[:-1], edges[1:])


def _whitened(held: Audio) -> Audio:
    """Halfway to an even spectrum, so that neither the bass nor the singer outweighs the chord."""
    bell = np.exp(-0.5 * ((_NOTES[:, np.newaxis] - _NOTES) / _WHITENING_SEMITONES) ** 2)
    envelope = np.square(held) @ (bell / bell.sum(axis=0)).astype(np.float32)
    for column in envelope.T:
        column[:] = np.sqrt(np.maximum(moving_mean(column, round(_WHITENING_REACH_S / HOP_S)), 0))
    envelope += 0.1 * envelope.mean() + TINY
    held /= np.sqrt(envelope, out=envelope)
    return held
