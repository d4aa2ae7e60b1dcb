"""The voices' oscillators: band-limited impulse trains whose phase runs on."""

from functools import cache
from typing import NamedTuple

import numpy as np

from effects.core.audio import Audio, Records
from effects.core.block import StreamSpec
from effects.core.kernel import copy, kernel, pinned_kernel
from effects.core.vectors import WIDTH, load, store
from effects.vocoder.settings import VocoderSettings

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


@cache
def _impulse_table() -> Audio:
    """A windowed sinc for each fraction of a frame. It is 80 dB down by half the sample rate."""
    x = np.arange(_TAPS) + np.arange(_PHASES + 1)[:, np.newaxis] / _PHASES - _TAPS / 2
    window = np.i0(8.0 * np.sqrt(1 - (2 * x / _TAPS) ** 2)) / np.i0(8.0)
    return np.asarray(0.84 * np.sinc(0.84 * x) * window, np.float32)


class _Bank(NamedTuple):
    voices: Records
    table: Audio
    pending: Audio
    """(lanes, frames): the impulses so far, from the next frame on."""
    levels: Audio
    """(voices, frames), for this block."""
    power: Audio
    """The sum of their squares."""
    sounding: Audio
    """The same without the gains: how many voices sound."""
    smoothing: float
    """The change of a gain, and the share of a bend, that a frame may make."""


class Oscillators:
    """Renders `voices`, which the allocator writes. Plain ones are neither detuned nor spread."""

    def __init__(self, spec: StreamSpec, lanes: int, *, is_plain: bool = False) -> None:
        self.voices: Records = np.zeros(VOICES, VOICE)
        self._frame_ms, self._width = 1000 / spec.sample_rate, float(not is_plain)
        self._bank = _Bank(
            voices=self.voices,
            table=_impulse_table(),
            pending=np.zeros((lanes, spec.max_block_frames + _TAPS), np.float32),
            levels=np.zeros((VOICES, spec.max_block_frames), np.float32),
            power=np.zeros(spec.max_block_frames, np.float32),
            sounding=np.zeros(spec.max_block_frames, np.float32),
            smoothing=self._frame_ms / _SMOOTHING_MS,
        )

    def process(
        self, trains: Audio, loudness: Audio, start: int, stop: int, settings: VocoderSettings
    ) -> None:
        """Fill those frames of `trains` with unit power, and of `loudness` with how loud they should be."""
        slopes = (self._frame_ms / settings.attack_ms, self._frame_ms / settings.release_ms)
        detune_cents, spread = self._width * settings.detune_cents, self._width * settings.spread
        _render(self._bank, slopes, detune_cents, spread, trains, start, loudness[start:stop])


@pinned_kernel
def _render(
    bank: _Bank,
    slopes: tuple[float, float],
    detune_cents: float,
    spread: float,
    trains: Audio,
    start: int,
    loudness: Audio,
) -> None:
    frames, active = len(loudness), 0
    bank.power[:frames] = bank.sounding[:frames] = 0
    for index in range(VOICES):
        if bank.voices[index]["gate"] or bank.voices[index]["envelope"] > 0:
            active |= 1 << index
            _shape_level(bank, index, frames, *slopes)
    for n in range(frames):
        loudness[n] = np.sqrt(bank.power[n] / max(np.float32(1), bank.sounding[n]))
    for index in range(VOICES):
        if active >> index & 1:
            _add_voice(bank, index, frames, detune_cents, spread)
    for lane in range(len(trains)):
        due = bank.pending[lane]
        copy(due[:frames], trains[lane, start:])
        copy(due[frames : frames + _TAPS], due)
        due[_TAPS : frames + _TAPS] = 0


@kernel
def _shape_level(bank: _Bank, index: int, frames: int, attack: float, release: float) -> None:
    voice, level, power, count = bank.voices[index], bank.levels[index], bank.power, bank.sounding
    envelope, gain, smoothing = voice["envelope"], voice["gain"], bank.smoothing
    slope = attack if voice["gate"] else -(max(release, smoothing / 4) if voice["hushed"] else release)
    change = voice["wanted_gain"] - gain
    if voice["gate"] and envelope == 1 and abs(change) < 1e-12:  # as a held note nearly always is
        held = np.float32(gain)
        for n in range(frames):
            level[n], power[n], count[n] = held, power[n] + held * held, count[n] + np.float32(1)
        return
    for n in range(frames):
        straight = min(1.0, envelope + slope * (n + 1))
        straight = straight if straight > 1e-9 else 0.0  # or rounding would choose the last frame
        curved = straight * straight * (3 - 2 * straight)
        level[n] = curved * (gain + min(smoothing * (n + 1), max(-smoothing * (n + 1), change)))
        power[n] += level[n] * level[n]
        count[n] += curved * curved
    envelope = min(1.0, envelope + slope * frames)
    voice["envelope"] = envelope if envelope > 1e-9 else 0.0
    voice["gain"] += min(smoothing * frames, max(-smoothing * frames, change))


@kernel
def _add_voice(bank: _Bank, index: int, frames: int, detune_cents: float, spread: float) -> None:
    voice, level = bank.voices[index], bank.levels[index]
    ratio, copy_gain = 2 ** (detune_cents / 1200), _COPY_GAIN * min(1.0, detune_cents / _FULL_COPY_CENTS)
    ratios, gains = (1.0, 1 / ratio, ratio), (1.0, copy_gain, copy_gain)
    pans, total_power = (spread * voice["pan"], -spread, spread), 1 + 2 * copy_gain * copy_gain
    for which in range(3 if copy_gain else 1):
        step, bend, gliding = voice["step"], voice["bend"], voice["glide_frames"]
        phase, bending, n = voice["phase"][which], abs(voice["wanted_bend"] - bend) > 1e-12, 0
        while n < frames:
            is_steady = not (gliding or bending)
            if gliding:
                step, gliding = step * voice["glide_ratio"], gliding - 1
            bend += bank.smoothing * (voice["wanted_bend"] - bend)
            cycles = min(0.5, step * bend * ratios[which])
            leap = min(frames - n, max(1, int(np.ceil((1 - phase) / cycles)))) if is_steady else 1
            phase, n = phase + leap * cycles, n + leap
            if phase >= 1:
                phase -= 1
                if level[n - 1] > 1e-12 and cycles < 0.5:
                    share = level[n - 1] / np.sqrt(bank.power[n - 1] * cycles * total_power)
                    _add_impulse(bank, n - 1, phase / cycles, gains[which] * share, pans[which])
        voice["phase"][which] = phase
    voice["step"], voice["bend"], voice["glide_frames"] = step, bend, gliding


@kernel
def _add_impulse(bank: _Bank, frame: int, late: float, height: float, pan: float) -> None:
    """Add an impulse that fell `late` (0 to 1) of a frame before `frame`."""
    row, lanes = min(int(late * _PHASES), _PHASES - 1), len(bank.pending)
    earlier, later, between = bank.table[row], bank.table[row + 1], late * _PHASES - row
    for lane in range(lanes):
        target, gain = bank.pending[lane], height * (1.0 if lanes == 1 else np.sqrt(1 + (2 * lane - 1) * pan))
        for tap in range(0, _TAPS, WIDTH):
            impulse = load(earlier, tap) + between * (load(later, tap) - load(earlier, tap))
            store(target, frame + tap, load(target, frame + tap) + gain * impulse)
