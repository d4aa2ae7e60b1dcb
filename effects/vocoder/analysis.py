"""Linear prediction of the voice: its vocal tract and level, once a hop."""

from typing import NamedTuple

import numpy as np

from effects.core.audio import Audio, Doubles, Records
from effects.core.block import StreamSpec
from effects.core.kernel import copy, kernel, pinned_kernel
from effects.dsp.correlate import correlate, pattern_of
from effects.vocoder.balance import balance, balance_states
from effects.vocoder.formant_shift import MOST_LAGS_A_POLE, REACH_LAGS, FormantShift, read_shifted, set_ratio
from effects.vocoder.schur import SPARE, schur

HOP_MS = 2.0
MAX_FORMANT_SHIFT_SEMITONES = 12

# Half the window and a hop come to the vocoder's latency. At 32 ms the words would lag and blur.
_WINDOW_MS = 18.0
_EMPHASIS_HZ = 230.0
# Widens each resonance a little, so that the filter does not ring on one harmonic of the voice.
_SMOOTHING_HZ = 30.0

_SMOOTH_MS, _AVERAGE_MS, _SETTLE_MS = 4.0, 25.0, 40.0
# A relative change of the autocorrelation below this counts as holding still.
_STEADY_DISTANCE = 0.07


class Frames(NamedTuple):
    """One row for each hop that begins in a block."""

    reflection: Audio
    """(hops, order) lattice coefficients of the pre-emphasised voice."""
    emphasised_rms: Doubles
    rms: Doubles
    turning: Doubles
    """1 where `balance` is quickly coming in or going out, and otherwise 0."""


def emphasis_pole(sample_rate: float) -> float:
    """0.97 at 48 kHz, and the same corner frequency at any other rate."""
    return float(np.exp(-2 * np.pi * _EMPHASIS_HZ / sample_rate))


class _Analysis(NamedTuple):
    hop: int
    pole: float
    window: Audio
    history: Audio
    """The last window's worth of the voice and a sample more, then room for a block."""
    emphasised: Audio
    """The windowed frame, then zeros for the lags to slide over."""
    pattern: Audio
    """The start of `emphasised`."""
    lags: Audio
    lag_window: Doubles
    smoothed: Doubles
    measured: Doubles
    """The lags that the poles are fitted to, and last the power before pre-emphasis."""
    followers: Doubles
    unrest: Doubles
    forward: Doubles
    backward: Doubles
    balance: Records


class TractAnalyser:
    """Autocorrelation LPC over a Hann window of the most recent samples."""

    def __init__(self, spec: StreamSpec, order: int) -> None:
        window = np.hanning(spec.frames(_WINDOW_MS) + 2)[1:-1]
        lags = np.arange(MOST_LAGS_A_POLE * (order + REACH_LAGS) + 1)
        pattern_frames = len(pattern_of(len(window)))
        emphasised = np.zeros(pattern_frames + len(lags), np.float32)
        self._order = order
        self._shift, self._shift_semitones = FormantShift.of(order), np.nan
        self._analysis = _Analysis(
            hop=spec.frames(HOP_MS),
            pole=emphasis_pole(spec.sample_rate),
            window=(window / np.linalg.norm(window)).astype(np.float32),
            history=np.zeros(len(window) + 1 + spec.max_block_frames, np.float32),
            emphasised=emphasised,
            pattern=emphasised[:pattern_frames],
            lags=np.zeros(len(lags), np.float32),
            lag_window=np.exp(-0.5 * (2 * np.pi * _SMOOTHING_HZ * lags / spec.sample_rate) ** 2),
            smoothed=np.zeros(len(lags)),
            measured=np.zeros(order + 2),
            followers=np.zeros((6, order + 2)),
            unrest=np.zeros(1),
            forward=np.zeros(order + SPARE),
            backward=np.zeros(order + SPARE),
            balance=balance_states(spec, spec.frames(HOP_MS), emphasis_pole(spec.sample_rate)),
        )

    def configure(self, *, formant_shift_semitones: float, balance: bool) -> None:
        self._analysis.balance["is_on"] = balance
        if formant_shift_semitones != self._shift_semitones:
            self._shift_semitones = formant_shift_semitones
            set_ratio(self._shift, 2 ** (formant_shift_semitones / 12))

    def process(self, voice: Audio, first_hop: int, voicing: Records, top_hz: Audio) -> Frames:
        """Analyse mono `voice`, (frames,), where a hop begins at `first_hop`. `top_hz` is the carrier's."""
        hops = len(range(first_hop, len(voice), self._analysis.hop))
        frames = Frames(
            np.empty((hops, self._order), np.float32), np.empty(hops), np.empty(hops), np.empty(hops)
        )
        _analyse(self._analysis, self._shift, voice, first_hop, voicing, top_hz, *frames)
        return frames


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
def _measure(analysis: _Analysis, shift: FormantShift, recent: Audio) -> None:
    """Fill `measured` from the window that begins at the second sample of `recent`."""
    window, emphasised, smoothed = analysis.window, analysis.emphasised, analysis.smoothed
    lags, pole, power = analysis.lags[: shift.spans[-1, 1]], np.float32(analysis.pole), np.float32(0)
    for n in range(len(window)):
        emphasised[n] = window[n] * (recent[n + 1] - pole * recent[n])
        power += (window[n] * recent[n + 1]) ** 2
    if power < 1e-24:  # spares the slow arithmetic of denormals
        analysis.measured[:] = 0
        return
    correlate(analysis.pattern, emphasised, lags)
    for lag in range(len(lags)):
        smoothed[lag] = lags[lag] * analysis.lag_window[lag]
    read_shifted(shift, smoothed[: len(lags)], analysis.measured)
    analysis.measured[-1] = power


@pinned_kernel
def _analyse(
    analysis: _Analysis,
    shift: FormantShift,
    voice: Audio,
    first_hop: int,
    voicing: Records,
    top_hz: Audio,
    reflection: Audio,
    emphasised_rms: Doubles,
    rms: Doubles,
    turning: Doubles,
) -> None:
    history, measured, kept = analysis.history, analysis.measured, len(analysis.window) + 1
    copy(voice, history[kept:])
    for row in range(len(rms)):
        frame = first_hop + row * analysis.hop
        _measure(analysis, shift, history[frame:])
        _steady(measured, analysis.followers, analysis.unrest)
        turning[row] = balance(analysis.balance, measured, voicing, row, shift.ratio[0], top_hz[frame])
        schur(measured, reflection[row], analysis.forward, analysis.backward)
        emphasised_rms[row] = np.sqrt(max(measured[0], 0.0))
        rms[row] = np.sqrt(max(measured[-1], 0.0))
    copy(history[len(voice) :][:kept], history)
