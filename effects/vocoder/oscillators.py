"""The voices' oscillators: band-limited impulse trains whose phase runs on."""

import numpy as np

from effects.core.audio import Audio, Doubles, Records
from effects.core.block import StreamSpec
from effects.dsp.kernel import kernel

VOICES = 16
VOICE = np.dtype(
    [
        ("gate", "?"),
        ("hushed", "?"),  # fading quickly, whatever the release
        ("envelope", "f8"),  # 0 to 1, in a straight line
        ("gain", "f8"),
        ("wanted_gain", "f8"),
        ("step", "f8"),  # cycles a frame
        ("glide_ratio", "f8"),  # multiplies the step on each frame of a glide
        ("glide_frames", "i8"),
        ("bend", "f8"),  # a frequency ratio
        ("wanted_bend", "f8"),
        ("pan", "f8"),  # -1 to 1 at full spread
        ("phase", "f8", (3,)),  # of the note itself, and of its flat and sharp copies
    ],
    align=True,
)

_TAPS = 32
_PHASES = 256
_SMOOTHING_MS = 4.0
# The copies stay below the note, so that it keeps its pitch and the three never cancel.
_COPY_GAIN = 0.45
_FULL_COPY_CENTS = 3.0


def _impulse_table() -> Audio:
    """A windowed sinc for each fraction of a frame. It is 80 dB down by half the sample rate."""
    x = np.arange(_TAPS) + np.arange(_PHASES + 1)[:, np.newaxis] / _PHASES - _TAPS / 2
    window = np.i0(8.0 * np.sqrt(1 - (2 * x / _TAPS) ** 2)) / np.i0(8.0)
    return np.asarray(0.84 * np.sinc(0.84 * x) * window, np.float32)


class Oscillators:
    """Renders `voices`, which the allocator writes."""

    def __init__(self, spec: StreamSpec, lanes: int) -> None:
        self.voices: Records = np.zeros(VOICES, VOICE)
        self._spec = spec
        self._table = _impulse_table()
        self._pending = np.zeros((lanes, spec.max_block_frames + _TAPS), np.float32)
        self._levels = np.zeros((VOICES + 2, spec.max_block_frames))

    def process(
        self, trains: Audio, loudness: Audio, start: int, stop: int,
        attack_ms: float, release_ms: float, detune_cents: float, spread: float,
    ) -> None:  # fmt: skip
        """Fill those frames of `trains` with unit power, and of `loudness` with how loud they should be."""
        frame_ms = 1000 / self._spec.sample_rate
        _render(
            self.voices, self._table, self._pending, self._levels, trains, loudness, start, stop,
            frame_ms / attack_ms, frame_ms / release_ms, frame_ms / _SMOOTHING_MS, detune_cents, spread,
        )  # fmt: skip


@kernel
def _add_impulse(pending: Audio, table: Audio, frame: int, late: float, height: float, pan: float) -> None:
    """Add an impulse that fell `late` (0 to 1) of a frame before `frame`."""
    row = min(int(late * _PHASES), _PHASES - 1)
    between = np.float32(late * _PHASES - row)
    for lane in range(len(pending)):
        gain = np.float32(height * (1.0 if len(pending) == 1 else np.sqrt(1 + (2 * lane - 1) * pan)))
        target, earlier, later = pending[lane, frame:], table[row], table[row + 1]
        for tap in range(_TAPS):
            target[tap] += gain * (earlier[tap] + between * (later[tap] - earlier[tap]))


@kernel
def _render(
    voices: Records, table: Audio, pending: Audio, levels: Doubles, trains: Audio, loudness: Audio,
    start: int, stop: int, attack: float, release: float, smoothing: float,
    detune_cents: float, spread: float,
) -> None:  # fmt: skip
    frames = stop - start
    power, count = levels[VOICES], levels[VOICES + 1]
    power[:frames] = 0
    count[:frames] = 0
    active = 0
    for index in range(VOICES):
        voice = voices[index]
        if voice["gate"] or voice["envelope"] > 0:
            active |= 1 << index
            envelope, gain = voice["envelope"], voice["gain"]
            slope = (
                attack if voice["gate"] else -(max(release, smoothing / 4) if voice["hushed"] else release)
            )
            change, level = voice["wanted_gain"] - gain, levels[index]
            for n in range(frames):
                straight = min(1.0, envelope + slope * (n + 1))
                straight = straight if straight > 1e-9 else 0.0  # or rounding would choose the last frame
                curved = straight * straight * (3 - 2 * straight)
                level[n] = curved * (gain + min(smoothing * (n + 1), max(-smoothing * (n + 1), change)))
                power[n] += level[n] ** 2
                count[n] += curved**2
            envelope = min(1.0, envelope + slope * frames)
            voice["envelope"] = envelope if envelope > 1e-9 else 0.0
            voice["gain"] += min(smoothing * frames, max(-smoothing * frames, change))
    loudness = loudness[start:]
    for n in range(frames):
        loudness[n] = np.sqrt(power[n] / max(1.0, count[n]))

    ratio = 2 ** (detune_cents / 1200)
    ratios = (1.0, 1 / ratio, ratio)
    copy = _COPY_GAIN * min(1.0, detune_cents / _FULL_COPY_CENTS)
    gains = (1.0, copy, copy)
    for index in range(VOICES):
        if not active >> index & 1:
            continue
        voice = voices[index]
        pans = (spread * voice["pan"], -spread, spread)
        for which in range(3 if copy else 1):
            step, bend, gliding = voice["step"], voice["bend"], voice["glide_frames"]
            phase, bending = voice["phase"][which], abs(voice["wanted_bend"] - bend) > 1e-12
            cycles = min(0.5, step * bend * ratios[which])
            for n in range(frames):
                if gliding or bending:
                    if gliding:
                        step *= voice["glide_ratio"]
                        gliding -= 1
                    bend += smoothing * (voice["wanted_bend"] - bend)
                    cycles = min(0.5, step * bend * ratios[which])
                phase += cycles
                if phase >= 1:
                    phase -= 1
                    if levels[index, n] > 1e-12 and cycles < 0.5:
                        share = levels[index, n] / np.sqrt(power[n] * cycles * (1 + 2 * copy * copy))
                        _add_impulse(pending, table, n, phase / cycles, gains[which] * share, pans[which])
            voice["phase"][which] = phase
        voice["step"], voice["bend"], voice["glide_frames"] = step, bend, gliding

    for lane in range(len(pending)):
        due, train = pending[lane], trains[lane, start:]
        for n in range(frames):
            train[n] = due[n]
        for n in range(_TAPS):
            due[n] = due[frames + n]
        due[_TAPS : frames + _TAPS] = 0
