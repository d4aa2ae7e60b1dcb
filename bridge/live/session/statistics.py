"""Figures for a whole session, across restarts of its engine."""

from collections import Counter
from itertools import accumulate
from typing import Any

from bridge.live.messages import Status, StreamFormat


class Statistics:
    def __init__(self) -> None:
        self.restarts = 0
        self._loads: Counter[int] = Counter()
        self._callback_loads: Counter[int] = Counter()
        self._earlier_blocks = self._earlier_xruns = 0
        self._latest = Status()

    @property
    def xruns(self) -> int:
        """Every gap, that of a restart too."""
        return self._earlier_xruns + self._latest.xruns + self.restarts

    def add(self, status: Status) -> None:
        self._loads.update(status.loads)
        self._callback_loads.update(status.callback_loads)
        if status.blocks:  # a new engine answers before it plays
            self._latest = status

    def engine_restarted(self) -> None:
        self.restarts += 1
        self._earlier_blocks += self._latest.blocks
        self._earlier_xruns += self._latest.xruns
        self._latest = Status()

    def load(self, quantile: float) -> float:
        """The share of a block's time that this share of the callbacks stayed within."""
        return _quantile(self._loads, quantile)

    def as_json(self, format: StreamFormat) -> dict[str, Any]:
        status, frame_ms = self._latest, 1000 / format.sample_rate
        return {
            "backend": format.backend,
            "sample_rate": format.sample_rate,
            "block_frames": status.block_frames,
            "blocks": self._earlier_blocks + status.blocks,
            "xruns": self.xruns,
            "restarts": self.restarts,
            "latency_ms": round((status.chain_latency_frames + status.device_latency_frames) * frame_ms, 2),
            "chain_latency_ms": round(status.chain_latency_frames * frame_ms, 2),
            "load_p50": self.load(0.5),
            "load_p99": self.load(0.99),
            "load_max": self.load(1),
            "callback_load_p99": _quantile(self._callback_loads, 0.99),
        }


def _quantile(loads: Counter[int], quantile: float) -> float:
    thousandths, enough = sorted(loads), quantile * loads.total()
    counts = accumulate(loads[each] for each in thousandths)
    return next((each for each, count in zip(thousandths, counts, strict=True) if count >= enough), 0) / 1000
