"""Lets a job know its own result, for when a worker died after writing it and before it could say so."""

import os
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from bridge.files.formats import has_audio_extension, is_video_name
from bridge.files.tagging import fingerprint, made_from
from bridge.render.jobs import Job
from effects.core.errors import InputError

_Stamp = tuple[int, int] | None


@dataclass(frozen=True)
class Before:
    """A job's outputs as the batch found them. Empty if a change in them would prove nothing."""

    stamps: dict[Path, _Stamp] = field(default_factory=dict)

    @property
    def had_outputs(self) -> bool:
        return any(self.stamps.values())

    def has_run_since(self, job: Job) -> bool:
        """Whether outputs have changed, and say that they were made from its source."""
        changed = [
            path
            for path, stamp in self.stamps.items()
            if (has_audio_extension(path) or is_video_name(path)) and _stamp(path) not in (stamp, None)
        ]
        if not changed:
            return False
        source_id = fingerprint(Path(job.source), job.audio_track)
        return all(made_from(path) == source_id for path in changed)


def before_running(jobs: Sequence[Job]) -> list[Before]:
    outputs = [known_outputs(job) for job in jobs]
    claims = Counter(path for paths in outputs for path in paths)
    return [
        # Not if only the workers see the files, nor if another job may be the one that wrote them.
        Before({path: _stamp(path) for path in paths})
        if _stamp(Path(job.source)) and all(claims[path] == 1 for path in paths)
        else Before()
        for job, paths in zip(jobs, outputs, strict=True)
    ]


def known_outputs(job: Job) -> list[Path]:
    """None for a job with a mistake, which it reports when it runs."""
    try:
        return [Path(os.path.realpath(path)) for path in job.outputs()]
    except InputError:
        return []


def _stamp(path: Path) -> _Stamp:
    with suppress(OSError):
        facts = path.stat()
        return facts.st_size, facts.st_mtime_ns
    return None
