"""Values that change along the timeline."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from bridge.chain.chain import Chain
from bridge.chain.node import Node
from bridge.remix.times import span_of
from effects.core.audio import Doubles
from effects.core.errors import InputError
from effects.core.parameters import Number, Parameter
from effects.core.ramp import RAMP_MS
from effects.music.tempo_map import TempoMap

_STEP_S = 0.01


class Curve(NamedTuple):
    """Numbers move in straight lines from point to point; switches, choices and note values step."""

    times_s: Doubles
    values: Doubles | list[Any]
    """An array for numbers, and a list for what steps."""

    @classmethod
    def checked(cls, points: object, declaration: Parameter[Any], tempo_map: TempoMap) -> "Curve":
        if not declaration.live:
            raise InputError(f"{declaration.name} is fixed while playing. Set it once instead.")
        if not (
            isinstance(points, list)
            and points
            and all(isinstance(each, list) and len(each) == 2 for each in points)
        ):
            raise InputError("points must be pairs of seconds and value, as in [[0, -12], [4, 0]].")
        times_s = np.array(
            [span_of(time, "a point's time", is_place=True).end_s(tempo_map) for time, _ in points]
        )
        if (np.diff(times_s) < 0).any():
            raise InputError("points must be in order of time. Sort them.")
        values = [declaration.note_value_in(value) or declaration.check(value) for _, value in points]
        if isinstance(declaration, Number) and not any(isinstance(value, str) for value in values):
            return cls(times_s, np.maximum(np.array(values, float), declaration.low))
        return cls(times_s, values)

    def along(self, times_s: Doubles) -> Doubles:
        return np.asarray(np.interp(times_s, self.times_s, self.values))

    def at(self, time_s: float) -> Any:
        if isinstance(self.values, np.ndarray):  # effects ramp to each value, so ask that far ahead
            return float(np.interp(time_s + RAMP_MS / 1000, self.times_s, self.values))
        return self.values[max(0, int(np.searchsorted(self.times_s, time_s + 1e-9)) - 1)]


class Lane(NamedTuple):
    node: Node
    parameter: str
    curve: Curve


class Automation:
    """Moves a running chain's parameters, each in time with the audio that passes its node."""

    def __init__(self, chain: Chain, lanes: Sequence[Lane], sample_rate: int) -> None:
        self._lanes = [(lane, chain.delay_to(lane.node, lane.parameter) or 0) for lane in lanes]
        self._sample_rate = sample_rate
        self._step = round(_STEP_S * sample_rate)

    def pieces(self, start: int, stop: int) -> Iterator[tuple[int, int]]:
        """Cut those frames where values change. Each piece's values are set before it is yielded."""
        while start < stop:
            values = self._values(start)
            for (lane, _), value in zip(self._lanes, values, strict=True):
                lane.node.set(lane.parameter, value)
            end = start + self._step - start % self._step if self._lanes else stop
            while end < stop and self._values(end) == values:
                end += self._step
            yield start, min(end, stop)
            start = end

    def _values(self, frame: int) -> list[Any]:
        return [lane.curve.at((frame - delay) / self._sample_rate) for lane, delay in self._lanes]
