"""Takes steady noise out, bin by bin.

A bin opens only if its neighbours in time and frequency stand out too. Lone peaks of the noise, which would
warble, stay at the floor.
"""

from typing import NamedTuple

import numpy as np

from effects.core.audio import Audio, Record, Records
from effects.core.block import StreamSpec
from effects.core.kernel import kernel
from effects.dsp.stft import Framer, Framing, Spectra, Synthesis, mean_power, spectra_of
from effects.speech.noise import NOISE, follow_noise, new_noise
from effects.speech.notes import SILENT_POWER
from effects.speech.speaker.watch import Heard

_HOP_MS = 5.0
_MEMORY = np.float32(0.9)
_NEAR_MS, _REACH_HZ, _REACH_SHARE = 20.0, 100.0, 0.15
# A neighbourhood opens at a mean level over the noise, plus a margin that is smaller the more bins it has.
_SHUT, _OPENING = 1.35, np.float32(0.9)
_MARGIN_IN_SPEECH, _MARGIN_IN_PAUSES, _SPEECH_LASTS_MS = 0.8, 4.5, 250.0
_SPEECH_BAND_HZ, _SPEECH_LEVEL = 4000.0, 1.75
_LEAST_OPEN_GAIN = np.float32(0.2)
_FALL_MS = 60.0

_CLEAN, _NEAR, _PRESENCE, _SUMS = range(4)
_STATE = np.dtype([(name, "f8") for name in ("hop_ms", "bin_hz", "speech_ms")])


class _Bins(NamedTuple):
    states: Records
    rows: Audio
    noise_states: Records
    noise_rows: Audio


class SpectralSuppressor:
    """All channels share their gains."""

    def __init__(self, spec: StreamSpec) -> None:
        self._framing = framing = Framing.of_hop(spec.sample_rate, _HOP_MS)
        self.latency_frames = framing.latency_frames(0)
        self._framer = Framer(framing, spec.channels, framing.sine_window())
        self._synthesis = Synthesis(framing, spec.channels, framing.sine_window())
        states, rows = np.zeros(1, _STATE), np.zeros((4, framing.bins + 1), np.float32)
        states["hop_ms"], states["bin_hz"] = framing.hop_ms, framing.bin_hz
        self._bins = _Bins(states, rows, *new_noise(framing.bins, framing.hop_ms, framing.bin_hz))
        self._next_end = framing.hop - 1

    def process(self, heard: Heard) -> Audio:
        """Return the sound with no noise left at all."""
        audio, hop = heard.audio, self._framing.hop
        frames = self._framer.process(audio)
        if len(frames):
            spectra = spectra_of(frames)
            power = np.empty((len(spectra), spectra.shape[2]), np.float32)
            mean_power(spectra, power)
            ends = slice(self._next_end, None, hop)
            _suppress(
                self._bins, power, heard.note_ms[0, ends].copy(), heard.verdicts[0, ends].copy(), spectra
            )
            self._synthesis.push(spectra)
        self._next_end = (self._next_end - audio.shape[1]) % hop
        return self._synthesis.pop(audio.shape[1])


@kernel
def _suppress(bins: _Bins, power: Audio, note_ms: Audio, verdicts: Audio, spectra: Spectra) -> None:
    state, noise_state, near = bins.states[0], bins.noise_states[0], bins.rows[_NEAR]
    speech_band = near[: int(_SPEECH_BAND_HZ / state["bin_hz"])]
    for frame in range(len(power)):
        row = power[frame]
        if row.sum() < SILENT_POWER * len(row) ** 2:
            continue
        if follow_noise(noise_state, bins.noise_rows, row, near, note_ms[frame], verdicts[frame]):
            near[:] = 1
            bins.rows[_PRESENCE, :] = bins.rows[_CLEAN, :] = state["speech_ms"] = 0
        if noise_state["is_known"]:
            is_speech = noise_state["has_note"] or speech_band.sum() > _SPEECH_LEVEL * len(speech_band)
            state["speech_ms"] = _SPEECH_LASTS_MS if is_speech else state["speech_ms"] - state["hop_ms"]
            _find_gains(state, bins.rows, bins.noise_rows[NOISE], row)
            for channel in range(spectra.shape[1]):
                spectrum = spectra[frame, channel]
                for k in range(len(row)):
                    spectrum[k] *= row[k]


@kernel
def _find_gains(state: Record, rows: Audio, noise: Audio, power: Audio) -> None:
    """They take the place of `power`."""
    one, zero = np.float32(1), np.float32(0)
    clean, near, presence, sums = rows[_CLEAN], rows[_NEAR], rows[_PRESENCE], rows[_SUMS]
    near_share, falling = np.float32(state["hop_ms"] / _NEAR_MS), np.float32(state["hop_ms"] / _FALL_MS)
    for k in range(len(power)):
        snr = min(np.float32(1e6), power[k] / (noise[k] + np.float32(1e-20))) + np.float32(1e-6)
        prior = _MEMORY * clean[k] + (one - _MEMORY) * max(zero, snr - one)
        wiener = prior / (one + prior)
        power[k] = max(_LEAST_OPEN_GAIN, np.sqrt(wiener * min(one, wiener + np.float32(0.5) / snr)))
        clean[k] = power[k] * power[k] * snr
        near[k] += near_share * (min(snr, np.float32(40)) - near[k])
    for k in range(len(power)):
        sums[k + 1] = sums[k] + near[k]
    least_reach = _REACH_HZ / state["bin_hz"]
    margin = _MARGIN_IN_SPEECH if state["speech_ms"] > 0 else _MARGIN_IN_PAUSES
    for k in range(len(power)):
        reach = int(least_reach + _REACH_SHARE * k + 0.5)
        low, high = max(0, k - reach), min(len(power), k + reach + 1)
        mean = (sums[high] - sums[low]) / np.float32(high - low)
        shut = np.float32(_SHUT) + np.float32(margin) / np.sqrt(np.float32(high - low))
        opening = min(one, (max(mean, near[k] / np.float32(4)) - shut) / _OPENING)
        presence[k] = max(opening, presence[k] - falling, zero)
        power[k] *= presence[k]
