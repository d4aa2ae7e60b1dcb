"""The upmixer's matrix: how much of each component each channel gets."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from effects.core.audio import Audio
from effects.core.errors import InputError, match_name
from effects.core.parameters import Number, Parameter
from effects.core.speakers import LAYOUTS

Weights = Mapping[str, Sequence[float]]

_GROUPS = {"front": ("FL", "FR"), "centre": ("FC",), "surround": ("BL", "BR", "SL", "SR")}
_NAMES = (*_GROUPS, *LAYOUTS["7.1"])
# Harmonic, percussive, residual. For each, front² + surround² / 2 = 1, so that a fold-down keeps its level.
_FRONT, _SURROUND = (0.99, 0.8, 0.78), (0.2, 0.85, 0.885)
_LFE = (0.316, 0.316, 0.316)  # players raise this channel by 10 dB
_WEIGHT = Number(1, 0, 4, "").named("a weight")


class WeightTable(Parameter[Weights]):
    """Rows of three weights, by channel or group of channels."""

    def __init__(self, help: str) -> None:
        super().__init__({}, help, live=False)

    @property
    def allowed(self) -> str:
        return f"a table such as {{surround = [0, 1, 1]}}, with rows from {', '.join(_NAMES)}"

    def check(self, value: object) -> Weights:
        if not isinstance(value, Mapping | None):
            raise self._refusal(value)
        table = {}
        for name, row in (value or {}).items():
            if not isinstance(row, list | tuple | np.ndarray) or len(row) != 3:
                raise InputError(f"{self.name}.{name} must be three numbers: harmonic, percussive, residual.")
            table[match_name(name, _NAMES, "channel")] = [_WEIGHT.check(each) for each in row]
        return table

    def parse(self, text: str) -> Weights:
        rows = re.findall(r"([A-Za-z]+)\s*[=:]([^A-Za-z]*)", text)
        if not rows and text.strip("{} "):
            raise self._refusal(text)
        return self.check({name: [*map(_WEIGHT.parse, re.findall(r"[-\d.]+", row))] for name, row in rows})


def weight_matrix(layout: str, overrides: Weights) -> Audio:
    """(channels, 3). A channel's own row comes before its group's."""
    rows: dict[str, Any] = dict.fromkeys(_GROUPS["surround"], _SURROUND) | {"LFE": _LFE}
    rows |= dict.fromkeys(("FL", "FR", "FC"), (1, 1, 1) if layout == "stereo" else _FRONT)
    for name in _NAMES:
        if name in overrides:
            rows |= dict.fromkeys(_GROUPS.get(name, (name,)), overrides[name])
    return np.array([rows[name] for name in LAYOUTS[layout]], np.float32)
