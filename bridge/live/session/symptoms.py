"""Watches the engine's figures for trouble that the user can mend."""

from collections import deque
from collections.abc import Iterator

from bridge.live.advice import advice
from bridge.live.messages import Status

_DEAD_INPUT_S = 3.0
_MANY_DROPOUTS, _WITHIN_S, _REPEAT_S = 3, 20.0, 120.0
_HEAVY_LOAD = 0.7
_LARGEST_BLOCK_FRAMES = 4096


class Symptoms:
    """For one run of an engine. Time is the sound played."""

    def __init__(self, sample_rate: int, *, expects_input: bool, in_daw: bool = False) -> None:
        self._in_daw = in_daw
        self.hints: list[str] = []
        self._sample_rate = sample_rate
        self._awaits_input = expects_input
        self._xruns = 0
        self._dropouts_s: deque[float] = deque(maxlen=_MANY_DROPOUTS)
        self._heavy_polls: deque[bool] = deque(maxlen=30)
        self._advised_s = -_REPEAT_S

    def warnings(self, status: Status) -> Iterator[str]:
        now_s = status.frames / self._sample_rate
        self._awaits_input = self._awaits_input and not status.input_peak
        if not self._awaits_input:
            self.hints = []
        elif now_s > _DEAD_INPUT_S and not self.hints:
            self.hints = [f"the input gives only zeros. {advice().allow_microphone}"]
            yield from self.hints

        self._heavy_polls.append(max(status.callback_loads, default=0) / 1000 > _HEAVY_LOAD)
        new, self._xruns = status.xruns - self._xruns, status.xruns
        self._dropouts_s.extend([now_s] * min(new, _MANY_DROPOUTS))
        are_mounting = len(self._dropouts_s) == _MANY_DROPOUTS and now_s - self._dropouts_s[0] < _WITHIN_S
        if new and are_mounting and now_s - self._advised_s >= _REPEAT_S:
            self._advised_s = now_s
            yield f"the sound keeps dropping out. {self._remedy(status.block_frames)}"

    def _remedy(self, block_frames: int) -> str:
        if self._in_daw:
            return "Raise the DAW's buffer size, or take an effect out."
        larger = f"Play with --block {2 * block_frames}. " if block_frames < _LARGEST_BLOCK_FRAMES else ""
        if 2 * sum(self._heavy_polls) > len(self._heavy_polls):
            return f"The chain is too heavy for this computer. {larger}Failing that, take an effect out."
        return larger + advice().against_dropouts
