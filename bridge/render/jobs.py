"""One file's render or split, described as plain data that another process or machine can carry out."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from bridge.chain.chain import Chain
from bridge.daw.export import project_path, write_project
from bridge.daw.project import Project, Stem
from bridge.daw.tempo_map import TempoMap
from bridge.files.atomic import check_output
from bridge.files.errors import PathLike
from bridge.files.midi import read_midi
from bridge.files.tagging import made_from
from bridge.presets.load import load_with_settings
from bridge.render.render import Progress, Rendered, render_file
from bridge.render.split import split_file
from bridge.render.stems import Separation, choose_separation
from effects.hpr.split import HPRParts
from effects.music.progression import DEFAULT_BPM, Progression
from effects.separation.registry import MODELS

_STEM_NAMES = {*HPRParts._fields, *(stem for model in MODELS.values() for stem in model.stems)}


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
    audio_track: int | None = None

    def outputs(self) -> list[Path]:
        return [Path(self.output)]

    def chain(self) -> Chain:
        return load_with_settings(self.preset, self.settings, typed_chords=bool(self.chords))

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
            audio_track=self.audio_track,
        )  # fmt: skip
        doubts = Progression(self.chords).warnings if self.chords else []
        return Done([result], [*doubts, *result.warnings])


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
        source, separation, outputs = Path(self.source), self.separation(), self.outputs()
        for path in outputs:
            check_output(path, overwrite=self.overwrite, inputs=[source])
        stems = split_file(
            source,
            Path(self.folder),
            separation.splitter(),
            overwrite=self.overwrite,
            progress=progress,
            audio_track=self.audio_track,
            format=self.format,
            bit_depth=self.bit_depth,
        )
        if self.plot and separation.voice_method == "auditory-classic":
            from bridge.plots.cochleagram import plot_cochleagram

            plot_cochleagram(source, Path(self.plot), self.audio_track)
        elif self.plot:
            from bridge.plots.stems import plot_stems

            plot_stems([stem.path for stem in stems], Path(self.plot), source.name)
        if self.project:
            rate, parts = (
                stems[0].sample_rate,
                [Stem(each.path.stem, each.path, each.channels) for each in stems],
            )
            write_project(
                Project(source.stem, TempoMap.steady(DEFAULT_BPM), rate, stems[0].frames / rate, parts),
                outputs[-1],
            )
        return Done([*stems, *outputs[len(stems) :]], [*stems[0].warnings, *self._left_over(outputs)])

    def _left_over(self, outputs: list[Path]) -> list[str]:
        others = set(Path(self.folder).glob(f"*.{self.format}")) - set(outputs)
        source_id = made_from(outputs[0])
        names = sorted(
            each.name for each in others if each.stem in _STEM_NAMES and made_from(each) == source_id
        )
        return [f"an earlier split left {', '.join(names)}, which these stems do not sum with."] * bool(names)


Job = RenderJob | SplitJob
