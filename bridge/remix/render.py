"""Renders a remix, and puts its files in their places."""

import shutil
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path

from bridge.daw.export import project_path, write_project
from bridge.daw.project import PROJECT_SUFFIXES
from bridge.files.atomic import Placement, check_output, placing
from bridge.files.errors import PathLike, explained
from bridge.files.leftovers import work_folder
from bridge.files.names import distinct, safe_name
from bridge.remix.arrange import Arrangement, arranged
from bridge.remix.cache import Cache
from bridge.remix.export import exported
from bridge.remix.facts import Facts
from bridge.remix.graph import MixGraph
from bridge.remix.load import load_remix
from bridge.remix.mix_file import MIX_FORMATS, MixFormat, mix_format
from bridge.remix.plan import Remix
from bridge.remix.project import project_of
from bridge.remix.sources import Sources
from bridge.render.render import Progress, Rendered
from effects.core.errors import InputError, at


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
    format: str = "wav",
    bit_rate_kbps: int | None = None,
) -> Remixed:
    """Write `folder/stems/<track>.wav` and `folder/mix.wav`, and a "dawproject" or "reaper" project if asked.

    Without `overwrite`, a file that takes one of those names meanwhile is kept, and ours gets a number.
    `tell` is given notes for the user, such as which method separates a song and what "auto" came to.
    `format` is the mix's: "wav", "flac", or "mp3" or "m4a", which take a bit rate.
    """
    return render_plan(
        load_remix(Path(remix)), Path(folder), mix_format(format, bit_rate_kbps), project,
        progress or (lambda _: None), tell, overwrite=overwrite,
    )  # fmt: skip


def render_plan(
    remix: Remix, folder: Path, format: MixFormat, project: str | None, progress: Progress,
    tell: Callable[[str], None], *, overwrite: bool = False,
) -> Remixed:  # fmt: skip
    names = distinct(safe_name(strip.name) for strip in (*remix.tracks, *remix.buses))
    stem_paths, mix_path = [folder / "stems" / f"{name}.wav" for name in names], folder / f"mix.{format.name}"
    project_file = project_path(folder, remix.title, project) if project else None
    wanted = list(filter(None, (*stem_paths, mix_path, project_file)))
    for path in wanted:
        check_output(path, overwrite=overwrite, inputs=remix.inputs)
    if not any(track.clips for track in remix.tracks):
        raise InputError(f"{remix.path} has no clips, so there is nothing to render. Add one.")
    (facts := Facts()).learn(remix, progress if remix.needs_analysis else lambda _: None)
    arrangement = arranged(remix, facts)
    format.check(arrangement.sample_rate, remix.channels)
    for finding in arrangement.findings:
        tell(finding)
    with work_folder(folder) as scratch:
        finished, warnings = _rendered(arrangement, scratch, stem_paths, format, tell, progress)
        *stems, mix = _placed(finished, [*stem_paths, mix_path], warnings, overwrite=overwrite)
    if project_file:
        written = write_project(project_of(arrangement, stems), project_file, overwrite=overwrite)
        project_file = written.path
        warnings += written.warnings
    accounted_for = [*wanted, mix.path, *(stem.path for stem in stems), *remix.inputs]
    if stale := _stale_files(folder, remix.title, accounted_for):
        warnings.append(
            f"these files are not from this render, and are left as they were: {', '.join(map(str, stale))}. "
            "Delete them if an earlier one wrote them."
        )
    return Remixed(stems, mix, project_file, list(dict.fromkeys(warnings)))


def _rendered(
    arrangement: Arrangement, scratch: Path, stem_paths: list[Path], format: MixFormat,
    tell: Callable[[str], None], progress: Progress,
) -> tuple[list[Rendered], list[str]]:  # fmt: skip
    """The files in `scratch`, and the warnings. Done again if the cache is emptied or spoilt meanwhile."""
    chains = []
    for strip in arrangement.remix.strips:  # a plug-in that fails to load should do so before the slow work
        with at(f"{arrangement.remix.path}: {strip.place}"):
            chains.append(strip.chain.built())

    def render(cache: Cache) -> tuple[list[Rendered], list[str]]:
        made = Sources(arrangement.recordings, cache, scratch, tell, progress).made(arrangement.sounds)
        sources = {sound: source for some in made for sound, source in some.items()}
        graph, warnings = MixGraph(arrangement, sources, chains.__getitem__), [*arrangement.warnings]
        return exported(graph, scratch, stem_paths, format, progress, warnings), warnings

    cache = Cache(scratch)
    try:
        result = render(cache)
        if cache.is_intact():
            return result
    except InputError:
        if cache.is_intact():
            raise
    finally:
        cache.trim()
    tell("The cache changed during the render, which starts again without it.")
    return render(Cache(scratch, is_off=True))


def _placed(
    finished: list[Rendered], paths: list[Path], warnings: list[str], *, overwrite: bool
) -> list[Rendered]:
    """Move each to its path. None appears unless all have reached their folders."""
    outputs: dict[Path, Placement] = {}
    with ExitStack() as stack:
        # Those whose names are taken are placed last, or a number could take another stem's name.
        for path, file in sorted(zip(paths, finished, strict=True), key=lambda pair: not pair[0].exists()):
            outputs[path] = stack.enter_context(placing(path, overwrite=overwrite))
            with explained("write", path):
                _move(file.path, outputs[path].temporary)
    warnings += [warning for path in paths for warning in outputs[path].warnings]
    return [replace(file, path=outputs[path].path) for path, file in zip(paths, finished, strict=True)]


def _move(file: Path, over: Path) -> None:
    """`shutil.move` would always copy on Windows, where it cannot rename over a file."""
    try:
        file.replace(over)
    except OSError:  # `stems` is a link to another disk
        shutil.copyfile(file, over)


def _stale_files(folder: Path, title: str, accounted_for: list[Path]) -> list[Path]:
    """Such as a renamed track's stem. They are not removed, as a project saved in a DAW may play them."""
    found = sorted((folder / "stems").glob("[!.]*.wav"))
    found += [folder / f"mix.{name}" for name in MIX_FORMATS]
    found += [project_path(folder, title, kind) for kind in PROJECT_SUFFIXES]
    # By identity, as letter case does not tell names apart on every disk.
    known = {None, *map(_identity, accounted_for)}
    return [path for path in found if _identity(path) not in known]


def _identity(path: Path) -> tuple[int, int] | None:
    try:
        facts = path.stat()
    except OSError:
        return None
    return facts.st_dev, facts.st_ino
