"""What the stems and the mix of a remix keep of their sources' metadata."""

from dataclasses import replace
from pathlib import Path

from bridge.files.metadata.model import Marker, Metadata
from bridge.files.metadata.wav import CHANNEL_NAMING_CHUNKS, FRAME_COUNTING_CHUNKS, without_chunks
from bridge.remix.timing import Clip


def of_stem(
    source: Metadata, clips: list[Clip], sample_rate: int, channels: int, path: Path, warnings: list[str]
) -> Metadata:
    """The markers that its clips play, and a tempo or key only if it still holds."""
    if not clips:
        return Metadata()
    first, untrue_tags, untrue_chunks = clips[0], list[str](), list[bytes]()
    if any(clip.timing.pinned for clip in clips):
        untrue_tags += ["bpm"]
    if any(clip.semitones for clip in clips):
        untrue_tags += ["key", "initialkey"]
    is_whole = len(clips) == 1 and _is_whole(first)
    if first.start_s or not is_whole or sample_rate != first.recording.sample_rate:
        untrue_chunks += FRAME_COUNTING_CHUNKS
    if channels != first.recording.channels:
        untrue_chunks += CHANNEL_NAMING_CHUNKS
    moved = source.delayed(first.start_s if is_whole else first.start_s - first.timing.from_s)
    metadata = replace(
        moved,
        markers=moved.markers if is_whole else [marker for clip in clips for marker in _played(source, clip)],
        tags={name: texts for name, texts in source.tags.items() if name not in untrue_tags},
        source_id="",
    )
    return without_chunks(metadata, tuple(untrue_chunks), path, warnings)


def of_mix(stems: list[Metadata]) -> Metadata:
    """Every marker; and the rest only from a sole tagged source, as a mash-up is none of its songs."""
    described = [replace(stem, markers=[], time_reference_s=None) for stem in stems]
    described = [stem for stem in described if stem != Metadata()] or [Metadata()]
    shared = {
        name: texts
        for name, texts in described[0].tags.items()
        if all(stem.tags.get(name) == texts for stem in described)
    }
    is_one = all(stem == described[0] for stem in described)
    markers = sorted({marker for stem in stems for marker in stem.markers})
    return replace(described[0] if is_one else Metadata(shared), markers=markers)


def _is_whole(clip: Clip) -> bool:
    changes = (clip.timing.from_s, clip.timing.pinned, clip.semitones, clip.fade_in_s, clip.fade_out_s)
    return not (any(changes) or clip.is_looped or clip.ends_in_cut)


def _played(source: Metadata, clip: Clip) -> list[Marker]:
    """In its first pass."""
    timing = clip.timing

    def moved_s(at_s: float) -> float:
        return min(clip.end_s, timing.remix_s(min(at_s, timing.to_s)))

    return [
        marker._replace(start_s=at_s, length_s=moved_s(marker.start_s + marker.length_s) - at_s)
        for marker in source.markers
        if timing.from_s <= marker.start_s < timing.to_s and (at_s := moved_s(marker.start_s)) < clip.end_s
    ]
