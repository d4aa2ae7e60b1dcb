"""Renders a remix. Each step goes from disk to disk, so memory is flat."""

import itertools
import tempfile
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, ExitStack, closing
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bridge.daw.export import project_path, write_project
from bridge.daw.project import Note, Project, Stem, notes_of
from bridge.files.atomic import check_output
from bridge.files.errors import PathLike, explained
from bridge.files.formats import choose_encoding
from bridge.files.growing import GrowingWav
from bridge.files.names import distinct, safe_name
from bridge.files.source import FileSource
from bridge.files.writer import AudioWriter, writing_audio
from bridge.remix.load import load_remix
from bridge.remix.master import mastered
from bridge.remix.mixer import BLOCK_FRAMES, faded, through_chain
from bridge.remix.model import Remix, Track
from bridge.remix.sources import Source, prepare_sources
from bridge.render.render import Progress, Rendered
from effects.core.audio import Audio, silence
from effects.core.block import StreamSpec
from effects.core.speakers import channel_mask
from effects.core.timeline import Timeline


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
    with explained("write", folder):
        folder.mkdir(parents=True, exist_ok=True)
        scratch = tempfile.TemporaryDirectory(
            prefix=".vocalboard-", dir=folder
        )  # the system's may be in memory
    with scratch:
        desk = _Desk(loaded, Path(scratch.name), tell, progress or (lambda _: None))
        stems, mix = desk.render(stem_paths, folder / "mix.wav")
    if project_file:
        parts = [
            Stem(track.name, stem.path, stem.channels, desk.notes(track))
            for track, stem in zip(loaded.tracks, stems, strict=True)
        ]
        write_project(
            Project(loaded.title, loaded.format.bpm, mix.sample_rate, mix.frames / mix.sample_rate, parts),
            project_file,
        )
    return Remixed(stems, mix, project_file, desk.warnings)


class _Desk:
    def __init__(self, remix: Remix, scratch: Path, tell: Callable[[str], None], progress: Progress) -> None:
        self.warnings: list[str] = []
        self._remix, self._scratch, self._progress = remix, scratch, progress
        sources = prepare_sources(remix.tracks, scratch, tell, self.warnings)
        self._sources = {id(track): source for track, source in zip(remix.tracks, sources, strict=True)}
        self._rate = remix.format.sample_rate or max(source.sample_rate for source in sources)
        ends = (
            self._start(track) + round(self._source(track).duration_s * self._rate) for track in remix.tracks
        )
        self._frames = max(ends) + round(remix.format.tail_s * self._rate)
        starts_s = ((self._source(track).time_reference_s, track.fader.start_s) for track in remix.tracks)
        self._reference = next(
            (max(0, round((at - start) * self._rate)) for at, start in starts_s if at is not None), 0
        )
        self._frames_done = 0

    def render(self, stem_paths: list[Path], mix_path: Path) -> tuple[list[Rendered], Rendered]:
        remix = self._remix
        for track in remix.render_order:
            if self._is_heard(track) or any(each.carrier == track.name for each in remix.tracks):
                self._render_track(track)
        with ExitStack() as stack:  # no stem appears unless the mix does
            writers = [stack.enter_context(self._writing(path, remix.format.channels)) for path in stem_paths]
            self._mix(writers, unfinished := self._scratch / "mix.wav")
            mix = stack.enter_context(self._writing(mix_path, remix.master.output_channels))
            for block in mastered(unfinished, remix.target_lufs, remix.ceiling_db, self.warnings):
                mix.write(block)
        if mix.peak > 1:
            self.warnings.append(
                "the mix peaks above 0 dBFS. Lower the tracks, or set true_peak_db under [master]."
            )
        return [Rendered.of(writer, []) for writer in writers], Rendered.of(mix, [])

    def notes(self, track: Track) -> list[Note]:
        events = Timeline(track.midi(), self._rate, self._start(track)).advance(self._frames)
        return notes_of(events, self._rate, self._frames / self._rate)

    def _source(self, track: Track) -> Source:
        return self._sources[id(track)]

    def _start(self, track: Track) -> int:
        return round(track.fader.start_s * self._rate)

    def _is_heard(self, track: Track) -> bool:
        return not track.fader.mute and (
            track.fader.solo or not any(each.fader.solo for each in self._remix.tracks)
        )

    def _before_fader(self, track: Track) -> Path:
        return self._scratch / f"track{id(track)}.wav"

    def _open(self, stack: ExitStack, path: Path, lead_frames: int = 0) -> FileSource:
        return stack.enter_context(closing(FileSource(path, self._rate, loop=False, lead_frames=lead_frames)))

    def _writing(self, path: Path, channels: int) -> AbstractContextManager[AudioWriter]:
        encoding = choose_encoding(
            path, self._rate, channels, self._frames, "FLOAT", None, channel_mask(channels)
        )
        return writing_audio(path, self._rate, channels, encoding._replace(time_reference=self._reference))

    def _render_track(self, track: Track) -> None:
        with ExitStack() as stack:
            parts = [self._open(stack, path, self._start(track)) for path in self._source(track).files]
            other = next((each for each in self._remix.tracks if each.name == track.carrier), None)
            carrier = self._open(stack, self._before_fader(other)) if other else None
            spec = StreamSpec(self._rate, parts[0].channels, BLOCK_FRAMES, carrier.channels if carrier else 0)
            blocks = through_chain(
                lambda frames: np.add.reduce([part.read(frames) for part in parts]), spec, self._frames,
                track.chain, track.lanes, track.midi(), self._start(track), carrier,
            )  # fmt: skip
            self._keep(
                blocks, self._before_fader(track), lambda: track.chain.output_channels or spec.channels
            )
        self.warnings += [f"{track.name}: {warning}" for warning in track.chain.warnings()]
        track.chain.reset()

    def _mix(self, writers: list[AudioWriter], path: Path) -> None:
        remix, channels = self._remix, self._remix.format.channels
        with ExitStack() as stack:
            files = [
                self._open(stack, self._before_fader(each)) if self._is_heard(each) else None
                for each in remix.tracks
            ]

            def summed(frames: int) -> Audio:
                """Writes the stems on the way."""
                total, done = silence(channels, frames), writers[0].frames
                inside = min(frames, self._frames - done)
                for track, file, writer in zip(remix.tracks, files, writers, strict=True):
                    stem = (
                        faded(track, file.read(inside), done, self._rate, channels)
                        if file
                        else silence(channels, inside)
                    )
                    writer.write(stem)
                    total[:, :inside] += stem
                return total

            spec = StreamSpec(self._rate, channels, BLOCK_FRAMES)
            blocks = through_chain(summed, spec, self._frames, remix.master, remix.master_lanes)
            self._keep(blocks, path, lambda: remix.master.output_channels or channels)

    def _keep(self, blocks: Iterable[Audio], path: Path, channels: Callable[[], int]) -> None:
        """A chain knows its channels only once it runs."""
        rest = iter(blocks)
        first = next(rest, None)
        with closing(GrowingWav(path, self._rate, channels())) as file:
            for block in itertools.chain([] if first is None else [first], rest):
                file.write(block)
                self._frames_done += block.shape[1]
                self._progress(self._frames_done / (self._frames * (len(self._remix.tracks) + 2)))
