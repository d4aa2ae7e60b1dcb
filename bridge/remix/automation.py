"""Values that change along the timeline."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from bridge.chain.chain import Chain
from bridge.remix.times import Span, span_of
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

    def __repr__(self) -> str:
        """With every point, which numpy's leaves out."""
        return f"Curve({self.times_s.tolist()}, {np.asarray(self.values, object).tolist()})"

    def along(self, times_s: Doubles) -> Doubles:
        return np.asarray(np.interp(times_s, self.times_s, self.values))

    def at(self, time_s: float) -> Any:
        if isinstance(self.values, np.ndarray):  # effects ramp to each value, so ask that far ahead
            return float(np.interp(time_s + RAMP_MS / 1000, self.times_s, self.values))
        return self.values[max(0, int(np.searchsorted(self.times_s, time_s + 1e-9)) - 1)]


class Points(NamedTuple):
    """A curve as it is written, before its bars have a tempo."""

    target: str
    """ID.PARAMETER, or a fader's gain_db or pan."""
    places: list[Span]
    values: Doubles | list[Any]

    @classmethod
    def checked(cls, target: str, points: object, declaration: Parameter[Any]) -> "Points":
        if not declaration.live:
            raise InputError(f"{declaration.name} is fixed while playing. Set it once instead.")
        if not (
            isinstance(points, list)
            and points
            and all(isinstance(point, list) and len(point) == 2 for point in points)
        ):
            raise InputError("points must be pairs of seconds and value, as in [[0, -12], [4, 0]].")
        places = [span_of(time, "a point's time", is_place=True) for time, _ in points]
        values = [declaration.note_value_in(value) or declaration.check(value) for _, value in points]
        if isinstance(declaration, Number) and not any(isinstance(value, str) for value in values):
            return cls(target, places, np.maximum(np.array(values, float), declaration.low))
        return cls(target, places, values)

    def on(self, tempo_map: TempoMap) -> Curve:
        times_s = np.array([place.place_s(tempo_map) for place in self.places])
        if (np.diff(times_s) < 0).any():
            raise InputError("points must be in order of time. Sort them.")
        return Curve(times_s, self.values)


class Automation:
    """Moves a running chain's parameters, each in time with the audio that passes its node."""

    def __init__(self, chain: Chain, curves: Mapping[str, Curve], sample_rate: int) -> None:
        self._targets = [chain.locate(target) for target in curves]
        delays = (chain.delay_to(node, parameter) or 0 for node, parameter in self._targets)
        self._curves = list(zip(curves.values(), delays, strict=True))
        self._sample_rate = sample_rate
        self._step = round(_STEP_S * sample_rate)

    def pieces(self, start: int, stop: int) -> Iterator[tuple[int, int]]:
        """Cut those frames where values change. Each piece's values are set before it is yielded."""
        while start < stop:
            values = self._values(start)
            for (node, parameter), value in zip(self._targets, values, strict=True):
                node.set(parameter, value)
            end = start + self._step - start % self._step if self._curves else stop
            while end < stop and self._values(end) == values:
                end += self._step
            yield start, min(end, stop)
            start = end

    def _values(self, frame: int) -> list[Any]:
        return [curve.at((frame - delay) / self._sample_rate) for curve, delay in self._curves]
