"""Cuts a stem into the items of a track, which between them play all of its sound."""

from bisect import bisect_left
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bridge.daw.project import Project, Stem
from bridge.files.reader import AudioReader

_SILENCE = 1e-6
"""-120 dBFS."""
_SHORTEST_SILENCE_S = 0.02


class Item(NamedTuple):
    """Plays the stem from `start_s`, at that same time in the project."""

    start_s: float
    end_s: float


class _Span(NamedTuple):
    """In frames, so that a DAW has no need to resample."""

    start: int
    end: int


def items_of(stem: Stem, project: Project) -> list[Item]:
    """One for each clip, lengthened over what the effects add. Clips that start together share one."""
    rate = project.sample_rate
    clips = _clips_in_frames(stem, rate, round(project.duration_s * rate))
    if not clips:
        return [Item(0.0, project.duration_s)]
    sounds = _sounds(stem.path, round(_SHORTEST_SILENCE_S * rate))
    spans = [clips[0]._replace(start=min(clips[0].start, sounds[0].start)) if sounds else clips[0]]
    for clip in clips[1:]:
        before, start = spans.pop(), clip.start
        # A filter can ring ahead of a clip. That sound belongs to it, and not to the item before.
        sound = _last_sound_before(start, sounds)
        if sound.start > before.end and sound.end >= start:
            start = sound.start
        end = min(start, max(before.end, _last_sound_before(start, sounds).end))
        spans += [_Span(before.start, end), _Span(start, max(clip.end, before.end))]
    if sounds:
        spans[-1] = spans[-1]._replace(end=max(spans[-1].end, sounds[-1].end))
    return [Item(start / rate, end / rate) for start, end in spans]


def _clips_in_frames(stem: Stem, sample_rate: int, frames: int) -> list[_Span]:
    """Those that lie in the project, in order, and each with a start of its own."""
    ends: dict[int, int] = {}
    for start_s, end_s in stem.clips:
        start, end = max(0, round(start_s * sample_rate)), min(frames, round(end_s * sample_rate))
        if end > start:
            ends[start] = max(end, ends.get(start, 0))
    return [_Span(start, end) for start, end in sorted(ends.items())]


def _sounds(path: Path, shortest_silence_frames: int) -> list[_Span]:
    """The stretches of a file that are not silent."""
    sounds: list[_Span] = []
    done_frames = 0
    with AudioReader(path) as reader:
        for block in reader.blocks():
            loud = done_frames + np.flatnonzero(np.abs(block).max(axis=0) > _SILENCE)
            done_frames += block.shape[1]
            if not len(loud):
                continue
            for run in np.split(loud, np.flatnonzero(np.diff(loud) > shortest_silence_frames) + 1):
                start = int(run[0])
                if sounds and start - sounds[-1].end < shortest_silence_frames:
                    start = sounds.pop().start
                sounds.append(_Span(start, int(run[-1]) + 1))
    return sounds


def _last_sound_before(frame: int, sounds: list[_Span]) -> _Span:
    """The last that starts before that frame, or an empty one."""
    count = bisect_left(sounds, frame, key=lambda sound: sound.start)
    return sounds[count - 1] if count else _Span(0, 0)
