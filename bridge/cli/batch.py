"""Carries out the jobs of `render` and `split`, and reports on them."""

import os
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path

from bridge.cli.console import note, progress_bar, warn
from bridge.files.atomic import check_output, remove_unfinished
from bridge.render.batch import Job, Outcome, run_batch
from bridge.render.workers import Workers
from effects.core.errors import InputError

_FAILED = 2


def is_batch(arguments: Namespace) -> bool:
    return len(arguments.inputs) > 1 or arguments.inputs[0].is_dir()


def run_jobs(jobs: Sequence[Job], arguments: Namespace, *, may_crash: bool = False) -> int:
    """Return the exit status. Foreign code runs in another process even for one file."""
    if is_batch(arguments):
        return _run_many(jobs, arguments)
    (job,) = jobs
    if may_crash or arguments.skip_existing:
        (outcome,) = _on_workers(jobs, 1, arguments)
        if outcome.error:
            raise InputError(outcome.error)
        return 0
    with progress_bar(Path(job.source).name) as progress:
        outcome = Outcome(job, *job.run(progress))
    _report(outcome)
    return 0


def _run_many(jobs: Sequence[Job], arguments: Namespace) -> int:
    sources = {Path(job.source).resolve() for job in jobs}
    for path in (path for job in jobs for path in job.outputs() if path.resolve() in sources):
        check_output(path, overwrite=True, inputs=[path])  # one job's output is another's input
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    outcomes = _on_workers(jobs, min(len(jobs), arguments.jobs or cores), arguments)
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


def _on_workers(jobs: Sequence[Job], count: int, arguments: Namespace) -> list[Outcome]:
    workers, ended = Workers(count), []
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
        for path in (path for job in jobs if len(ended) < len(jobs) for path in job.outputs()):
            remove_unfinished(path)


def _report(outcome: Outcome) -> None:
    warn(outcome.warnings)
    if outcome.skipped:
        note(f"Skipped {outcome.job.source}, which is done.")
    for written in outcome.written:
        print(f"Wrote {written}", flush=True)
