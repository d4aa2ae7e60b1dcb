"""The sung melody of a song."""

import numpy as np

from effects.core.audio import Audio, Doubles
from effects.dsp.history import History
from effects.dsp.kernel import kernel
from effects.dsp.median import TimeMedian, rough_frequency_median
from effects.dsp.stft import Framing, Spectra, mean_power, spectra_of
from effects.pitch import fluctuation
from effects.pitch.salience_path import SaliencePath
from effects.pitch.tracker import Tracker

HOP_MS, OVERLAP = 16.0, 5
_PATH_HOPS = 7
LOOKAHEAD_HOPS = fluctuation.LOOKAHEAD_HOPS + _PATH_HOPS

_TOP_HZ = 4000.0
_STEPS_AN_OCTAVE = 60
_STEADY_MS = 1000.0
# The shares taken off for what has lasted that long, and for what is broad.
_STEADY_SHARE, _BROAD_SHARE = np.float32(0.4), np.float32(0.18)
# A partial that fluctuates this much counts half, and one that stands still only this share.
_HALF_FLUCTUATION, _STILL_SHARE = np.float32(0.03), np.float32(0.02)
_COMPRESSION = np.float32(0.7)
_BASS_HZ = 115.0
_REFERENCE_HALF_LIFE_MS = 2200.0


class MelodyFollower:
    """Sums, for each pitch, those of its partials that fluctuate, and finds a path through the sums."""

    def __init__(self, framing: Framing, channels: int, min_hz: float = 65, max_hz: float = 1100) -> None:
        self.bins = bins = min(framing.bins, int(_TOP_HZ / framing.bin_hz))
        hz = framing.frequencies_hz[:bins]
        self._min_hz = min_hz
        pitches_hz = min_hz * 2 ** (
            np.arange(np.log2(max_hz / min_hz) * _STEPS_AN_OCTAVE + 1) / _STEPS_AN_OCTAVE
        )
        self._templates = _templates(hz[:, np.newaxis].astype(float), pitches_hz, framing.bin_hz)
        self._no_bass = 1 / (1 + (np.float32(_BASS_HZ) / (hz + 1)) ** 4)
        self._voice_band = self._no_bass / (1 + (hz / 1500) ** 2)
        self._fluctuation = fluctuation.Fluctuation(channels, bins)
        self._steady = TimeMedian(round(_STEADY_MS / framing.hop_ms) | 1, bins)
        self._present = History(fluctuation.LOOKAHEAD_HOPS, (2, bins))
        self._references = np.zeros(2)
        self._decay = 0.5 ** (framing.hop_ms / _REFERENCE_HALF_LIFE_MS)
        self._path = SaliencePath(len(pitches_hz), _PATH_HOPS)
        self._unsteady = History(_PATH_HOPS, (bins,))

    def process(self, spectra: Spectra) -> tuple[Doubles, Audio]:
        """Return (frames, 2) of pitch and salience and (frames, bins) of fluctuation, both late."""
        spectra = np.ascontiguousarray(spectra[..., : self.bins])
        power = np.empty((len(spectra), self.bins), np.float32)
        mean_power(spectra, power)
        magnitude, unsteady = np.sqrt(power), self._fluctuation.process(spectra)
        # Singers are mixed in the middle, so what the channels do not share counts less.
        middle = 0.7 * np.abs(spectra.mean(axis=1)) + 0.3 * magnitude if spectra.shape[1] == 2 else magnitude
        steady = self._steady.process(magnitude)
        magnitude, middle = self._present.delay(np.stack((magnitude, middle), axis=1)).swapaxes(0, 1)
        fresh = np.maximum(middle - _STEADY_SHARE * steady, 0.2 * middle)
        peaks = np.maximum(fresh - _BROAD_SHARE * rough_frequency_median(np.ascontiguousarray(magnitude)), 0)
        peaks *= self._no_bass * (
            _STILL_SHARE + (1 - _STILL_SHARE) * unsteady / (unsteady + _HALF_FLUCTUATION)
        )
        salience = np.zeros((len(spectra), self._templates.shape[1]), np.float32)
        _sum_partials(
            peaks**_COMPRESSION, middle**_COMPRESSION * self._voice_band, self._templates, self._references,
            self._decay, salience,
        )  # fmt: skip
        rows = self._path.process(salience)
        rows[:, 0] = np.where(rows[:, 0] < 0, 0, self._min_hz * 2 ** (rows[:, 0] / _STEPS_AN_OCTAVE))
        return rows, self._unsteady.delay(unsteady)


class MelodyTracker(Tracker):
    """The singer's pitch in a mix; the tracker of the `auditory` voice extractor."""

    analysis_rate_hz = 12000

    def prepare(self) -> tuple[int, int, int]:
        framing = Framing.of_hop(self.analysis_rate_hz, HOP_MS, OVERLAP)
        self._follower = MelodyFollower(framing, 1, self.min_hz, self.max_hz)
        return framing.size, framing.hop, LOOKAHEAD_HOPS

    def analyse(self, frames: Audio) -> Doubles:
        rows, _ = self._follower.process(spectra_of(frames)[:, np.newaxis])
        rows[:, 1] = rows[:, 1].clip(0, 1)
        return rows


def _templates(hz: Doubles, pitches_hz: Doubles, bin_hz: float) -> Audio:
    """(bins, pitches): a bump on each partial, less most of their mean, or a denser comb would win."""
    ratio = hz / pitches_hz
    number = np.maximum(1, np.rint(ratio))
    lobe_hz = 0.9 * bin_hz
    width_hz = np.hypot(lobe_hz, 0.004 * number * pitches_hz)
    bumps = np.exp(-0.5 * ((ratio - number) * pitches_hz / width_hz) ** 2) * lobe_hz / width_hz * number**-0.4
    mean = 2.5 * lobe_hz / pitches_hz * np.maximum(ratio, 1) ** -0.4 * (ratio > 0.5)
    usual = np.exp(-0.1 * np.log2(np.minimum(pitches_hz, 650) / 250) ** 2)
    templates = (bumps - 0.7 * mean) * (number <= 26) * usual / (1 + (hz / 2000) ** 2)
    return np.where(np.abs(templates) > 1e-6, templates, 0).astype(np.float32)


@kernel
def _sum_partials(
    peaks: Audio, band: Audio, templates: Audio, references: Doubles, decay: float, salience: Audio
) -> None:
    """Salience is measured against its own recent peak and the mix's, so that a band alone stays low."""
    for frame in range(len(peaks)):
        row, level, highest = salience[frame], 0.0, 0.0
        for k in range(len(templates)):
            level += band[frame, k]
            peak = peaks[frame, k]
            for j in range(len(row)):
                row[j] += peak * templates[k, j]
        for j in range(len(row) - _STEPS_AN_OCTAVE):  # a pitch whose octave explains as much is no pitch
            row[j] -= 0.3 * max(0.0, row[j + _STEPS_AN_OCTAVE] - 0.6 * row[j])
        for j in range(len(row)):
            highest = max(highest, row[j])
        references[0], references[1] = (
            max(highest, decay * references[0], 1e-9),
            max(0.1 * level, decay * references[1], 1e-9),
        )
        scale = np.float32(references[0] ** -0.35 * references[1] ** -0.65)
        for j in range(len(row)):
            row[j] = max(np.float32(0), row[j] * scale)
