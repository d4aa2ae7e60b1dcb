"""Where notes and hits begin, and after how long their pattern comes again."""

import numpy as np

from effects.analysis.series import TINY, Floats, blurred, moving_mean
from effects.analysis.spectrograms import BandSpectrogram
from effects.core.audio import Audio, Doubles

HOP_S = BandSpectrogram.HOP_S
BLOCK_FRAMES = 43
"""Half a second, the step of all that changes slowly."""
BLOCK_S = BLOCK_FRAMES * HOP_S
_REGISTERS_HZ = (0, 130, 350, 700, 1300, 2300, 4000, 6500)
"""Where each begins. The first is the kick drum's."""
_COMPRESSION = 10.0
_HARMONY_SHARE = 0.2
_LEVEL_REACH_S = 4.0
_BLUR_FRAMES = 1.5
"""What a player's timing scatters by."""


def rises(bands: BandSpectrogram) -> Audio:
    """The spectral flux in each register, (frames, registers). Held notes add nothing to it."""
    mean = np.concatenate([piece.mean(axis=1) for piece in bands.rows]).mean()
    firsts = np.searchsorted(bands.centres_hz, _REGISTERS_HZ)
    levels, pieces = np.zeros((2, len(bands.centres_hz)), np.float32), []
    for piece in bands.rows:
        levels = np.concatenate((levels[-2:], np.log1p(piece * (_COMPRESSION / (mean + TINY)))))
        pieces.append(np.add.reduceat(np.maximum(levels[2:] - levels[:-2], 0), firsts, axis=1))
    flux = np.concatenate(pieces)
    # The one great rise out of silence must not outweigh the music.
    return np.minimum(flux, np.percentile(flux, 99.7, axis=0).astype(np.float32))


def accents(curve: Floats) -> Doubles:
    """What stands out of `curve`, against its usual size in that part of the song."""
    peaks = np.maximum(curve - moving_mean(curve, BLOCK_FRAMES // 2), 0)
    power = moving_mean(peaks**2, round(_LEVEL_REACH_S / HOP_S))
    return np.asarray(peaks / np.sqrt(power + 0.05 * np.mean(peaks**2) + TINY))


def beat_evidence(flux: Audio, chord_change: Doubles) -> Doubles:
    """For each frame. Changes of chord tell the beat from an off-beat that is played harder."""
    mixed = _HARMONY_SHARE * accents(chord_change) + (1 - _HARMONY_SHARE) * accents(flux.sum(axis=1))
    return np.sqrt(blurred(mixed, _BLUR_FRAMES))


def recurrence(flux: Floats, lags: int, reach_s: float = 5.0) -> Audio:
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
    return (means / (means[:, :1] + 0.01 * means[:, 0].mean() + TINY)).astype(np.float32)
