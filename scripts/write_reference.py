"""Writes the manual's generated pages: docs/parameters.md and docs/factory-presets.md."""

from pathlib import Path
from typing import Any

import numpy as np

from bridge import load_preset
from bridge.chain.catalogue import catalogue
from bridge.chain.node import Node
from bridge.presets.document import Document
from bridge.presets.locate import factory_folder
from bridge.presets.plan import Plan
from effects.core.block import StreamSpec
from effects.core.parameters import Integer, Number, Parameter
from effects.pitch.track import TRACKERS
from effects.separation.registry import MODELS

DOCS = Path(__file__).parents[1] / "docs"
RATE = 48000
PARAMETERS = """# Effects and their parameters

`vocalboard effects NAME` shows the same in a terminal. A parameter that is "fixed while playing" cannot be
tied to a controller, and changing it restarts its effect. "Learnt" is the range that
[MIDI learn](presets.md#controllers) gives a controller, where that is not the whole. A time or a rate may be
a [note value](tempo.md#note-values).
`scripts/write_reference.py` writes this page.
"""
PRESETS = """# Factory presets

Choose one in the app or the VST3, or name it after `-p`. [Presets](presets.md) says how to make your own.

- **Keys** are notes from a MIDI keyboard, the app's keys, a MIDI file or typed chords. Where they are
  needed, the effect has nothing to play without them.
- **Model** is a [neural model](voice.md#the-models) that must be installed first.
- **Latency** is the preset's own, live at 48 kHz. Your audio devices add theirs. A rendered file has none.

`scripts/write_reference.py` writes this page.

| Preset | What it does | Keys | Model | Latency |
| --- | --- | --- | --- | --- |
"""


def learnt_range(parameter: Parameter[Any]) -> str:
    if not (parameter.live and isinstance(parameter, Number | Integer)):
        return ""
    low, high = parameter.musical
    return "" if (low, high) == (parameter.low, parameter.high) else f" Learnt: {low:g} to {high:g}."


def section(title: str, summary: str, parameters: dict[str, Parameter[Any]]) -> str:
    rows = [
        f"| `{name}` | `{each.shown_default}` | {each.description}{learnt_range(each)} |\n"
        for name, each in parameters.items()
    ]
    table = "\n| Parameter | Default | Meaning |\n| --- | --- | --- |\n" + "".join(rows) if rows else ""
    return f"\n## {title}\n\n{summary}.\n{table}"


def parameter_reference() -> str:
    sections = [section("Every node", "These belong to an effect's place in the chain", Node.parameters())]
    for name, entry in catalogue().items():
        sections.append(section(f"{name} ({entry.maker})", entry.summary, entry.parameters))
    for name, tracker in TRACKERS.items():
        sections.append(
            section(f"Pitch method `{name}`", "For `track_pitch` and `pitch --set`", tracker.parameters())
        )
    return PARAMETERS + "".join(sections)


def needs_keys(path: Path) -> bool:
    """Whether it complains when it is sung to, and a key ends the complaint."""
    voice = (0.3 * (np.arange(RATE // 2) * 120 / RATE % 1 - 0.5)).astype(np.float32)

    def warnings(*midi: tuple[bytes, float]) -> set[str]:
        chain = load_preset(path)
        chain(voice, RATE, reset=False, midi=midi)
        return set(chain.warnings())

    return bool((without := warnings()) and without - warnings((bytes([0x90, 48, 100]), 0.0)))


def models(plan: Plan) -> str:
    methods = {node.value("method") for node in plan.walk() if "method" in node.recipe.declarations}
    return ", ".join(f"`{method}`" for method in MODELS if method in methods) or "None"


def preset_row(path: Path) -> str:
    plan, chain = Document.read(path).plan, load_preset(path)
    keys = "No"
    if any(node.recipe.takes_notes for node in plan.walk()):
        keys = "Needed" if needs_keys(path) else "Optional"
    chain.start(StreamSpec(RATE, chain.preferred_channels, live=True))
    latency = f"{1000 * chain.latency_samples / RATE:.0f} ms"
    return f"| `{path.stem}` | {plan.description} | {keys} | {models(plan)} | {latency} |\n"


def preset_table() -> str:
    paths = sorted(factory_folder().glob("*.toml"), key=lambda path: path.stem)
    return PRESETS + "".join(map(preset_row, paths))


PAGES = {"parameters.md": parameter_reference, "factory-presets.md": preset_table}

if __name__ == "__main__":
    for name, write in PAGES.items():
        (DOCS / name).write_text(write(), encoding="utf-8")
