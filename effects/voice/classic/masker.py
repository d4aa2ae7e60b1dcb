"""All the stages between samples and the binary mask, kept in step."""

import numpy as np

from effects.core.audio import Audio
from effects.dsp.history import RowDelay
from effects.voice.classic import cochleagram, grouping, pitch
from effects.voice.classic.contour import GivenPitch
from effects.voice.classic.cross_channel import cross_channel_correlation
from effects.voice.classic.features import Periphery
from effects.voice.classic.labels import agreement, label
from effects.voice.classic.peaks import PeakEvidence
from effects.voice.classic.segmentation import mark
from effects.voice.classic.units import CHANNELS, CHUNK, CHUNK_FRAMES, HOP, LAGS, Mask

DELAY_FRAMES = cochleagram.DELAY_FRAMES + pitch.DELAY_FRAMES + grouping.DELAY_FRAMES


class Masker:
    """Follows `contour` if there is one, and otherwise finds the pitch."""

    def __init__(self, contour: GivenPitch | None = None) -> None:
        self._contour = contour
        self._frames = np.arange(CHUNK_FRAMES) - cochleagram.DELAY_FRAMES - pitch.DELAY_FRAMES
        self._periphery, self._evidence = Periphery(), PeakEvidence()
        self._tracker, self._grouper = pitch.PitchTracker(), grouping.Grouper()
        self._agrees = RowDelay(pitch.DELAY_FRAMES, (CHANNELS, LAGS), np.bool_)
        self._marks = RowDelay(pitch.DELAY_FRAMES, (CHANNELS,), np.int8)
        self._energy = RowDelay(pitch.DELAY_FRAMES, (CHANNELS,))

    def process(self, chunk: Audio) -> Mask:
        """From `CHUNK` samples of mono at 16 kHz to `CHUNK_FRAMES` of the mask, `DELAY_FRAMES` late."""
        features = self._periphery.process(chunk)
        marks = mark(
            cross_channel_correlation(features.response), cross_channel_correlation(features.envelope)
        )
        if self._contour is None:
            periods = self._tracker.process(self._evidence.of(features))
        else:
            periods = self._contour.periods(self._frames)
            self._frames += CHUNK_FRAMES
        voiced = label(self._agrees.process(agreement(features, marks)), periods)
        return self._grouper.process(
            self._marks.process(marks), voiced, self._energy.process(features.energy)
        )


def mask_of(samples: Audio, contour: GivenPitch | None = None) -> Mask:
    """The mask of a whole signal at 16 kHz, shaped like its cochleagram."""
    frames = -(-len(samples) // HOP) + 1
    chunks = np.zeros((-(-(frames + DELAY_FRAMES) // CHUNK_FRAMES), CHUNK), np.float32)
    chunks.reshape(-1)[: len(samples)] = samples
    masker = Masker(contour)
    return np.concatenate([masker.process(chunk) for chunk in chunks])[DELAY_FRAMES:][:frames]
