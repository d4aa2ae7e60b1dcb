"""Makes a job mean the same on a worker that has another working folder, other presets and other models."""

import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from bridge.presets.locate import factory_folder, find_preset
from bridge.render.jobs import Job, RenderJob

_READ = ("source", "midi", "carrier", "side_chain", "song", "model", "preset")
_WRITTEN = ("output", "folder", "plot")


@dataclass(frozen=True)
class _FactoryPreset(os.PathLike[str]):
    """Wherever the worker has them. A mere name could find one of its own user's presets."""

    file_name: str

    def __fspath__(self) -> str:
        return str(factory_folder() / self.file_name)


def portable(job: Job) -> Job:
    changes: dict[str, Any] = {
        name: Path(path).absolute() for name in (*_READ, *_WRITTEN) if (path := getattr(job, name, None))
    }
    if isinstance(job, RenderJob):
        if chords_file := job.music_options().chords_file:
            changes["chords"] = chords_file.absolute()
        preset = find_preset(job.preset).absolute()
        changes["preset"] = _FactoryPreset(preset.name) if preset.parent == factory_folder() else preset
    else:
        separation = job.separation()
        changes["method"] = f"{separation.voice_method},{separation.hpr_method}"
    return replace(job, **changes)


def input_sizes(job: Job) -> dict[str, int]:
    """In bytes, for a portable job. A file that is missing here too is left for the job to report."""
    paths = (path for name in (*_READ, "chords") if isinstance(path := getattr(job, name, None), Path))
    return {str(path): path.stat().st_size for path in paths if os.path.isfile(path)}  # noqa: PTH113 (may raise)
