"""Carries audio between two devices, whose rates may differ and whose clocks always do."""

import math
from collections import deque
from statistics import fmean, median

import numpy as np

from effects.core.audio import Audio, silence
from effects.dsp.resample import VariableResampler

_WINDOW_S = 0.25
_REHEARSED_WINDOWS = 3
_DRIFT_WINDOWS = 120
_MAX_DRIFT = 0.02
_FEWEST_STEPS = 5  # a stall spoils two, which the others must outvote
_LEAST_JITTER_S, _MOST_JITTERS = 0.0002, 8
# On top of the drift, the store is steered to its target by 1.7 cents at most.
_MAX_STEERING, _STEERING_PER_S = 0.001, 0.3
_MARGIN_S = 0.004
_REHEARSAL_TARGET_S, _MAX_TARGET_S = 0.05, 0.12
_MAX_TARGET_BLOCKS = 5  # a sound server takes its whole buffer at once
_MAX_GROWTH = 1.3
_RELAXING_S_PER_S = 0.0003
_MAX_EXCESS_S = 0.025
_MAX_PIECES = 2048


class DriftMeter:
    """Measures how much faster the source runs than the sink, as a share."""

    def __init__(self) -> None:
        self.drift = 0.0
        self._leads_s: list[float] = []
        self._steps_s: deque[float] = deque(maxlen=_DRIFT_WINDOWS)
        self._last_lead_s: float | None = None

    def add(self, lead_s: float) -> None:
        """`lead_s` is all that the source has given less all that the sink has played."""
        self._leads_s.append(lead_s)

    def end_window(self, window_s: float) -> None:
        lead_s, self._leads_s = fmean(self._leads_s), []
        if self._last_lead_s is not None:
            step_s = lead_s - self._last_lead_s
            if len(self._steps_s) >= _FEWEST_STEPS or abs(step_s) <= _MAX_DRIFT * window_s:
                self._steps_s.append(step_s)
        self._last_lead_s = lead_s
        agree = len(self._steps_s) >= 3 and np.ptp(self._steps_s) < _MOST_JITTERS * _LEAST_JITTER_S
        if len(self._steps_s) < _FEWEST_STEPS and not agree:
            return
        usual_s = median(self._steps_s)
        jitter_s = max(_LEAST_JITTER_S, median([abs(each - usual_s) for each in self._steps_s]))
        # A far larger step is sound that a device lost. What jitter could explain is left to steering.
        steps_s = [each for each in self._steps_s if abs(each - usual_s) <= _MOST_JITTERS * jitter_s]
        gained_s = sum(steps_s) - _limited(sum(steps_s), _MOST_JITTERS * jitter_s)
        self.drift = _limited(gained_s / (len(steps_s) * window_s), _MAX_DRIFT)


