"""One file's render or split, described as plain data that another process or machine can carry out."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from bridge.chain.chain import Chain
from bridge.daw.export import project_path, write_project
from bridge.daw.project import Project, Stem
from bridge.files.atomic import check_output
from bridge.files.errors import PathLike
from bridge.files.midi import read_midi
from bridge.presets.load import apply_setting, load_preset, play_chords_as_written
from bridge.render.render import Progress, Rendered, render_file
from bridge.render.split import split_file
from bridge.render.stems import choose_separation
from effects.core.progression import DEFAULT_BPM, Progression


class Done(NamedTuple):
    written: list[Rendered | Path]
    warnings: list[str]


@dataclass(frozen=True)
class RenderJob:
    """The arguments of `render_file`, with the chain as a preset and ID.PARAMETER=VALUE `settings`."""

    source: PathLike
    output: PathLike
    preset: PathLike
    settings: tuple[str, ...] = ()
    midi: PathLike | None = None
    chords: str | None = None
    bpm: float = DEFAULT_BPM
    carrier: PathLike | None = None
    tail_s: float = 0.0
    bit_depth: str | None = None
    overwrite: bool = False

    def outputs(self) -> list[Path]:
        return [Path(self.output)]

    def chain(self) -> Chain:
        chain = load_preset(self.preset)
        if self.chords:
            play_chords_as_written(chain)
        for setting in self.settings:
            apply_setting(chain, setting)
        return chain

    def messages(self) -> Iterable[Any]:
        if self.chords is not None:
            return Progression(self.chords, self.bpm).messages()
        return read_midi(self.midi) if self.midi else ()

    def run(self, progress: Progress | None = None) -> Done:
        inputs = [Path(each) for each in (self.source, self.midi, self.carrier) if each]
        check_output(Path(self.output), overwrite=self.overwrite, inputs=inputs)
        result = render_file(
            self.source, self.output, self.chain(), midi=self.messages(), carrier=self.carrier,
            tail_s=self.tail_s, bit_depth=self.bit_depth, overwrite=self.overwrite, progress=progress,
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

    def outputs(self) -> list[Path]:
        folder, parts = Path(self.folder), choose_separation(self.into, self.method).splitter().parts
        project = [project_path(folder, Path(self.source).stem, self.project)] if self.project else []
        return [
            *(folder / f"{part}.wav" for part in parts),
            *([Path(self.plot)] if self.plot else []),
            *project,
        ]

    def run(self, progress: Progress | None = None) -> Done:
        source, separation, outputs = (
            Path(self.source),
            choose_separation(self.into, self.method),
            self.outputs(),
        )
        for path in outputs:
            check_output(path, overwrite=self.overwrite, inputs=[source])
        stems = split_file(
            source, Path(self.folder), separation.splitter(), overwrite=self.overwrite, progress=progress
        )
        if self.plot and separation.voice_method == "auditory-classic":
            from bridge.plots.cochleagram import plot_cochleagram

            plot_cochleagram(source, Path(self.plot))
        elif self.plot:
            from bridge.plots.stems import plot_stems

            plot_stems([stem.path for stem in stems], Path(self.plot), source.name)
        if self.project:
            rate, parts = (
                stems[0].sample_rate,
                [Stem(each.path.stem, each.path, each.channels) for each in stems],
            )
            write_project(Project(source.stem, DEFAULT_BPM, rate, stems[0].frames / rate, parts), outputs[-1])
        return Done([*stems, *outputs[len(stems) :]], stems[0].warnings)
