"""What the stems and the mix of a remix keep of their sources' metadata."""

from dataclasses import replace
from pathlib import Path

from bridge.files.metadata.model import Metadata
from bridge.files.metadata.wav import CHANNEL_NAMING_CHUNKS, FRAME_COUNTING_CHUNKS, without_chunks
from bridge.remix.sources import Source


def of_stem(
    source: Source, start_s: float, sample_rate: int, channels: int, path: Path, warnings: list[str]
) -> Metadata:
    has_moved = start_s > 0 or source.is_arranged or sample_rate != source.sample_rate
    untrue = FRAME_COUNTING_CHUNKS * has_moved + CHANNEL_NAMING_CHUNKS * (channels != source.channels)
    return replace(without_chunks(source.metadata.delayed(start_s), untrue, path, warnings), source_id="")


def of_mix(stems: list[Metadata]) -> Metadata:
    """Every marker; and the rest only from a sole tagged source, as a mash-up is none of its songs."""
    described = [replace(each, markers=[], time_reference_s=None) for each in stems]
    described = [each for each in described if each != Metadata()] or [Metadata()]
    shared = {
        name: texts
        for name, texts in described[0].tags.items()
        if all(each.tags.get(name) == texts for each in described)
    }
    is_one = all(each == described[0] for each in described)
    markers = sorted({marker for each in stems for marker in each.markers})
    return replace(described[0] if is_one else Metadata(shared), markers=markers)
