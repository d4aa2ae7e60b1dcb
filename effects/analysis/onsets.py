"""Where notes and hits begin, and after how long their pattern comes again."""

from collections.abc import Iterable, Iterator

import numpy as np

from effects.analysis.series import TINY, Floats, blurred, moving_mean
from effects.analysis.spectrograms import BandSpectrogram
from effects.core.audio import Audio, Doubles

HOP_S = BandSpectrogram.HOP_S
BLOCK_FRAMES = 43
"""Half a second, the step of all that changes slowly."""
BLOCK_S = BLOCK_FRAMES * HOP_S
_REGISTERS_HZ = (0, 130, 350, 700, 1300, 2300, 4000, 6500)
"""Where each begins."""
_KICK_HZ, _SNARE_HZ = (0, 130), (200, 4000)
_COMPRESSION = 10.0
"""Levels count by their logarithm down to the song's mean over this."""
_FLUTTER, _FEWEST_EVENTS = 7.0, 4
"""A drone's flux peaks at under 5, and even soft strings' at over 10."""
_HARMONY_SHARE = 0.2
_LEVEL_REACH_S = 4.0
_BLUR_FRAMES = 1.5
"""What a player's timing scatters by."""


class Onsets:
    """Each array has a row for each frame."""

    def __init__(self, bands: BandSpectrogram) -> None:
        self.flux = _flux(bands)
        """The rise in each register, on a log scale, so that soft notes count. Held notes add nothing."""
        self.accents = accents(self.flux.sum(axis=1))
        self._drums = _drums(bands)

    @property
    def is_drone(self) -> bool:
        """Held partials flutter against the frames, as regularly as a beat but far more weakly."""
        total = self.flux.sum(axis=1)
        events = np.flatnonzero(total - moving_mean(total, BLOCK_FRAMES // 2) > _FLUTTER)
        return len(np.unique(events // BLOCK_FRAMES)) < _FEWEST_EVENTS

    def drums_at(self, times_s: Doubles) -> Audio:
        """How hard a kick and a snare are hit, (times, 2)."""
        return np.asarray(around(self._drums, times_s).max(axis=1))


def around(rows: Floats, times_s: Doubles) -> Floats:
    """The frames within 35 ms of each time, as (times, frames, ...)."""
    frames = np.round(times_s / HOP_S).astype(np.int64)[:, np.newaxis] + np.arange(-3, 4)
    return rows.take(frames, axis=0, mode="clip")


def _flux(bands: BandSpectrogram) -> Audio:
    mean = np.concatenate([piece.mean(axis=1) for piece in bands.rows]).mean()
    levels = (np.log1p(piece * (_COMPRESSION / (mean + TINY))) for piece in bands.rows)
    firsts = np.searchsorted(bands.centres_hz, _REGISTERS_HZ)
    flux = np.concatenate([np.add.reduceat(rise, firsts, axis=1) for rise in _rises(levels)])
    # The one great rise out of silence must not outweigh the music.
    return np.asarray(np.minimum(flux, np.percentile(flux, 99.7, axis=0)), np.float32)


def _drums(bands: BandSpectrogram) -> Audio:
    """A snare lifts all the middle bands at once, and a note too few of them to move their median."""
    kick, snare = (slice(*np.searchsorted(bands.centres_hz, span_hz)) for span_hz in (_KICK_HZ, _SNARE_HZ))
    pieces = ((rise[:, kick].sum(axis=1), np.median(rise[:, snare], axis=1)) for rise in _rises(bands.rows))
    return np.concatenate([np.column_stack(piece) for piece in pieces])


def _rises(pieces: Iterable[Audio]) -> Iterator[Audio]:
    """Over two frames, which a slow attack needs. A recording that opens on noise does not open on a hit."""
    rows = None
    for piece in pieces:
        before = np.tile(np.median(piece[:BLOCK_FRAMES], axis=0), (2, 1)) if rows is None else rows[-2:]
        rows = np.concatenate((before, piece))
        yield np.maximum(rows[2:] - rows[:-2], 0)


def accents(curve: Floats) -> Doubles:
    """What stands out of `curve`, against its usual size in that part of the song."""
    peaks = np.maximum(curve - moving_mean(curve, BLOCK_FRAMES // 2), 0)
    power = moving_mean(peaks**2, round(_LEVEL_REACH_S / HOP_S))
    return np.asarray(peaks / np.sqrt(power + 0.05 * np.mean(peaks**2) + TINY))


def beat_evidence(onsets: Onsets, chord_accents: Doubles) -> Doubles:
    """For each frame. Changes of chord tell the beat from an off-beat that is played harder."""
    mixed = _HARMONY_SHARE * chord_accents + (1 - _HARMONY_SHARE) * onsets.accents
    return np.sqrt(blurred(mixed, _BLUR_FRAMES))


def recurrence(flux: Floats, lags: int, reach_s: float) -> Audio:
    """The autocorrelation around each block, (blocks, lags). A kick matches only a kick, and so on."""
    pattern = np.empty_like(flux)
    for register, curve in enumerate(flux.T):
        pattern[:, register] = blurred(curve - moving_mean(curve, BLOCK_FRAMES), _BLUR_FRAMES)
    blocks = -(-len(flux) // BLOCK_FRAMES)
    padded = np.pad(pattern, ((lags, lags + BLOCK_FRAMES), (0, 0)))

    def shifted(frames: int) -> Audio:
        return padded[lags + frames :][: blocks * BLOCK_FRAMES].reshape(blocks, -1)

    products = np.stack([np.vecdot(shifted(-(lag // 2)), shifted(lag - lag // 2)) for lag in range(lags)], 1)
    means = moving_mean(products, round(reach_s / BLOCK_S))
    means /= means[:, :1] + 0.01 * means[:, 0].mean() + TINY
    return means.astype(np.float32)
