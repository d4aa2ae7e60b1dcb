"""Measures Vocalboard beside its peers, and prints Markdown tables. Run it on an idle machine."""

import argparse
import importlib
import os
import sys
from pathlib import Path

SUITES = (
    "vocoder",
    "harmony",
    "speech",
    "rooms",
    "live",
    "load",
    "dropouts",
    "daw",
    "hpr",
    "pitch",
    "trainer",
    "analysis",
    "voice",
    "voice_classic",
    "voice_neural",
    "stems",
    "tempo",
    "host",
    "remix",
    "warp",
    "plugins",
    "panel",
    "app",
    "studio",
    "scale",
    "limits",
    "guards",
)


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("corpus", type=Path, help="the folder of recordings (see docs/benchmarks.md)")
    parser.add_argument("suites", nargs="*", metavar="SUITE", help=f"{', '.join(SUITES)} (default: all)")
    parser.add_argument("--plots", type=Path, metavar="DIR", help="also write pictures to look at")
    parser.add_argument("--minutes", type=float, default=10, help="the length of `dropouts` (default: 10)")
    parser.add_argument("--runs", type=int, default=5, help="of each other live figure (default: 5)")
    arguments = parser.parse_args()
    if unknown := set(arguments.suites) - set(SUITES):
        parser.error(f"no suite is called {', '.join(unknown)}")
    if not (arguments.corpus / "speech").is_dir():
        parser.error(f"{arguments.corpus} is not the corpus. Name its folder first, and then any suites")
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ[name] = "1"  # speeds are for one core

    from benchmarks.report import Report

    report = Report(arguments.corpus, arguments.plots, arguments.minutes, arguments.runs)
    for suite in arguments.suites or SUITES:
        report.heading(suite)
        importlib.import_module(f"benchmarks.{suite}").run(report)
    return 1 if report.missed else 0


if __name__ == "__main__":
    sys.exit(main())
