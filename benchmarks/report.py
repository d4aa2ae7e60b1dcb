"""Collects figures and prints them beside their targets."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any


@dataclass
class Report:
    corpus: Path
    plots: Path | None
    minutes: float
    missed: int = 0

    def heading(self, title: str) -> None:
        print(f"\n## {title}\n\n| Measure | Result | Target | Peer |\n| --- | --- | --- | --- |")

    def row(
        self, measure: str, value: float, digits: int = 1, *,
        at_least: float | None = None, at_most: float | None = None, peer: str = "",
    ) -> None:  # fmt: skip
        target, met = "", True
        if at_least is not None:
            target, met = f"≥ {round(at_least, digits):g}", value >= at_least
        if at_most is not None:
            target, met = f"≤ {round(at_most, digits):g}", value <= at_most
        self.missed += not met
        print(
            f"| {measure} | {value:.{digits}f} | {target}{'' if met else ', **missed**'} | {peer} |",
            flush=True,
        )

    def save(self, figure: Any, name: str) -> None:
        assert self.plots is not None
        self.plots.mkdir(parents=True, exist_ok=True)
        figure.savefig(self.plots / name, dpi=90)
