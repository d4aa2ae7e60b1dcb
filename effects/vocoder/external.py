"""An external carrier, made fit to carry words."""

import numpy as np

from effects.core.audio import Audio, Doubles
from effects.core.block import Context, StreamSpec
from effects.core.events import NOTE_ON
from effects.core.kernel import kernel
from effects.dsp.delay import DelayLine

_FOLLOW_MS = 30.0
# At this RMS (-30 dBFS) and above, the output has the voice's level; below, it fades with the carrier.
_FULL_RMS = 0.0316
_GONE_MS, _NOT_IN_USE = 2000.0, -1.0
_TRACE = 1e-8  # some hosts add noise or DC to their silence, against subnormal numbers


class SideChainWatch:
    """A side chain is the carrier from its first sound. After a long silence, a key gives the synth back."""

    def __init__(self, spec: StreamSpec) -> None:
        self._gone_frames = spec.frames(_GONE_MS)
        self._silent_frames = np.array([_NOT_IN_USE])

    def in_use(self, context: Context) -> tuple[Audio, int]:
        """1 for each frame at which it is the carrier, and how many those are."""
        assert context.carrier is not None
        marks = np.zeros(context.carrier.shape[1], np.float32)
        for event in context.events:
            marks[event.frame] += event.kind == NOTE_ON and event.data2 > 0
        return marks, _watch(context.carrier, self._gone_frames, self._silent_frames, marks)


@kernel
def _watch(carrier: Audio, gone_frames: int, silent_frames: Doubles, marks: Audio) -> int:
    """`marks` come in as the keys struck."""
    silent, count = silent_frames[0], 0
    for n in range(len(marks)):
        if max(abs(carrier[0, n]), abs(carrier[-1, n])) > _TRACE:
            silent = 0.0
        elif silent != _NOT_IN_USE:
            silent = _NOT_IN_USE if marks[n] and silent > gone_frames else silent + 1
        marks[n] = silent != _NOT_IN_USE
        count += silent != _NOT_IN_USE
    silent_frames[0] = silent
    return count


class ExternalCarrier:
    """Flattens the carrier's spectral tilt and parts it into unit power and loudness."""

    def __init__(self, spec: StreamSpec, lanes: int, latency_frames: int) -> None:
        self._delay = DelayLine(lanes, latency_frames)
        self._share = 1 / spec.frames(_FOLLOW_MS)
        self._previous = np.zeros(lanes)
        self._followers = np.zeros(4)
        self.has_sounded = False

    def rest(self, frames: int, tilt_compensation: float) -> None:
        """As `process` on a carrier that has long been silent, but quicker."""
        left = (1 - self._share) ** frames
        self._followers[3] = tilt_compensation + (self._followers[3] - tilt_compensation) * left

    def process(self, carrier: Audio, tilt_compensation: float) -> tuple[Audio, Audio]:
        """Return the carrier at unit power, (lanes, frames), and its loudness, (frames,)."""
        flat, loudness = np.empty_like(carrier), np.empty(carrier.shape[1], np.float32)
        delayed = self._delay.process(carrier)
        _condition(delayed, tilt_compensation, self._share, self._previous, self._followers, flat, loudness)
        self.has_sounded = self.has_sounded or bool(loudness[-1])
        return flat, loudness


@kernel
def _condition(
    carrier: Audio, compensation: float, share: float, previous: Doubles, followers: Doubles,
    flat: Audio, loudness: Audio,
) -> None:  # fmt: skip
    lanes = len(carrier)
    power, neighbour, flat_power, amount = followers[0], followers[1], followers[2], followers[3]
    for n in range(carrier.shape[1]):
        # A first-order predictor. What it leaves of the carrier is the level of the lows under the highs.
        amount += share * (compensation - amount)
        leak = min(1.0, max(1e-3, 1 - neighbour / (power + 1e-30))) ** amount
        now = beside = flat_now = 0.0
        for lane in range(lanes):
            sample = carrier[lane, n]
            flat[lane, n] = sample - (1 - leak) * previous[lane]
            now += 0.5 * (sample**2 + previous[lane] ** 2)
            beside += sample * previous[lane]
            flat_now += flat[lane, n] ** 2
            previous[lane] = sample
        power += share * (now / lanes - power)
        neighbour += share * (beside / lanes - neighbour)
        flat_power += share * (flat_now / lanes - flat_power)
        if power < 1e-16:
            power = neighbour = flat_power = 0.0
        for lane in range(lanes):
            flat[lane, n] /= np.sqrt(flat_power + 1e-20)
        loudness[n] = min(1.0, np.sqrt(power) / _FULL_RMS)
    followers[0], followers[1], followers[2], followers[3] = power, neighbour, flat_power, amount
