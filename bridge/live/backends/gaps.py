"""Notices gaps that an audio system does not report, from when it asks for each block."""

import math
from collections import deque

_WINDOW_S = 0.25
_WINDOWS_KEPT = 6
# While it starts, a device asks in fits, and its first blocks have no input.
_SETTLING_S = 0.5
# A step below this, or below a block, may be jitter.
_SMALLEST_STEP_S = 0.003


class GapWatch:
    """Runs on the audio thread. Gaps within a quarter of a second count as one.

    A block's lag is the time on the clock less the sound played so far. The least lag is that of a full
    buffer, and a block that lags by more than the buffer holds came too late. Where a device waits for such a
    block, the least lag steps up for good, which shows a gap even if the buffer is smaller than was claimed.
    """

    def __init__(self, sample_rate: float, buffer_s: float) -> None:
        self._sample_rate = sample_rate
        self._buffer_s = buffer_s
        self._played_s = 0.0
        self._least_lags_s: deque[float] = deque(maxlen=_WINDOWS_KEPT)
        self._usual_spread_s = 0.0
        self._begin_window(_SETTLING_S)

    def finds_gap(self, asked_s: float, done_s: float, frames: int, reported: bool) -> bool:
        """Call for each block, with the clock at its start and its end, and whether the system saw a gap."""
        block_s, full_lag_s = frames / self._sample_rate, max(self._least_lags_s, default=math.inf)
        # A sound server may ask for more at a time than the buffer that it claims, and so has a larger one.
        slack_s = max(self._buffer_s - block_s, 1.5 * self._usual_spread_s + block_s)
        found = done_s - self._played_s - full_lag_s > slack_s or (reported and bool(self._least_lags_s))
        if self._window_ends_s - self._played_s <= _WINDOW_S + block_s:
            self._lags_s.append(asked_s - self._played_s)
        self._played_s += block_s
        if self._played_s >= self._window_ends_s:
            lags_s = sorted(self._lags_s)
            step_s = max(_SMALLEST_STEP_S, block_s)
            has_crept = lags_s[0] - min(self._least_lags_s, default=math.inf) > 3 * step_s
            found = found or lags_s[0] - full_lag_s > step_s or has_crept
            self._least_lags_s.append(lags_s[0])
            self._usual_spread_s = lags_s[len(lags_s) * 4 // 5] - lags_s[0]
            self._begin_window()
        if found:  # so measure afresh
            self._least_lags_s.clear()
            self._begin_window()
        return found

    def _begin_window(self, after_s: float = 0.0) -> None:
        self._lags_s: list[float] = []
        self._window_ends_s = self._played_s + after_s + _WINDOW_S
