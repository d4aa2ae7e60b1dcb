"""The `auditory` method: follow the melody, and keep what belongs to it."""

import numpy as np

from effects.core.audio import Audio, Doubles
from effects.core.block import Context, StreamSpec
from effects.core.effect import Effect
from effects.core.kernel import kernel
from effects.dsp.frame_work import FrameWork, Steps
from effects.dsp.history import History, RowDelay
from effects.dsp.median import rough_frequency_median
from effects.dsp.stft import Framing, Spectra, masked, mean_power
from effects.pitch import melody
from effects.voice.auditory.consonants import Consonants
from effects.voice.auditory.harmonics import comb
from effects.voice.auditory.position import Position

_GATE_HOPS = 3
_MOST_LATENCY_MS = 300.0
_LOOKAHEAD_HOPS = melody.LOOKAHEAD_HOPS + _GATE_HOPS
# The salience at which the gate starts to open, and at which it is open.
_FAINT, _SURE = 0.2, 0.5
_LOWEST_HZ, _CYMBALS_HZ = 110.0, 6000.0
_HALF_FLUCTUATION, _STILL_SHARE = np.float32(0.008), np.float32(0.7)
_BROAD_SHARE = np.float32(0.25)


class AuditoryVocals(Effect):
    """Its output is the vocals alone."""

    def prepare(self, spec: StreamSpec) -> None:
        self._framing = framing = Framing.of_hop(spec.sample_rate, melody.HOP_MS, melody.OVERLAP)
        window, hz = framing.sine_window() ** 2, framing.frequencies_hz
        self._work = FrameWork(
            spec,
            framing,
            window,
            output_channels=spec.channels,
            lookahead_hops=_LOOKAHEAD_HOPS,
            most_latency_ms=_MOST_LATENCY_MS,
        )
        self.latency_samples = self._work.latency_frames
        self._follower = melody.MelodyFollower(framing, spec.channels)
        self._consonants = Consonants(framing, _LOOKAHEAD_HOPS)
        self._position = Position(framing) if spec.channels == 2 else None
        self._spectra = RowDelay(_LOOKAHEAD_HOPS, (spec.channels, framing.bins), np.complex64)
        self._power = RowDelay(_LOOKAHEAD_HOPS, (framing.bins,))
        self._melody = History(2 * _GATE_HOPS, (2,), np.float64)
        self._unsteady = RowDelay(_GATE_HOPS, (self._follower.bins,))
        # High up the teeth merge, and cymbals would come through them.
        self._range = (0.4 + 0.6 / (1 + (hz / _CYMBALS_HZ) ** 4)) / (1 + (_LOWEST_HZ / (hz + 1)) ** 6)

    def process_block(self, audio: Audio, context: Context) -> Audio:
        return self._work.process(audio, self._vocals)

    def _vocals(self, newest: Spectra) -> Steps:
        rows, unsteady = yield from self._follower.process(newest)
        yield
        rows, unsteady = self._melody.extend(rows), self._unsteady.process(unsteady)
        newest_power, sung = (
            np.empty((len(newest), len(self._range)), np.float32),
            np.empty(len(newest), np.float32),
        )
        mean_power(newest, newest_power)
        spectra, power = self._spectra.process(newest), self._power.process(newest_power)

        masks = np.empty_like(power)
        _gated_comb(rows, self._framing.bin_hz, self._range, sung, masks)
        _keep_moving_peaks(power, rough_frequency_median(power), unsteady, masks)
        yield
        self._consonants.let_through(newest_power, sung, masks)
        if self._position:
            self._position.narrow(spectra, masks)
        return masked(spectra, masks[:, np.newaxis])


@kernel
def _gated_comb(melody_rows: Doubles, bin_hz: float, voice_range: Audio, sung: Audio, masks: Audio) -> None:
    """Fill `sung` and `masks`, from rows of pitch and salience that have `_GATE_HOPS` more at each end."""
    for frame in range(len(masks)):
        salience, now = 0.0, frame + _GATE_HOPS
        for hop in range(now - _GATE_HOPS, now + _GATE_HOPS + 1):
            salience += melody_rows[hop, 1] / (2 * _GATE_HOPS + 1)
        sung[frame] = gate = np.float32(min(1.0, max(0.0, (salience - _FAINT) / (_SURE - _FAINT))))
        mask, glide_hz = masks[frame], abs(melody_rows[now + 1, 0] - melody_rows[now - 1, 0])
        comb(melody_rows[now, 0] / bin_hz, glide_hz / bin_hz, mask)
        for k in range(len(mask)):
            mask[k] *= gate * voice_range[k]


@kernel
def _keep_moving_peaks(power: Audio, broad: Audio, unsteady: Audio, masks: Audio) -> None:
    zero, one = np.float32(0), np.float32(1)
    for frame in range(len(masks)):
        for k in range(masks.shape[1]):
            masks[frame, k] *= max(
                zero, one - _BROAD_SHARE * broad[frame, k] / (power[frame, k] + np.float32(1e-20))
            )
        for k in range(unsteady.shape[1]):
            moving = unsteady[frame, k] / (unsteady[frame, k] + _HALF_FLUCTUATION)
            masks[frame, k] *= _STILL_SHARE + (one - _STILL_SHARE) * moving
