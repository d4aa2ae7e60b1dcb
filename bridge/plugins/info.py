"""What is known of a plug-in without loading it again."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from effects.core.errors import InputError

LV2_PRESET = -1
"""The index of the parameter that we add to an LV2, to choose among its presets."""
NO_PRESET = "Initial"


@dataclass(frozen=True)
class PluginInfo:
    path: Path
    part: str = ""
    """Which plug-in of a file that holds several. For an LV2, always its URI."""
    name: str = ""
    maker: str = ""
    is_instrument: bool = False
    takes_notes: bool = False
    takes_side_chain: bool = False
    seems_to_ignore_side_chain: bool = False
    channels: list[int] = field(default_factory=list)
    latency_frames: int = 0
    parameters: list[dict[str, Any]] = field(default_factory=list)
    warm_up_s: float = 0.0
    """How long it is worth waiting for an instrument to sound after it is loaded."""
    restarts_clean: bool = False
    """Whether switching it off and on silences it. If not, each stream gets a new instance."""
    needs_whole_blocks: bool = False
    """Whether it goes wrong on a block that is shorter than the longest, as some convolvers do."""
    survives_closing: bool = False
    works_in_background: bool = False
    is_built_on_dpf: bool = False
    unique_id: str = ""
    """By which minihost finds a plug-in that a path alone does not."""
    library: str = ""
    """The file with an LV2's code."""
    ports: dict[str, list[int]] = field(default_factory=dict)
    """Of an LV2: which are its `main_inputs`, `side_chain_inputs` and `main_outputs`."""
    tempo_controls: list[list[float]] = field(default_factory=list)
    """The index, lowest and highest value of each parameter by which an LV2 asks for the tempo."""
    why_pedalboard: str = ""
    """Why minihost cannot host it, if pedalboard has to."""
    parts: list[str] = field(default_factory=list)
    """The plug-ins in a file that holds several. Nothing else is known of the file as a whole."""
    part_names: list[str] = field(default_factory=list)
    """Of an LV2 bundle, whose `parts` are URIs."""
    problem: str = ""
    """Why it cannot be used, with the remedy."""

    @property
    def is_lv2(self) -> bool:
        return self.path.suffix.lower() == ".lv2"

    @property
    def label(self) -> str:
        """The name that finds it."""
        return (self.name if self.is_lv2 else "") or self.part or self.path.stem

    def usable(self) -> "PluginInfo":
        if self.problem:
            which = f"{self.label} in {self.path}" if self.part else self.path
            raise InputError(f"the plug-in {which} cannot be used: {self.problem}")
        return self
