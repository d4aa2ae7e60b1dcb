"""The network as a stream at any rate. The spectral result stands in where it is late, or drops a singer."""

import math
from collections import deque
from functools import partial

import numpy as np

from effects.core.audio import Audio, Doubles, Records, silence
from effects.core.block import StreamSpec
from effects.core.kernel import kernel
from effects.core.worker import Runner, Task, Worker
from effects.dsp.delay import DelayLine
from effects.dsp.fifo import Fifo
from effects.dsp.resample import Resampler
from effects.speech.deep_filter import DELAY_FRAMES, HOP_FRAMES, RATE_HZ, DeepFilter

_LATENCY_S = 0.06  # the network's own 40 ms, and time for its thread
_MOST_BACKLOG_HOPS = 8
_WARN_AT_LATE_HOPS = 20
# A note is dropped if this little is left of it, or a held one. The highs, where clatter lies, do not count.
_NOTE_MS, _DROPPED_SHARE, _HELD_MS, _HELD_SHARE, _VOICE_HZ = 70.0, 0.4, 200.0, 0.7, 600.0
_LEVEL_MS, _GUARD_RISE_MS, _GUARD_HOLD_MS, _GUARD_FALL_MS, _JOIN_MS = 20.0, 10.0, 60.0, 60.0, 3.0
_STATE = np.dtype(
    [(name, "f8") for name in ("frame_ms", "own_power", "other_power", "hold_ms", "guard", "trust")]
)


class NeuralSuppressor:
    def __init__(self, spec: StreamSpec, stand_in_latency_frames: int) -> None:
        rate, channels = spec.sample_rate, spec.channels
        self._rate, self._network = rate, DeepFilter(channels)
        self._runner = Worker(is_urgent=True) if spec.live else Runner()
        # One more channel comes back, which is 1 where the network answered in time.
        self._up, self._down = Resampler(rate, RATE_HZ, channels), Resampler(RATE_HZ, rate, channels + 1)
        own_s = (DELAY_FRAMES + HOP_FRAMES + self._down.lookahead_frames) / RATE_HZ
        self.latency_frames = max(
            int(_LATENCY_S * rate), math.ceil(own_s * rate) + self._up.lookahead_frames + 2
        )
        self._waiting, self._ready = Fifo(channels), Fifo(channels + 1, self.latency_frames)
        self._tasks: deque[Task | None] = deque()
        self._unfinished: deque[Task] = deque()
        self._hops_to_skip, self._late_hops = DELAY_FRAMES // HOP_FRAMES, 0
        self._stand_in = DelayLine(channels, self.latency_frames - stand_in_latency_frames)
        self._states, self._gaps = np.zeros(1, _STATE), np.zeros(channels, np.float32)
        self._lows = np.zeros((channels, 2, 2))
        self._states[0]["frame_ms"] = 1000 / rate

    @property
    def keeps_up(self) -> bool:
        return self._late_hops < _WARN_AT_LATE_HOPS

    def process(self, audio: Audio, stand_in: Audio, note_ms: Audio) -> Audio:
        """`note_ms` is not delayed, so the guard is up by the time that a note comes out."""
        frames = audio.shape[1]
        self._runner.begin_block(frames / self._rate)
        self._waiting.push(self._up.process(audio))
        while len(self._waiting) >= HOP_FRAMES:
            self._submit(self._waiting.pop(HOP_FRAMES))
            if self._unfinished and len(self._unfinished) > _MOST_BACKLOG_HOPS // 2:
                self._collect(frames)  # a long block is no backlog
        self._collect(frames)
        result = self._stand_in.process(stand_in).copy()
        _blend(self._states, self._gaps, self._lows, self._ready.pop(frames), note_ms[0], result)
        return result

    def _submit(self, hop: Audio) -> None:
        while self._unfinished and self._unfinished[0].future.done():
            self._unfinished.popleft()
        if len(self._unfinished) < _MOST_BACKLOG_HOPS:
            self._unfinished.append(task := self._runner.submit(partial(self._network.process, hop)))
            self._tasks.append(task)
        else:
            self._tasks.append(None)

    def _collect(self, frames: int) -> None:
        """Take results only as they are needed, to give each all the time there is."""
        while len(self._ready) < frames and self._tasks:
            task = self._tasks.popleft()
            if self._hops_to_skip:
                self._hops_to_skip -= 1
                continue
            marked = silence(len(self._gaps) + 1, HOP_FRAMES)
            if task and (cleaned := self._runner.result(task)) is not None:
                marked[:-1], marked[-1] = cleaned, 1
            else:
                self._late_hops += 1
            self._ready.push(self._down.process(marked))


@kernel
def _blend(states: Records, gaps: Audio, lows: Doubles, marked: Audio, note_ms: Audio, result: Audio) -> None:
    """Move `result`, the stand-in, to the network's. `gaps` is how far, and dies away if that is late."""
    state = states[0]
    frame_ms = state["frame_ms"]
    level_share, join_share = frame_ms / _LEVEL_MS, frame_ms / _JOIN_MS
    low_share = 1 - np.exp(-2 * np.pi * _VOICE_HZ * frame_ms / 1000)
    for n in range(result.shape[1]):
        if not marked[-1, n] > 0.99:
            state["trust"] = 0.0
            for channel in range(len(result)):
                gaps[channel] *= (1 - join_share) * (abs(gaps[channel]) > 1e-12)
                result[channel, n] += gaps[channel]
            continue
        own = other = 1e-20
        for channel in range(len(result)):
            own += _low(lows[channel, 0], marked[channel, n], low_share) ** 2
            other += _low(lows[channel, 1], result[channel, n], low_share) ** 2
        state["own_power"] += level_share * (own - state["own_power"])
        state["other_power"] += level_share * (other - state["other_power"])
        least_share = _HELD_SHARE if note_ms[n] > _HELD_MS else _DROPPED_SHARE
        is_guarded = note_ms[n] > _NOTE_MS and state["own_power"] < least_share * state["other_power"]
        state["hold_ms"] = _GUARD_HOLD_MS if is_guarded else max(0.0, state["hold_ms"] - frame_ms)
        step = frame_ms / (_GUARD_RISE_MS if state["hold_ms"] else -_GUARD_FALL_MS)
        state["guard"] = min(1.0, max(0.0, state["guard"] + step))
        state["trust"] = min(1.0, state["trust"] + join_share)
        for channel in range(len(result)):
            gaps[channel] = (marked[channel, n] - result[channel, n]) * state["trust"] * (1 - state["guard"])
            result[channel, n] += gaps[channel]


@kernel
def _low(poles: Doubles, sample: float, share: float) -> float:
    poles[0] += share * (sample - poles[0]) + 1e-25
    poles[1] += share * (poles[0] - poles[1])
    return float(poles[1])
