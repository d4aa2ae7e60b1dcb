"""Whether a sound has notes at all. Music's partials hold their pitch, and lie on one grid of semitones."""

import numpy as np

from effects.analysis.chroma import HOP_S, held_part
from effects.analysis.series import TINY, moving_mean
from effects.analysis.spectrograms import PartialSpectrogram

_HELD_FRAMES = 9
"""Longer than a syllable keeps its pitch."""
# Of clarity. Drums stay under the first, and speech and clatter under the second.
_FAINT, _PLAIN = 0.004, 0.015
_REACH_S = 0.75
_THIN = 0.3
"""A passage that holds less than this of what the song does is drums or speech."""
_SILENT = 10 ** (-45 / 10)
"""Of the song's mean power."""


class Tonality:
    def __init__(self, partials: PartialSpectrogram) -> None:
        held_powers, detunings = [], []
        for piece in held_part(partials.rows, _HELD_FRAMES):
            held_powers.append(np.vecdot(piece, piece))
            detunings.append(piece @ np.exp(2j * np.pi * partials.PITCHES).astype(np.complex64))
        magnitudes = np.concatenate([piece.sum(axis=1, dtype=np.float64) for piece in partials.rows])
        detuning = np.concatenate(detunings).astype(np.complex128)
        powers = np.concatenate([np.vecdot(piece, piece) for piece in partials.rows]).astype(np.float64)
        held_shares = np.minimum(np.concatenate(held_powers) / (powers + TINY), 1)
        held_share = np.average(held_shares, weights=np.sqrt(powers) + TINY)
        # Ringing plates hold their pitches too, but agree on no tuning.
        in_tune_share = abs(detuning.sum()) / (magnitudes.sum() + TINY)
        self._clarity = float(held_share * in_tune_share)

        sounds, reach = powers > _SILENT * powers.mean(), round(_REACH_S / HOP_S)
        held_near = moving_mean(np.where(sounds, held_shares, 0), reach) / (
            moving_mean(np.where(sounds, 1.0, 0.0), reach) + 1e-6
        )
        self.has_notes = np.where(sounds & (held_near > _THIN * held_share), 1.0, 0.0)
        """For each frame."""
        if self._clarity <= _FAINT:
            self.has_notes[:] = 0

        in_tune = (detuning * np.exp(-1j * np.angle(detuning.sum()))).real
        in_tune_shares = np.where(sounds, np.clip(in_tune / (magnitudes + TINY), -1, 1), 0)
        is_plain = held_near * moving_mean(in_tune_shares, 2 * reach) > _PLAIN
        self.has_plain_notes = np.where(is_plain, self.has_notes, 0.0)
        """The same where no beat vouches for the music, as in a spoken intro or in applause."""

    def is_music(self, *, has_beat: bool) -> bool:
        """Under a steady beat, less will do: rap and distorted guitars leave few clean notes."""
        return self._clarity > (_FAINT if has_beat else _PLAIN)

    @property
    def is_faint(self) -> bool:
        return self._clarity <= _PLAIN
