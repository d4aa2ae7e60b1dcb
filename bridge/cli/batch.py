"""Carries out the jobs of `render` and `split`, and reports on them."""

from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path

from bridge.cli.console import note, progress_bar, warn
from bridge.files.atomic import check_output, remove_unfinished
from bridge.files.formats import has_audio_extension, is_video_name
from bridge.render.batch import Outcome, run_batch
from bridge.render.jobs import Job
from bridge.render.workers import Workers
from effects.core.errors import InputError
from effects.separation.cores import usable_cores
from effects.separation.model import Model

_FAILED = 2
_CORES_FOR_A_LARGE_MODEL = 4


def is_batch(arguments: Namespace) -> bool:
    """A pattern makes one however few files it matches, unless the output is named as a file."""
    to_folder = arguments.has_pattern and not is_file_name(arguments.output)
    return len(arguments.inputs) > 1 or arguments.inputs[0].is_dir() or to_folder


def is_file_name(output: Path) -> bool:
    return (has_audio_extension(output) or is_video_name(output)) and not output.is_dir()


def run_jobs(
    jobs: Sequence[Job], arguments: Namespace, *, may_crash: bool = False, model: Model | None = None
) -> int:
    """Return the exit status. Foreign code runs in another process even for one file."""
    # A large model takes over a gigabyte in each process, and can use several cores in one.
    cores_for_each = _CORES_FOR_A_LARGE_MODEL if model and model.chunks_at_once == 1 else 1
    if is_batch(arguments):
        return _run_many(jobs, arguments, cores_for_each)
    (job,) = jobs
    if may_crash or arguments.skip_existing or arguments.scheduler is not None:
        (outcome,) = _on_workers(jobs, arguments, cores_for_each)
        if outcome.error:
            raise InputError(outcome.error)
        return 0
    with progress_bar(Path(job.source).name) as progress:
        outcome = Outcome(job, *job.run(progress))
    _report(outcome)
    return 0


def _run_many(jobs: Sequence[Job], arguments: Namespace, cores_for_each: int) -> int:
    sources = {Path(job.source).resolve() for job in jobs}
    for path in (path for job in jobs for path in job.outputs() if path.resolve() in sources):
        check_output(path, overwrite=True, inputs=[path])  # one job's output is another's input
    outcomes = _on_workers(jobs, arguments, cores_for_each)
    if failed := [each for each in outcomes if each.error]:
        note(
            "\n".join(
                [
                    f"error: {len(failed)} of {len(jobs)} files failed:",
                    *(f"  {each.job.source}: {each.error}" for each in failed),
                ]
            )
        )
    return _FAILED if failed else 0


def _on_workers(jobs: Sequence[Job], arguments: Namespace, cores_for_each: int) -> list[Outcome]:
    if arguments.scheduler is None:
        count = arguments.jobs or max(1, usable_cores() // cores_for_each)
        return _run_on(Workers(min(len(jobs), count)), jobs, arguments)
    from bridge.render.cluster.paths import portable
    from bridge.render.cluster.workers import cluster_workers

    jobs = [portable(job) for job in jobs]
    with cluster_workers(arguments.scheduler, jobs, arguments.jobs, cores_for_each) as workers:
        return _run_on(workers, jobs, arguments)


def _run_on(workers: Workers, jobs: Sequence[Job], arguments: Namespace) -> list[Outcome]:
    ended = []
    try:
        with progress_bar(f"{len(jobs)} files" if len(jobs) > 1 else Path(jobs[0].source).name) as progress:

            def report(outcome: Outcome) -> None:
                ended.append(outcome)
                _report(outcome)
                if progress:
                    progress(len(ended) / len(jobs))

            return run_batch(jobs, workers, skip_existing=arguments.skip_existing, on_outcome=report)
    finally:
        workers.shutdown(cancel_futures=True)
        over = {each.job.source for each in ended}
        remove_unfinished(*(path for job in jobs if job.source not in over for path in job.outputs()))


def _report(outcome: Outcome) -> None:
    warn(outcome.warnings)
    if outcome.skipped:
        note(f"Skipped {outcome.job.source}, which is done.")
    for written in outcome.written:
        print(f"Wrote {written}", flush=True)
