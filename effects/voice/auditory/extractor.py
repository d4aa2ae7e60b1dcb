"""The `auditory` method: follow the melody, and keep what belongs to it."""

import numpy as np

from effects.core.audio import Audio
from effects.core.block import Context, StreamSpec
from effects.core.effect import Effect
from effects.dsp.history import History
from effects.dsp.median import rough_frequency_median
from effects.dsp.stft import Framer, Framing, Spectra, Synthesis, masked, mean_power, spectra_of
from effects.pitch import melody
from effects.pitch.fluctuation import window_sums
from effects.voice.auditory.consonants import Consonants
from effects.voice.auditory.harmonics import comb
from effects.voice.auditory.position import Position

_GATE_HOPS = 3
_LOOKAHEAD_HOPS = melody.LOOKAHEAD_HOPS + _GATE_HOPS
# The salience at which the gate starts to open, and at which it is open.
_FAINT, _SURE = 0.2, 0.5
_LOWEST_HZ, _CYMBALS_HZ = 110.0, 6000.0
_HALF_FLUCTUATION, _STILL_SHARE = np.float32(0.008), np.float32(0.7)


class AuditoryVocals(Effect):
    """Its output is the vocals alone."""

    def prepare(self, spec: StreamSpec) -> None:
        self._framing = framing = Framing.of_hop(spec.sample_rate, melody.HOP_MS, melody.OVERLAP)
        window, hz = framing.sine_window() ** 2, framing.frequencies_hz
        self.latency_samples = framing.latency_frames(_LOOKAHEAD_HOPS)
        self._framer = Framer(framing, spec.channels, window)
        self._synthesis = Synthesis(framing, spec.channels, window)
        self._follower = melody.MelodyFollower(framing, spec.channels)
        self._consonants = Consonants(framing, _LOOKAHEAD_HOPS)
        self._position = Position(framing) if spec.channels == 2 else None
        self._spectra = History(_LOOKAHEAD_HOPS, (spec.channels, framing.bins), np.complex64)
        self._power = History(_LOOKAHEAD_HOPS, (framing.bins,))
        self._melody = History(2 * _GATE_HOPS, (2,), np.float64)
        self._unsteady = History(_GATE_HOPS, (self._follower.bins,))
        # High up the teeth merge, and cymbals would come through them.
        self._range = (0.4 + 0.6 / (1 + (hz / _CYMBALS_HZ) ** 4)) / (1 + (_LOWEST_HZ / (hz + 1)) ** 6)

    def process_block(self, audio: Audio, context: Context) -> Audio:
        if len(frames := self._framer.process(audio)):
            self._synthesis.push(self._vocals(spectra_of(frames)))
        return self._synthesis.pop(audio.shape[1])

    def _vocals(self, newest: Spectra) -> Spectra:
        count = len(newest)
        rows, unsteady = self._follower.process(newest)
        rows, unsteady = self._melody.extend(rows), self._unsteady.delay(unsteady)
        salience = window_sums(rows[:, 1].astype(np.float32), count) / (2 * _GATE_HOPS + 1)
        sung = ((salience - _FAINT) / (_SURE - _FAINT)).clip(0, 1)

        newest_power, masks = np.empty((2, count, self._framing.bins), np.float32)
        mean_power(newest, newest_power)
        spectra, power = self._spectra.delay(newest), self._power.delay(newest_power)
        comb(rows[_GATE_HOPS - 1 : _GATE_HOPS + count + 1, 0].copy(), self._framing.bin_hz, masks)
        masks *= np.maximum(0, 1 - 0.25 * rough_frequency_median(power) / (power + np.float32(1e-20)))
        masks[:, : unsteady.shape[1]] *= _STILL_SHARE + (1 - _STILL_SHARE) * unsteady / (
            unsteady + _HALF_FLUCTUATION
        )
        masks *= sung[:, np.newaxis] * self._range
        np.maximum(masks, self._consonants.process(newest_power, sung), out=masks)
        if self._position:
            self._position.narrow(spectra, masks)
        return masked(spectra, masks[:, np.newaxis])
