"""Collects figures and prints them beside their targets."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import Any


@dataclass
class Report:
    corpus: Path
    plots: Path | None
    minutes: float
    runs: int
    """How often each live figure is measured."""
    missed: int = 0

    def heading(self, title: str) -> None:
        print(f"\n## {title}\n\n| Measure | Result | Target | Peer |\n| --- | --- | --- | --- |")

    def row(
        self, measure: str, value: float | Sequence[float], digits: int = 1, *,
        at_least: float | None = None, at_most: float | None = None, peer: str = "",
    ) -> None:  # fmt: skip
        """Of several runs' values, the median is judged, and their range is shown beside it."""
        target, met, spread = "", True, ""
        if isinstance(value, Sequence):
            value, spread = median(value), f" ({min(value):.{digits}f} to {max(value):.{digits}f})"
        if at_least is not None:
            target, met = f"≥ {round(at_least, digits):g}", value >= at_least
        if at_most is not None:
            target, met = f"≤ {round(at_most, digits):g}", value <= at_most
        self.missed += not met
        print(
            f"| {measure} | {value:.{digits}f}{spread} | {target}{'' if met else ', **missed**'} | {peer} |",
            flush=True,
        )

    def save(self, figure: Any, name: str) -> None:
        assert self.plots is not None
        self.plots.mkdir(parents=True, exist_ok=True)
        figure.savefig(self.plots / name, dpi=90)
