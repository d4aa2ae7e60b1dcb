"""Many jobs, on any executor. One that fails does not stop the others."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor, as_completed
from dataclasses import dataclass, field
from pathlib import Path

from bridge.files.atomic import remove_unfinished
from bridge.files.names import distinct
from bridge.render.jobs import RenderJob, SplitJob
from bridge.render.render import Rendered
from effects.core.errors import InputError

Job = RenderJob | SplitJob

_AUDIO_SUFFIXES = (
    ".wav", ".wave", ".bwf", ".rf64", ".w64", ".flac", ".aif", ".aiff", ".aifc", ".caf", ".au", ".ogg",
    ".oga", ".opus", ".mp3", ".m4a", ".aac", ".ac3", ".wma", ".wv", ".mp4", ".mov", ".mkv", ".webm",
)  # fmt: skip


@dataclass(frozen=True)
class Outcome:
    """How a job went. `error` is empty unless it failed."""

    job: Job
    written: list[Rendered | Path] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    error: str = ""
    skipped: bool = False


def run_batch(
    jobs: Iterable[Job],
    executor: Executor | None = None,
    *,
    skip_existing: bool = False,
    on_outcome: Callable[[Outcome], None] = lambda _: None,
) -> list[Outcome]:
    """Run the jobs, one after another if there is no executor. Return their outcomes in the jobs' order.

    skip_existing: pass over a job whose outputs are all there; as they appear only when complete, it is done.
    on_outcome: called as each job ends.
    """
    jobs, outcomes = list(jobs), {}
    for index, outcome in _outcomes(jobs, executor, skip_existing):
        outcomes[index] = outcome
        on_outcome(outcome)
    return [outcomes[index] for index in range(len(jobs))]


def _outcomes(
    jobs: list[Job], executor: Executor | None, skip_existing: bool
) -> Iterator[tuple[int, Outcome]]:
    if executor is None:
        yield from enumerate(_attempt(job, skip_existing) for job in jobs)
        return
    futures = {executor.submit(_attempt, job, skip_existing): index for index, job in enumerate(jobs)}
    try:
        for future in as_completed(futures):
            job = jobs[futures[future]]
            if error := future.exception():
                for path in job.outputs():
                    remove_unfinished(path)
                reason = f"its process died ({type(error).__name__}), likely in a plug-in. Update it."
            yield futures[future], Outcome(job, error=reason) if error else future.result()
    finally:
        for future in futures:
            future.cancel()


def _attempt(job: Job, skip_existing: bool) -> Outcome:
    try:
        if skip_existing and all(path.exists() for path in job.outputs()):
            return Outcome(job, skipped=True)
        return Outcome(job, *job.run())
    except InputError as error:
        return Outcome(job, error=str(error))
    except Exception as error:
        return Outcome(job, error=f"it failed with {error!r}. Please report this.")


def find_audio(inputs: Sequence[Path], output: Path) -> list[tuple[Path, str]]:
    """Each file, with a distinct name for its result. Folders are searched, and their layout is kept."""
    found: dict[Path, str] = {}
    for given in inputs:
        if not given.is_dir():
            found[given] = given.stem
            continue
        for parent, folders, files in os.walk(given):
            folders[:] = sorted(
                each
                for each in folders
                if each[0] != "." and Path(parent, each).resolve() != output.resolve()
            )
            for path in (Path(parent, name) for name in sorted(files) if name[0] != "."):
                if path.suffix.lower() in _AUDIO_SUFFIXES:
                    found[path] = path.relative_to(given).with_suffix("").as_posix()
    if not found:
        raise InputError(f"{inputs[0]} holds no audio files. Name files, or another folder.")
    return list(zip(found, distinct(found.values()), strict=True))
