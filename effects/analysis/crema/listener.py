"""Takes a song in blocks, and gives what crema hears in each frame."""

import math
from typing import NamedTuple

import numpy as np
import soxr
from numpy.typing import NDArray

from effects.analysis.crema.network import encode, predict
from effects.analysis.crema.spectrum import (
    BINS,
    HOP_S,
    HOP_SAMPLES,
    REACH_HOPS,
    SAMPLE_RATE,
    constant_q,
    features_db,
)
from effects.analysis.crema.weights import load_weights
from effects.core.audio import Audio, Doubles

_PIECE_FRAMES = 512
_LOUDEST = 1e4  # float16 holds this, with room for the resampler's overshoot


class ChordFrames(NamedTuple):
    """Probabilities, with a row for each frame. Pitch classes begin at C."""

    times_s: Doubles
    """0, `HOP_S`, and so on to the song's end: the centre of the audio that each frame was taken from.

    crema learnt to answer early. So a frame's chord lasts from its time to the next frame's.
    """
    tags: Audio
    """(frames, 170), in the order of `TAGS`. A row adds up to 1."""
    pitches: Audio
    """(frames, 12): that each pitch class is in the chord."""
    roots: Audio
    """(frames, 13): that each is the root, or else that there is none. A row adds up to 1."""
    basses: Audio
    """(frames, 13), likewise."""


class CremaListener:
    """Hears one song. Raises `InputError` at once if the model is missing or damaged.

    The spectrum depends on the tuning, which is known only at the end. So the song is kept until then, at
    11,025 Hz and in float16, which takes 80 MB an hour.
    """

    def __init__(self, sample_rate: float) -> None:
        self._weights = load_weights()
        self._resampler = soxr.ResampleStream(sample_rate, SAMPLE_RATE, 1)
        self._pieces: list[NDArray[np.float16]] = []
        self._samples = 0

    def feed(self, mono: Audio) -> None:
        """`mono` is (frames,), of any length."""
        finite = np.clip(np.nan_to_num(mono, posinf=0, neginf=0), -_LOUDEST, _LOUDEST)
        self._keep(self._resampler.resample_chunk(np.ascontiguousarray(finite, np.float32)))

    def finish(self, tuning_cents: float = 0.0) -> ChordFrames:
        """Call it once. `tuning_cents` is how sharp the song is of A = 440 Hz, from -100 to 100."""
        self._keep(self._resampler.resample_chunk(np.zeros(0, np.float32), last=True))
        encoded = self._encoded(tuning_cents)
        times_s = np.arange(len(encoded), dtype=np.float64) * HOP_S
        return ChordFrames(times_s, *predict(self._weights, encoded))

    def _encoded(self, tuning_cents: float) -> Audio:
        """The song and its spectrum are let go here, which makes room for the GRUs."""
        magnitudes = self._spectrum(tuning_cents)
        self._pieces.clear()
        peaks = magnitudes.max(axis=0, initial=0)
        return encode(self._weights, lambda stretch: features_db(magnitudes[stretch], peaks), len(magnitudes))

    def _keep(self, audio: Audio) -> None:
        """In pieces of one size, whatever the blocks, so that any stretch is easily found."""
        piece_samples = _PIECE_FRAMES * HOP_SAMPLES
        while len(audio):
            filled = self._samples % piece_samples
            if filled == 0:
                self._pieces.append(np.zeros(piece_samples, np.float16))
            taken = min(len(audio), piece_samples - filled)
            self._pieces[-1][filled : filled + taken] = audio[:taken]
            audio = audio[taken:]
            self._samples += taken

    def _spectrum(self, tuning_cents: float) -> Audio:
        frames, reach_samples = math.ceil(self._samples / HOP_SAMPLES), REACH_HOPS * HOP_SAMPLES
        magnitudes = np.empty((len(self._pieces), _PIECE_FRAMES, BINS), np.float32)
        silence = np.zeros(reach_samples, np.float16)
        pieces = [silence, *self._pieces, silence]
        for index in range(len(self._pieces)):
            before, piece, after = pieces[index : index + 3]
            audio = np.concatenate((before[-reach_samples:], piece, after[:reach_samples]), dtype=np.float32)
            magnitudes[index] = constant_q(audio, tuning_cents)[REACH_HOPS:-REACH_HOPS]
        return magnitudes.reshape(-1, BINS)[:frames]
