"""Linear prediction of the voice: its vocal tract and level, once a hop."""

from typing import NamedTuple

import numpy as np

from effects.core.audio import Audio, Doubles
from effects.core.block import StreamSpec
from effects.dsp.correlate import PADDING, correlate
from effects.dsp.kernel import kernel

HOP_MS = 2.0
MAX_FORMANT_SHIFT_SEMITONES = 12

# Half the window and a hop come to the vocoder's latency. At 32 ms the words would lag and blur.
_WINDOW_MS = 18.0
_EMPHASIS_HZ = 230.0
# Widens each resonance a little, so that the filter does not ring on one harmonic of the voice.
_SMOOTHING_HZ = 30.0
_NOISE_FLOOR = 1e-5
_WARP_REACH_LAGS = 24

_SMOOTH_MS, _AVERAGE_MS, _SETTLE_MS = 4.0, 25.0, 40.0
# A relative change of the autocorrelation below this counts as holding still.
_STEADY_DISTANCE = 0.07


class Frames(NamedTuple):
    """One row for each hop that begins in a block."""

    reflection: Audio
    """(hops, order) lattice coefficients of the pre-emphasised voice."""
    emphasised_rms: Doubles
    rms: Doubles


def emphasis_pole(sample_rate: float) -> float:
    """0.97 at 48 kHz, and the same corner frequency at any other rate."""
    return float(np.exp(-2 * np.pi * _EMPHASIS_HZ / sample_rate))


class TractAnalyser:
    """Autocorrelation LPC over a Hann window of the most recent samples."""

    def __init__(self, spec: StreamSpec, order: int) -> None:
        window = np.hanning(spec.frames(_WINDOW_MS) + 2)[1:-1]
        self._window = (window / np.linalg.norm(window)).astype(np.float32)
        self._order = order
        self._hop = spec.frames(HOP_MS)
        self._pole = emphasis_pole(spec.sample_rate)
        lags = np.arange(2 * (order + _WARP_REACH_LAGS) + 1)
        self._lag_window = np.exp(-0.5 * (2 * np.pi * _SMOOTHING_HZ * lags / spec.sample_rate) ** 2)
        self._history = np.zeros(len(window) + 1 + spec.max_block_frames, np.float32)
        self._windowed = np.zeros(len(window) + 3 * PADDING + len(lags), np.float32)
        self._lags = np.zeros(len(lags), np.float32)
        self._followers = np.zeros((6, order + 2))
        self._unrest = np.zeros(1)
        self._scratch = np.zeros((3, len(lags)))
        self._warp = np.zeros((order + 1, len(lags)))
        self._shift_semitones: float | None = None
        self._lags_needed = order + 1

    def process(self, voice: Audio, first_hop: int, formant_shift_semitones: float) -> Frames:
        """Analyse mono `voice`, (frames,), in which a hop begins at `first_hop`."""
        if formant_shift_semitones != self._shift_semitones:
            self._shift_semitones = formant_shift_semitones
            self._lags_needed = _design_warp(self._warp, 2 ** (formant_shift_semitones / 12))
        hops = len(range(first_hop, len(voice), self._hop))
        frames = Frames(np.empty((hops, self._order), np.float32), np.empty(hops), np.empty(hops))
        _analyse(
            voice, self._history, first_hop, self._hop, self._window, self._pole, self._windowed,
            self._lags[: self._lags_needed], self._lag_window, self._warp, self._followers, self._unrest,
            self._scratch, *frames,
        )  # fmt: skip
        return frames


@kernel
def _design_warp(warp: Doubles, ratio: float) -> int:
    """Fill the matrix that reads the autocorrelation `ratio` times as fast. Return the lags it reads.

    A Gaussian-windowed sinc has no negative spectrum, so the result is still a valid autocorrelation.
    """
    if ratio == 1:
        return len(warp)
    stretch = max(1.0, ratio)
    reach = _WARP_REACH_LAGS * stretch
    warp[:] = 0
    for row in range(len(warp)):
        for lag in range(int(np.ceil(row * ratio - reach)), int(row * ratio + reach) + 1):
            x = (row * ratio - lag) / stretch
            sinc = np.sin(np.pi * x) / (np.pi * x) if x else 1.0
            warp[row, abs(lag)] += sinc * np.exp(-12 * (x / _WARP_REACH_LAGS) ** 2) / stretch
    return max(len(warp) + 1, int((len(warp) - 1) * ratio + reach) + 1)


