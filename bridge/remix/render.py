"""Renders a remix. Each step goes from disk to disk, so memory is flat."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from bridge.daw.export import project_path, write_project
from bridge.daw.project import Project, Stem
from bridge.files.atomic import check_output, work_folder
from bridge.files.errors import PathLike
from bridge.files.names import distinct, safe_name
from bridge.remix.cache import Cache
from bridge.remix.desk import Desk
from bridge.remix.load import load_remix
from bridge.render.render import Progress, Rendered


@dataclass(frozen=True)
class Remixed:
    """What a remix wrote."""

    stems: list[Rendered]
    mix: Rendered
    project: Path | None
    warnings: list[str]


def render_remix(
    remix: PathLike,
    folder: PathLike,
    *,
    project: str | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
    tell: Callable[[str], None] = lambda _: None,
) -> Remixed:
    """Write `folder/stems/<track>.wav` and `folder/mix.wav`, and a "dawproject" or "reaper" project if asked.

    `tell` is given notes for the user, such as which method separates a song.
    """
    loaded, folder = load_remix(Path(remix)), Path(folder)
    stem_paths = [
        folder / "stems" / f"{name}.wav" for name in distinct(safe_name(each.name) for each in loaded.tracks)
    ]
    project_file = project_path(folder, loaded.title, project) if project else None
    for path in filter(None, (*stem_paths, folder / "mix.wav", project_file)):
        check_output(path, overwrite=overwrite, inputs=loaded.inputs)
    with work_folder(folder) as scratch, ExitStack() as stack:
        stack.callback((cache := Cache(Path(scratch))).trim)
        desk = Desk(loaded, Path(scratch), cache, tell, progress or (lambda _: None))
        stems, mix = desk.render(stem_paths, folder / "mix.wav")
    if project_file:
        parts = [
            Stem(track.name, stem.path, stem.channels, desk.notes(track))
            for track, stem in zip(loaded.tracks, stems, strict=True)
        ]
        write_project(
            Project(
                loaded.title, loaded.project_tempo_map, mix.sample_rate, mix.frames / mix.sample_rate, parts
            ),
            project_file,
        )
    return Remixed(stems, mix, project_file, desk.warnings)
