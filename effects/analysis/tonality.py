"""Whether a sound has notes at all. Music's partials hold their pitch, and lie on one grid of semitones."""

import numpy as np

from effects.analysis.chroma import HOP_S, held_part
from effects.analysis.series import TINY, moving_mean
from effects.analysis.spectrograms import PartialSpectrogram
from effects.core.audio import Doubles

_HELD_FRAMES = 9
"""Longer than a syllable keeps its pitch."""
_REACH_S = 0.75
# Shares of the partials' power that is held. Speech, drums and steady noise stay near or under the first.
_BARELY_HELD, _PLAINLY_HELD = 0.1, 0.2
_IN_TUNE = 0.06
"""Ringing plates hold their pitches too, but agree on no tuning."""
_SILENT = 10 ** (-45 / 10)
"""Of the song's mean power."""


class Tonality:
    def __init__(self, partials: PartialSpectrogram) -> None:
        held_powers, detuning = [], 0j
        for piece in held_part(partials.rows, _HELD_FRAMES):
            held_powers.append(np.vecdot(piece, piece))
            detuning += piece.sum(axis=0) @ np.exp(2j * np.pi * partials.PITCHES)
        powers = np.concatenate([np.vecdot(piece, piece) for piece in partials.rows]).astype(np.float64)
        self._sounds = powers > _SILENT * powers.mean()
        # Each frame counts alike, or one loud hit would hide a second of quiet notes.
        shares = np.minimum(np.concatenate(held_powers) / (powers + TINY), 1)
        reach = round(_REACH_S / HOP_S)
        self._held_near = moving_mean(shares * self._sounds, reach) / (
            moving_mean(self._sounds, reach) + 1e-6
        )
        self._held = float(np.average(shares, weights=np.sqrt(powers) + TINY))
        self._in_tune = abs(detuning) / (sum(float(piece.sum()) for piece in partials.rows) + TINY)

    def is_music(self, has_beat: bool) -> bool:
        """Under a steady beat, less will do: rap and distorted guitars leave few clean notes."""
        if has_beat:
            return self._held > _BARELY_HELD
        return self._held > _PLAINLY_HELD and self._in_tune > _IN_TUNE

    @property
    def is_faint(self) -> bool:
        return self._held < _PLAINLY_HELD

    def has_notes(self) -> Doubles:
        """1 for each frame in which notes sound, and 0 for silence, speech and drums alone."""
        return np.where(self._sounds & (self._held_near > _NOTES * self._held), 1.0, 0.0)


_NOTES = 0.3