class DriftBuffer:
    """The source's thread calls `push` and the sink's `pull`, each with the time on one clock.

    It resamples just fast enough to keep a small store, which grows if the devices are irregular, and shrinks
    again. It first rehearses in silence, to learn how small that may be. If the store runs dry or piles up
    all the same, it fades across the gap and counts it.
    """

    def __init__(self, channels: int, source_hz: float, sink_hz: float) -> None:
        self.gaps = 0
        self.delay_s = 0.0
        self._source_hz, self._sink_hz = source_hz, sink_hz
        self._pieces: deque[tuple[Audio, float]] = deque(maxlen=_MAX_PIECES)
        self._resampler = VariableResampler(channels, source_hz / sink_hz)
        self._meter = DriftMeter()
        self._last_block = silence(channels, 0)
        self._pushed_s = math.nan
        self._piece_s = self._lead_s = self._window_s = self._swing_s = 0.0
        self._target_s = _REHEARSAL_TARGET_S
        self._max_target_s = _MAX_TARGET_S
        self._speed = 1.0
        self._windows = 0
        self._is_flowing = False
        self._levels_s: list[float] = []
        self._least_spare_s = math.inf

    def push(self, audio: Audio, now_s: float) -> None:
        self._pieces.append((audio, now_s))

    def pull(self, frames: int, now_s: float) -> Audio:
        while self._pieces:
            audio, self._pushed_s = self._pieces.popleft()
            self._resampler.add(audio)
            self._lead_s += audio.shape[1] / self._source_hz
            self._piece_s = max(self._piece_s, audio.shape[1] / self._source_hz)
        if math.isnan(self._pushed_s):
            return silence(len(self._last_block), frames)
        block_s = frames / self._sink_hz
        self._max_target_s = max(self._max_target_s, _MAX_TARGET_BLOCKS * block_s)
        if not self._windows:
            self._target_s = max(_REHEARSAL_TARGET_S, _MAX_TARGET_BLOCKS * block_s)
        # Counting what the source has caught since its last push frees a level of the beat between the two.
        unpushed_s = now_s - self._pushed_s
        self._lead_s -= block_s
        self._meter.add(self._lead_s + unpushed_s)
        block = self._next_block(frames, unpushed_s)
        self._window_s += block_s
        if self._window_s >= max(_WINDOW_S, _MAX_TARGET_BLOCKS * block_s):
            self._end_window()
        return block

    def _next_block(self, frames: int, unpushed_s: float) -> Audio:
        if self._is_flowing and self._spare_s(frames) < 0:
            self._break_off()
            self._target_s = min(self._max_target_s, _MAX_GROWTH * self._target_s)
        resumes = not self._is_flowing
        if resumes and (self._last_block.size or not self._trim(frames, unpushed_s)):
            return self._fade_out(frames)
        self._is_flowing = True
        self._levels_s.append(self._spare_s(frames) + unpushed_s)
        self._least_spare_s = min(self._least_spare_s, self._spare_s(frames))
        block = self._resampler.take(frames, self._speed)
        if self._windows < _REHEARSED_WINDOWS:
            return np.zeros_like(block)
        self._last_block = block * np.linspace(0, 1, frames, dtype=np.float32) if resumes else block
        return self._last_block

    def _spare_s(self, frames: int) -> float:
        """What the store would have left after a block."""
        return self._resampler.stored_frames / self._source_hz - self._speed * frames / self._sink_hz

    def _trim(self, frames: int, unpushed_s: float) -> bool:
        """Cut the store down to its target. False if it has not reached that."""
        excess_s = self._spare_s(frames) - max(_MARGIN_S, self._target_s + self._swing_s - unpushed_s)
        if excess_s >= 0:
            self._resampler.drop(excess_s * self._source_hz)
        return excess_s >= 0

    def _break_off(self) -> None:
        self.gaps += self._last_block.size > 0  # unless nothing was heard yet
        self._is_flowing = False
        self._levels_s, self._least_spare_s = [], math.inf

    def _fade_out(self, frames: int) -> Audio:
        """The last block again, backwards so that it joins on without a click; after that, silence."""
        tail, self._last_block = self._last_block[:, ::-1][:, :frames], self._last_block[:, :0]
        block = silence(len(tail), frames)
        block[:, : tail.shape[1]] = tail * np.linspace(1, 0, tail.shape[1], dtype=np.float32)
        return block

    def _end_window(self) -> None:
        self._meter.end_window(self._window_s)
        self._windows += 1
        if self._levels_s:
            self._steer()
        self._window_s = self._piece_s = 0.0
        self._levels_s, self._least_spare_s = [], math.inf

    def _steer(self) -> None:
        lowest_s, highest_s, self.delay_s = min(self._levels_s), max(self._levels_s), median(self._levels_s)
        # The deepest dip that was seen, or that will be once the source's pushes come just after the pulls.
        needed_s = self.delay_s - min(self._least_spare_s, lowest_s - self._piece_s) + _MARGIN_S
        if self._windows > _REHEARSED_WINDOWS:  # one stall of the whole computer must not set the pace
            relaxed_s = self._target_s - _RELAXING_S_PER_S * self._window_s
            needed_s = min(max(needed_s, relaxed_s), _MAX_GROWTH * self._target_s)
        if self._windows >= _REHEARSED_WINDOWS:
            self._target_s = min(self._max_target_s, needed_s)
        self._swing_s = min(highest_s - self.delay_s, self._target_s)
        steering = _limited(_STEERING_PER_S * (self.delay_s - self._target_s), _MAX_STEERING)
        self._speed = 1 + self._meter.drift + steering
        if self._windows == _REHEARSED_WINDOWS or lowest_s > self._target_s + self._swing_s + _MAX_EXCESS_S:
            self._break_off()


def _limited(value: float, limit: float) -> float:
    return max(-limit, min(limit, value))
