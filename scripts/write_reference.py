"""Writes docs/parameters.md from the parameter declarations."""

from pathlib import Path
from typing import Any

from bridge.chain.catalogue import catalogue
from bridge.chain.node import Node
from effects.core.parameters import Parameter
from effects.pitch.track import TRACKERS

PAGE = Path(__file__).parents[1] / "docs" / "parameters.md"
INTRODUCTION = """# Effects and their parameters

`scripts/write_reference.py` writes this page from the declarations, as `vocalboard effects NAME` shows them.
A parameter that is fixed while playing starts its effect afresh when it changes, and takes no controller.
"""


def section(title: str, summary: str, parameters: dict[str, Parameter[Any]]) -> str:
    rows = [
        f"| `{name}` | `{each.shown_default}` | {each.description} |\n" for name, each in parameters.items()
    ]
    table = "\n| Parameter | Default | Meaning |\n| --- | --- | --- |\n" + "".join(rows) if rows else ""
    return f"\n## {title}\n\n{summary}.\n{table}"


def reference() -> str:
    sections = [section("Every node", "These belong to an effect's place in the chain", Node.parameters())]
    for name, entry in catalogue().items():
        sections.append(section(f"{name} ({entry.maker})", entry.summary, entry.parameters))
    for name, tracker in TRACKERS.items():
        sections.append(
            section(f"Pitch method `{name}`", "For `track_pitch` and `pitch --set`", tracker.parameters())
        )
    return INTRODUCTION + "".join(sections)


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8")
