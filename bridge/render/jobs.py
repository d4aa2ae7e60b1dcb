"""One file's render or split, described as plain data that another process or machine can carry out."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from bridge.chain.chain import Chain
from bridge.daw.export import project_path, write_project
from bridge.daw.project import Project, Stem
from bridge.files.atomic import Placement, check_output
from bridge.files.errors import PathLike
from bridge.files.reader import AudioReader
from bridge.files.tagging import made_from
from bridge.presets.load import load_with_settings
from bridge.render.music import MusicOptions
from bridge.render.render import Progress, Rendered, render_file
from bridge.render.split import split_file
from bridge.render.stems import Separation, choose_separation
from effects.core.clock import chord_messages
from effects.hpr.split import HPRParts
from effects.music.tempo_map import DEFAULT_BPM, UNSTATED_BPM, TempoMap, stated_bpm
from effects.separation.registry import MODELS

_STEM_NAMES = {*HPRParts._fields, *(stem for model in MODELS.values() for stem in model.stems)}


class Done(NamedTuple):
    written: list[Rendered | Path]
    warnings: list[str]


@dataclass(frozen=True)
class RenderJob:
    """The arguments of `render_file`, with the chain as a preset and ID.PARAMETER=VALUE `settings`.

    `midi`, `chords`, `song`, `bpm` and `key` are as the options of `vocalboard render`.
    """

    source: PathLike
    output: PathLike
    preset: PathLike
    settings: tuple[str, ...] = ()
    midi: PathLike | None = None
    chords: str | PathLike | None = None
    bpm: float = UNSTATED_BPM
    carrier: PathLike | None = None
    tail_s: float = 0.0
    bit_depth: str | None = None
    overwrite: bool = False
    audio_track: int | None = None
    song: PathLike | None = None
    key: str | None = None
    side_chain: PathLike | None = None

    def outputs(self) -> list[Path]:
        return [Path(self.output)]

    def chain(self) -> Chain:
        return load_with_settings(self.preset, self.settings, typed_chords=bool(self.chords))

    def music_options(self) -> MusicOptions:
        midi = self.midi if self.chords is None else None
        return MusicOptions(midi, self.chords, self.song, stated_bpm(self.bpm), self.key)

    def messages(self) -> Iterable[Any]:
        """The notes that it plays, timed in seconds. Those of chords that repeat have no end."""
        music = self.music_options().read(Path(self.source), self.audio_track)
        return music.messages or chord_messages(music.song)

    def run(self, progress: Progress | None = None) -> Done:
        options, chain = self.music_options(), self.chain()
        inputs = [
            *(Path(each) for each in (self.source, self.carrier, self.side_chain) if each),
            *options.files,
        ]
        check_output(Path(self.output), overwrite=self.overwrite, inputs=inputs)
        music = options.read(Path(self.source), self.audio_track)
        result = render_file(
            self.source, self.output, chain, midi=music.messages, chords=music.song, carrier=self.carrier,
            tail_s=self.tail_s, bit_depth=self.bit_depth, overwrite=self.overwrite, progress=progress,
            audio_track=self.audio_track, side_chain=self.side_chain,
        )  # fmt: skip
        return Done([result], result.warnings)


@dataclass(frozen=True)
class SplitJob:
    """Stems in `folder`. The rest is as for `vocalboard split`, but `plot` is always a path."""

    source: PathLike
    folder: PathLike
    into: str
    method: str | None = None
    project: str | None = None
    plot: PathLike | None = None
    overwrite: bool = False
    audio_track: int | None = None
    model: PathLike | None = None
    format: str = "wav"
    bit_depth: str | None = None

    def separation(self) -> Separation:
        return choose_separation(self.into, self.method, Path(self.model) if self.model else None)

    def outputs(self) -> list[Path]:
        folder, parts = Path(self.folder), self.separation().splitter().parts
        project = [project_path(folder, Path(self.source).stem, self.project)] if self.project else []
        return [
            *(folder / f"{part}.{self.format}" for part in parts),
            *([Path(self.plot)] if self.plot else []),
            *project,
        ]

    def run(self, progress: Progress | None = None) -> Done:
        return _split(self, progress)


Job = RenderJob | SplitJob


def run_again(job: Job, stale: Collection[Path], done: Collection[Path] = ()) -> Done:
    """Replace the `stale` outputs, which are ours, even without consent. Leave out those that are `done`.

    A split's stems are done all together, or not at all.
    """
    if isinstance(job, SplitJob):
        return _split(job, None, stale, done)
    return replace(job, overwrite=job.overwrite or Path(job.output) in stale).run()


def _split(
    job: SplitJob, progress: Progress | None, stale: Collection[Path] = (), done: Collection[Path] = ()
) -> Done:
    source, splitter, outputs = Path(job.source), job.separation().splitter(), job.outputs()
    may_replace = {path: job.overwrite or path in stale for path in outputs if path not in done}
    for path, overwrite in may_replace.items():
        check_output(path, overwrite=overwrite, inputs=[source])
    files, result = dict(zip(splitter.parts, outputs, strict=False)), Done([], [])
    if outputs[0] not in done:
        stems = split_file(
            source, Path(job.folder), splitter, overwrite=job.overwrite, progress=progress,
            audio_track=job.audio_track, format=job.format, bit_depth=job.bit_depth, stale=stale,
        )  # fmt: skip
        files = {part: stem.path for part, stem in zip(splitter.parts, stems, strict=True)}
        result.written.extend(stems)
        result.warnings.extend(warning for stem in stems for warning in stem.warnings)
        result.warnings.extend(_left_over(job, [*outputs, *files.values()], stems[0].path))
    placed = []
    if job.plot and Path(job.plot) not in done:
        placed.append(_plot(job, files, Path(job.plot), overwrite=may_replace[Path(job.plot)]))
    if job.project and outputs[-1] not in done:
        placed.append(write_project(_project(source, files), outputs[-1], overwrite=may_replace[outputs[-1]]))
    for output in placed:
        result.written.append(output.path)
        result.warnings.extend(output.warnings)
    return result


def _plot(job: SplitJob, stems: dict[str, Path], path: Path, *, overwrite: bool) -> Placement:
    if job.separation().voice_method == "auditory-classic":
        from bridge.plots.cochleagram import plot_cochleagram

        return plot_cochleagram(Path(job.source), path, job.audio_track, overwrite=overwrite)
    from bridge.plots.stems import plot_stems

    return plot_stems(stems, path, Path(job.source).name, overwrite=overwrite)


def _project(source: Path, stems: dict[str, Path]) -> Project:
    with AudioReader(next(iter(stems.values()))) as first:
        rate, tracks = first.sample_rate, [Stem(part, path, first.channels) for part, path in stems.items()]
        frames = sum(block.shape[1] for block in first.blocks())  # an MP3's header gives only an estimate
    return Project(source.stem, TempoMap.steady(DEFAULT_BPM), rate, frames / rate, tracks)


def _left_over(job: SplitJob, outputs: list[Path], first_stem: Path) -> list[str]:
    others = set(Path(job.folder).glob(f"*.{job.format}")) - set(outputs)
    source_id = made_from(first_stem)
    names = sorted(path.name for path in others if path.stem in _STEM_NAMES and made_from(path) == source_id)
    if not names:
        return []
    return [f"an earlier split left {', '.join(names)}, which these stems do not sum with."]
