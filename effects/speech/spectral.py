"""Takes steady noise out, bin by bin.

The noise is followed by each bin's chance of holding speech (Gerkmann and Hendriks, 2012), and stands still
under a voice. A bin opens only if its neighbours in time and frequency stand out too. Lone peaks of the
noise, which would warble, stay at the floor.
"""

import numpy as np

from effects.core.audio import Audio, Records
from effects.core.block import StreamSpec
from effects.core.kernel import kernel
from effects.dsp.stft import Framer, Framing, Spectra, Synthesis, mean_power, spectra_of
from effects.speech.voice_watch import SILENT_POWER

_HOP_MS = 5.0
_FIRST_PAUSE_MS, _NOISE_MS, _STUCK_MS = 90.0, 200.0, 200.0
_SPEECH_SNR, _SUREST = np.float32(30), np.float32(0.97)
_LEAST_NOTE_MS = 10.0
_MEMORY = np.float32(0.9)
_NEAR_MS, _REACH_HZ, _REACH_SHARE = 20.0, 100.0, 0.15
# A neighbourhood opens at a mean level over the noise, plus a margin that is smaller the more bins it has.
_SHUT, _OPENING = 1.35, np.float32(0.9)
_MARGIN_IN_SPEECH, _MARGIN_IN_PAUSES, _SPEECH_LASTS_MS = 0.8, 4.5, 250.0
_SPEECH_BAND_HZ, _SPEECH_LEVEL = 4000.0, 1.75
_GONE_SHARE, _GONE_MS = np.float32(0.12), 30.0
_LEAST_OPEN_GAIN = np.float32(0.2)
_FALL_MS = 60.0

_NOISE, _STUCK, _CLEAN, _NEAR, _PRESENCE, _SUMS = range(6)
_STATE = np.dtype(
    [*((name, "f8") for name in ("hop_ms", "bin_hz", "pause_hops", "speech_ms")), ("knows_noise", "?")]
)


class SpectralSuppressor:
    """All channels share their gains."""

    def __init__(self, spec: StreamSpec) -> None:
        self._framing = framing = Framing.of_hop(spec.sample_rate, _HOP_MS)
        self.latency_frames = framing.latency_frames(0)
        self._framer = Framer(framing, spec.channels, framing.sine_window())
        self._synthesis = Synthesis(framing, spec.channels, framing.sine_window())
        self._states, self._rows = np.zeros(1, _STATE), np.zeros((6, framing.bins + 1), np.float32)
        self._states[0]["hop_ms"], self._states[0]["bin_hz"] = framing.hop_ms, framing.bin_hz
        self._next_end = framing.hop - 1

    def process(self, audio: Audio, note_ms: Audio) -> Audio:
        """Return the sound with no noise left at all. `note_ms` is from a `VoiceWatch`."""
        frames, hop = self._framer.process(audio), self._framing.hop
        if len(frames):
            spectra = spectra_of(frames)
            power = np.empty((len(spectra), spectra.shape[2]), np.float32)
            mean_power(spectra, power)
            _suppress(self._states, self._rows, power, note_ms[0, self._next_end :: hop].copy(), spectra)
            self._synthesis.push(spectra)
        self._next_end = (self._next_end - audio.shape[1]) % hop
        return self._synthesis.pop(audio.shape[1])


@kernel
def _suppress(states: Records, rows: Audio, power: Audio, note_ms: Audio, spectra: Spectra) -> None:
    for frame in range(len(power)):
        row = power[frame]
        if row.sum() < SILENT_POWER * len(row) ** 2:
            continue
        _follow_noise(states, rows, row, note_ms[frame])
        if states[0]["knows_noise"]:
            _find_gains(states, rows, row)
            for channel in range(spectra.shape[1]):
                bins = spectra[frame, channel]
                for k in range(len(row)):
                    bins[k] *= row[k]


@kernel
def _follow_noise(states: Records, rows: Audio, power: Audio, note_ms: float) -> None:
    state, noise, stuck = states[0], rows[_NOISE], rows[_STUCK]
    if not state["knows_noise"]:  # the mean of the first pause
        state["pause_hops"] = 0 if note_ms > _LEAST_NOTE_MS else state["pause_hops"] + 1
        share = np.float32(1 / max(1.0, state["pause_hops"]))
        for k in range(len(power)):
            noise[k] += share * (power[k] - noise[k])
        state["knows_noise"] = state["pause_hops"] * state["hop_ms"] > _FIRST_PAUSE_MS
        rows[_NEAR, :] = 1
        return
    near, gone_share = rows[_NEAR], np.float32(state["hop_ms"] / _GONE_MS)
    for k in range(len(power)):  # what has stopped, or was a consonant, is soon forgotten
        noise[k] += gone_share * (near[k] < _GONE_SHARE) * min(np.float32(0), power[k] - noise[k])
    speech_band = near[: int(_SPEECH_BAND_HZ / state["bin_hz"])]
    is_speech = note_ms > _LEAST_NOTE_MS or speech_band.sum() > _SPEECH_LEVEL * len(speech_band)
    state["speech_ms"] = _SPEECH_LASTS_MS if is_speech else state["speech_ms"] - state["hop_ms"]
    if note_ms > _LEAST_NOTE_MS:
        return
    share, stuck_share = np.float32(state["hop_ms"] / _NOISE_MS), np.float32(state["hop_ms"] / _STUCK_MS)
    one, tiny = np.float32(1), np.float32(1e-20)
    for k in range(len(power)):
        # The likelihood ratio, with (1 + x / 16) ** 16 for the exponential, which would not vectorise.
        ratio = one + min(np.float32(2), power[k] / (noise[k] + tiny) * np.float32(1 / 16))
        for _ in range(4):
            ratio *= ratio
        chance = ratio / (ratio + one + _SPEECH_SNR)
        stuck[k] += stuck_share * (chance - stuck[k])
        chance = min(chance, _SUREST) if stuck[k] > np.float32(0.8) else chance
        noise[k] += share * (one - chance) * (power[k] - noise[k])


@kernel
def _find_gains(states: Records, rows: Audio, power: Audio) -> None:
    """They take the place of `power`."""
    state, one, zero = states[0], np.float32(1), np.float32(0)
    noise, clean, near, presence, sums = rows[_NOISE], rows[_CLEAN], rows[_NEAR], rows[_PRESENCE], rows[_SUMS]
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
