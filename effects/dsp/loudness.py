"""Integrated loudness and true peak, as ITU-R BS.1770 defines them."""

import math
from array import array

import numpy as np

from effects.core.audio import Audio, Doubles, silence
from effects.core.kernel import kernel
from effects.core.speakers import usual_speakers
from effects.dsp.resample import sinc_table

_STEP_S, _STEPS_A_BLOCK = 0.1, 4
_ABSOLUTE_GATE_LUFS, _RELATIVE_GATE_LU = -70.0, -10.0
OFFSET_DB = -0.691
_SPEAKER_WEIGHTS = {"LFE": 0.0, "BL": 1.41, "BR": 1.41, "SL": 1.41, "SR": 1.41}


class TruePeaks:
    """The highest level of any channel from each frame to the next, oversampled four times."""

    def __init__(self, channels: int) -> None:
        # Meters differ on sound near half the sample rate. With this length it agrees with ffmpeg's.
        self.latency_frames = 16
        self._table = sinc_table(1, self.latency_frames, 4)
        self._recent = silence(channels, self._table.shape[1] - 1)

    def of(self, audio: Audio) -> Audio:
        recent = np.ascontiguousarray(np.concatenate((self._recent, audio), axis=1, dtype=np.float32))
        self._recent, peaks = recent[:, audio.shape[1] :], np.zeros(audio.shape[1], np.float32)
        _raise_peaks(recent, self._table, np.empty(512, np.float32), peaks)
        return peaks


class LoudnessMeter:
    def __init__(self, sample_rate: int, channels: int) -> None:
        names = usual_speakers(channels) or ("",) * channels
        # Only speakers at the sides count more. With a pair there, the back pair is behind the listener.
        behind = ("BL", "BR") if "SL" in names else ()
        self._weights = np.array(
            [1.0 if name in behind else _SPEAKER_WEIGHTS.get(name, 1.0) for name in names]
        )
        self._filter, self._state = k_weighting(sample_rate), np.zeros((2, channels, 2))
        self._step = round(_STEP_S * sample_rate)
        self._waiting: Doubles = np.zeros(0)
        self._steps = array("d")
        self._true_peaks = TruePeaks(channels)
        self._peak = 0.0

    def add(self, audio: Audio) -> None:
        from scipy.signal import sosfilt

        weighted, self._state = sosfilt(
            self._filter, audio + 1e-12, zi=self._state
        )  # no denormals in silence
        power = np.concatenate((self._waiting, self._weights @ weighted**2))
        whole = len(power) - len(power) % self._step
        self._steps.extend(power[:whole].reshape(-1, self._step).mean(axis=1))
        self._waiting = power[whole:]
        self._peak = max(self._peak, float(self._true_peaks.of(audio).max()), float(np.abs(audio).max()))

    @property
    def true_peak_db(self) -> float:
        return 20 * math.log10(self._peak) if self._peak else -math.inf

    @property
    def lufs(self) -> float:
        """Minus infinity for silence, and for less than one block."""
        if len(self._steps) < _STEPS_A_BLOCK:
            return -math.inf
        blocks = np.convolve(self._steps, np.full(_STEPS_A_BLOCK, 1 / _STEPS_A_BLOCK), "valid")
        blocks = blocks[blocks > 10 ** ((_ABSOLUTE_GATE_LUFS - OFFSET_DB) / 10)]
        if not len(blocks):
            return -math.inf
        return OFFSET_DB + 10 * math.log10(
            blocks[blocks > blocks.mean() * 10 ** (_RELATIVE_GATE_LU / 10)].mean()
        )


@kernel
def _raise_peaks(audio: Audio, table: Audio, sums: Audio, peaks: Audio) -> None:
    """Oversample a run of frames at a time, which vectorises as one frame's taps do not."""
    frames = audio.shape[1] - table.shape[1] + 1
    for channel in range(len(audio)):
        for start in range(0, frames, len(sums)):
            count = min(len(sums), frames - start)
            for phase in range(len(table)):
                sums[:] = 0
                for tap in range(table.shape[1]):
                    source, weight = audio[channel, start + tap :], table[phase, tap]
                    for n in range(count):
                        sums[n] += weight * source[n]
                run = peaks[start:]
                for n in range(count):
                    run[n] = max(run[n], abs(sums[n]))


def k_weighting(sample_rate: float) -> Doubles:
    """The standard's shelf and high-pass, which it gives for 48 kHz, from their analogue prototypes."""
    k, q, high = math.tan(math.pi * min(0.45, 1681.9745 / sample_rate)), 0.70717524, 10 ** (3.9998439 / 20)
    band = high**0.49966677 * k / q
    shelf = np.array(
        [
            high + band + k * k,
            2 * (k * k - high),
            high - band + k * k,
            1 + k / q + k * k,
            2 * (k * k - 1),
            1 - k / q + k * k,
        ]
    )
    k, q = math.tan(math.pi * 38.135471 / sample_rate), 0.50032704
    poles = np.array([1 + k / q + k * k, 2 * (k * k - 1), 1 - k / q + k * k])
    return np.array([shelf / shelf[3], [1, -2, 1, *poles / poles[0]]])