@kernel
def _steady(measured: Doubles, followers: Doubles, unrest: Doubles) -> None:
    """Replace the measurement by its average, in so far as the voice holds still.

    A window short enough for speech ripples as the voice's pitch pulses pass through it. On a held vowel
    that would be heard as buzz. Three quick followers remove the ripple, and three slow ones average.
    """
    for stage in range(len(followers)):
        source = followers[stage - 1] if stage else measured
        share = HOP_MS / (HOP_MS + (_SMOOTH_MS if stage < 3 else _AVERAGE_MS / 3))
        for lag in range(len(measured)):
            followers[stage, lag] += share * (source[lag] + 1e-40 - followers[stage, lag])
    smooth, average = followers[2], followers[5]
    difference, size = 0.0, 1e-70
    for lag in range(len(measured) - 1):
        difference += (smooth[lag] - average[lag]) ** 2
        size += (smooth[lag] + average[lag]) ** 2
    unrest[0] = max(difference / size, unrest[0] * (1 - 2 * HOP_MS / _SETTLE_MS), 1e-12)
    share = 1 / (1 + (unrest[0] / _STEADY_DISTANCE**2) ** 3)
    for lag in range(len(measured)):
        measured[lag] += share * (average[lag] - measured[lag])


@kernel
def schur(autocorrelation: Doubles, reflection: Audio, forward: Doubles, backward: Doubles) -> None:
    """Solve for the reflection coefficients. `forward` and `backward` are scratch space."""
    order = len(reflection)
    for lag in range(order + 1):
        forward[lag] = backward[lag] = autocorrelation[lag]
    backward[0] = backward[0] * (1 + _NOISE_FLOOR) + 1e-30
    for stage in range(order):
        ahead = forward[stage + 1 :]
        k = -ahead[0] / backward[0]
        if not abs(k) < 1:  # only by rounding; the stages so far are a stable fit
            reflection[stage:] = 0
            return
        reflection[stage] = k
        for n in range(order - stage):
            ahead[n], backward[n] = ahead[n] + k * backward[n], backward[n] + k * ahead[n]


@kernel
def _analyse(
    voice: Audio, history: Audio, first_hop: int, hop: int, window: Audio, pole: float, windowed: Audio,
    lags: Audio, lag_window: Doubles, warp: Doubles, followers: Doubles, unrest: Doubles, scratch: Doubles,
    reflection: Audio, emphasised_rms: Doubles, rms: Doubles,
) -> None:  # fmt: skip
    length, order = len(window), reflection.shape[1]
    arrived = history[length + 1 :]
    for n in range(len(voice)):
        arrived[n] = voice[n]
    # The power before pre-emphasis rides along behind the lags.
    measured = scratch[1, : order + 2]
    for row in range(len(rms)):
        recent = history[first_hop + row * hop :]
        power = np.float32(0)
        for n in range(length):
            windowed[PADDING + n] = window[n] * (recent[n + 1] - np.float32(pole) * recent[n])
            power += (window[n] * recent[n + 1]) ** 2
        if power < 1e-24:  # spares the slow arithmetic of denormals
            lags[:] = power = np.float32(0)
        else:
            correlate(windowed[: length + 2 * PADDING], windowed[PADDING:], lags)
        for lag in range(order + 1):
            if len(lags) == order + 1:
                measured[lag] = lags[lag] * lag_window[lag]
            else:
                total = 0.0
                for n in range(len(lags)):
                    total += warp[lag, n] * lags[n] * lag_window[n]
                measured[lag] = total
        measured[order + 1] = power
        _steady(measured, followers, unrest)
        schur(measured, reflection[row], scratch[0], scratch[2])
        emphasised_rms[row] = np.sqrt(max(measured[0], 0.0))
        rms[row] = np.sqrt(max(measured[order + 1], 0.0))
    remaining = history[len(voice) :]
    for n in range(length + 1):
        history[n] = remaining[n]
