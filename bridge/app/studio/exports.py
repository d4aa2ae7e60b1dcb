"""Exports from the studio. Each belongs to its remix, and knows what it was made of."""

from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from bridge.app.folder import Folder, new_folder
from bridge.app.jobs import Jobs
from bridge.app.worker import Reporter
from bridge.daw.project import PROJECT_SUFFIXES
from bridge.remix.mix_file import MixFormat
from bridge.remix.plan import Remix
from bridge.remix.render import render_plan
from effects.core.errors import InputError, match_name

JOB = "export"


class _Export(NamedTuple):
    made_of: object
    files: list[Path]
    """The mix comes first."""
    warnings: list[str]


class Exports:
    def __init__(self, folder: Folder, jobs: Jobs) -> None:
        self._folder, self._jobs = folder, jobs
        self._newest: dict[Path, _Export] = {}

    def start(self, remix: Remix, made_of: object, format: MixFormat, project: str) -> None:
        """Of that plan, whatever becomes of its file meanwhile. `made_of` is to be compared with later."""
        if self._jobs.is_running(JOB):
            raise InputError("an export is running. Wait for it, or cancel it.")
        kind = match_name(project, PROJECT_SUFFIXES, "kind of project") if project else None

        def take(result: tuple[list[Path], list[str]]) -> None:
            self._newest[remix.path] = _Export(made_of, *result)

        self._newest.pop(remix.path, None)
        self._jobs.start(JOB, f"Exporting {remix.path.stem}", partial(_export, remix, format, kind), take)

    def leave(self) -> None:
        """For another remix, with which a failure of this one's export has nothing to do."""
        if not self._jobs.is_running(JOB):
            self._jobs.forget(JOB)

    def view(self, path: Path, made_of: object) -> dict[str, Any]:
        export = self._newest.get(path, _Export(made_of, [], []))
        return {
            "exported": [*map(self._folder.name_of, export.files)],
            "export_warnings": export.warnings,
            "is_export_stale": export.made_of != made_of,
        }


def _export(remix: Remix, format: MixFormat, project: str | None, reporter: Reporter) -> None:
    output = new_folder(remix.path.with_name(f"{remix.path.stem} export"))
    try:
        done = render_plan(remix, output, format, project, reporter.progress, lambda _: None)
    finally:
        for folder in (output / "stems", output):  # if they are empty
            with suppress(OSError):
                folder.rmdir()
    files = [done.mix.path, *(stem.path for stem in done.stems), *filter(None, [done.project])]
    reporter.result((files, done.warnings))
