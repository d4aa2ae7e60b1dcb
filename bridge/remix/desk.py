"""Plays a remix's tracks, and mixes them. Each step goes from disk to disk, so memory is flat."""

import itertools
from collections.abc import Callable, Generator, Iterable
from contextlib import AbstractContextManager, ExitStack, closing, suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from bridge.chain.chain import Chain
from bridge.daw.project import Note, notes_of
from bridge.files.formats import choose_encoding
from bridge.files.growing import GrowingWav
from bridge.files.metadata.model import Metadata
from bridge.files.source import FileSource
from bridge.files.writer import AudioWriter, writing_audio
from bridge.remix.arrange import Arrangement
from bridge.remix.cache import Cache
from bridge.remix.master import mastered
from bridge.remix.metadata import of_mix, of_stem
from bridge.remix.mixer import BLOCK_FRAMES, faded, through_chain
from bridge.remix.model import Remix, Track
from bridge.remix.sources import Source, Sources
from bridge.remix.tape import Tape
from bridge.render.render import Progress, Rendered
from effects.core.audio import Audio, silence
from effects.core.block import StreamSpec
from effects.core.errors import InputError, at
from effects.core.speakers import convert_channels, usual_speakers
from effects.music.song_map import SongMap


def _arranged(remix: Remix, sources: list[Source], cache: Cache, scratch: Path) -> list[Source]:
    arrangements, ends_s, arranged = [], [], []
    for number, (track, source) in enumerate(zip(remix.tracks, sources, strict=True), 1):
        with at(f"track {number}"):
            arrangements.append(Arrangement(source, track.clip, track.fader.start_s, remix.tempo_map, cache))
            ends_s.append(arrangements[-1].end_s)
    if (last_s := max((each for each in ends_s if each is not None), default=None)) is None:
        raise InputError('every track loops without end. Give one a length, as in length = "16 bars".')
    for number, (arrangement, end_s) in enumerate(zip(arrangements, ends_s, strict=True), 1):
        with at(f"track {number}"):
            arranged.append(
                arrangement.rendered(scratch / f"clip{number}.wav", last_s if end_s is None else end_s)
            )
    return arranged


class Desk:
    def __init__(
        self, remix: Remix, scratch: Path, cache: Cache, tell: Callable[[str], None], progress: Progress
    ) -> None:
        self.warnings = [*remix.warnings]
        self._remix, self._scratch, self._progress = remix, scratch, progress
        sources = _arranged(
            remix, Sources(cache, tell, progress, self.warnings).of(remix.tracks), cache, scratch
        )
        self._sources = {id(track): source for track, source in zip(remix.tracks, sources, strict=True)}
        self.rate = remix.format.sample_rate or max(source.sample_rate for source in sources)
        ends = (
            self._start(track) + round(self.source(track).duration_s * self.rate) for track in remix.tracks
        )
        end_s = (end := max(ends)) / self.rate
        self.frames = end + round((remix.tail.end_s(remix.tempo_map, end_s) - end_s) * self.rate)
        starts_s = (
            (self.source(track).metadata.time_reference_s, track.fader.start_s) for track in remix.tracks
        )
        self._reference_s = next((max(0.0, at - start) for at, start in starts_s if at is not None), 0.0)
        self._frames_done = 0

    def render(self, stem_paths: list[Path]) -> tuple[list[Rendered], Rendered]:
        """The results lie in the scratch folder. `stem_paths` are only for warnings.

        Tracks are taken one at a time, as a Mac lets a process have only 256 files open.
        """
        remix, channels = self._remix, self._remix.format.channels
        for track in remix.render_order:
            if self._is_heard(track) or remix.is_feeder(track):
                self.render_track(track)
        stems, heard, unmastered = [], [], self._scratch / "unmastered.wav"
        with closing(Tape(self._scratch / "sum.tape", channels)) as total:
            for number, (track, path) in enumerate(zip(remix.tracks, stem_paths, strict=True), 1):
                start_s = track.fader.start_s
                metadata = of_stem(self.source(track), start_s, self.rate, channels, path, self.warnings)
                with self._writing(self._scratch / f"stem{number}.wav", channels, metadata) as stem:
                    self._write_stem(track, stem, total)
                stems.append(Rendered.of(stem, []))
                if self._is_heard(track):
                    heard.append(metadata)
            self._play_master(total, unmastered)
        with self._writing(self._scratch / "mix.wav", remix.master.output_channels, of_mix(heard)) as mix:
            for block in mastered(unmastered, remix.target_lufs, remix.ceiling_db, self.warnings):
                mix.write(block)
        self.warnings += [f"master: {warning}" for warning in remix.master.warnings()]
        if silent := [track.name for track in remix.tracks if not self._is_heard(track)]:
            self.warnings.append(f"mute or solo leaves these stems silent: {', '.join(silent)}.")
        if mix.peak > 1:
            self.warnings.append(
                "the mix peaks above 0 dBFS. Lower the tracks, or set true_peak_db under [master]."
            )
        return stems, Rendered.of(mix, [])

    def notes(self, track: Track) -> list[Note]:
        events = track.note_source(self.rate)(self.frames)
        return notes_of(events, self.rate, self.frames / self.rate)

    def source(self, track: Track) -> Source:
        return self._sources[id(track)]

    def song_for(self, track: Track | None) -> SongMap:
        return self._remix.song_for(track, self.frames / self.rate)

    def _start(self, track: Track) -> int:
        return round(track.fader.start_s * self.rate)

    def _is_heard(self, track: Track) -> bool:
        return not track.fader.mute and (
            track.fader.solo or not any(each.fader.solo for each in self._remix.tracks)
        )

    def _before_fader(self, track: Track) -> Path:
        return self._scratch / f"track{id(track)}.wav"

    def _open(
        self, stack: ExitStack, path: Path, lead_frames: int = 0, audio_track: int | None = None
    ) -> FileSource:
        source = FileSource(path, self.rate, loop=False, lead_frames=lead_frames, track=audio_track)
        return stack.enter_context(closing(source))

    def _writing(self, path: Path, channels: int, metadata: Metadata) -> AbstractContextManager[AudioWriter]:
        metadata = replace(metadata, time_reference_s=self._reference_s)
        encoding = choose_encoding(
            path, self.rate, channels, self.frames, "FLOAT", None, usual_speakers(channels), metadata
        )
        return writing_audio(path, self.rate, channels, encoding)

    def render_track(self, track: Track) -> None:
        """Keep it as it is before its fader, for the mix or as a feeder."""
        self._keep(self.played(track), self._before_fader(track), track.chain, self._spec_of(track))
        self.warn_about(track)
        track.chain.reset()

    def played(self, track: Track, first_frame: int = 0) -> Generator[Audio, None, None]:
        """Through its chain, which starts afresh at `first_frame`. Its feeders must have been rendered."""
        source, spec = self.source(track), self._spec_of(track)
        if source.channels > 2 and not source.speakers and source.channels != self._remix.format.channels:
            self.warnings.append(
                f"{track.source} does not name its {source.channels} speakers, so they were guessed."
            )
        with ExitStack() as stack:
            parts = [self._open(stack, path, self._start(track), source.audio_track) for path in source.files]
            named = {each.name: each for each in self._remix.tracks}
            carrier, side_chain = (
                self._open(stack, self._before_fader(named[name])) if name else None
                for name in (track.carrier, track.side_chain)
            )
            for file in filter(None, (*parts, carrier, side_chain)):
                for frame in range(0, first_frame, BLOCK_FRAMES):
                    file.read(min(BLOCK_FRAMES, first_frame - frame))
            yield from through_chain(
                lambda frames: np.add.reduce([part.read(frames) for part in parts]),
                spec, self.frames, track.chain, track.lanes, self.song_for(track),
                track.note_source(self.rate), carrier, side_chain, first_frame,
            )  # fmt: skip

    def warn_about(self, track: Track) -> None:
        """Once all of it has been played."""
        warnings = track.chain.warnings()
        if track.side_chain and not track.chain.uses_side_chain:
            warnings.append("no effect listens to its side chain. Add a Ducker.")
        self.warnings += [f"{track.name}: {warning}" for warning in warnings]

    def _spec_of(self, track: Track) -> StreamSpec:
        source = self.source(track)
        return StreamSpec(self.rate, source.channels, BLOCK_FRAMES, speakers=source.speakers)

    def _write_stem(self, track: Track, stem: AudioWriter, total: Tape) -> None:
        """After its fader. It is added to `total` on the way."""
        with ExitStack() as stack:
            file = self._open(stack, self._before_fader(track)) if self._is_heard(track) else None
            for start in range(0, self.frames, BLOCK_FRAMES):
                frames = min(BLOCK_FRAMES, self.frames - start)
                block = silence(stem.channels, frames)
                if file:
                    audio = convert_channels(file.read(frames), stem.channels, file.speakers)
                    block = faded(track, audio, start, self.rate)
                    total.write(start, total.read(start, frames) + block)
                stem.write(block)
                self._advance(frames)
        with suppress(OSError):  # only to save room
            self._before_fader(track).unlink()

    def _play_master(self, total: Tape, path: Path) -> None:
        remix, done_frames = self._remix, 0

        def read(frames: int) -> Audio:
            nonlocal done_frames
            done_frames += frames
            return total.read(done_frames - frames, frames)

        spec = StreamSpec(self.rate, remix.format.channels, BLOCK_FRAMES)
        blocks = through_chain(read, spec, self.frames, remix.master, remix.master_lanes, self.song_for(None))
        self._keep(blocks, path, remix.master, spec)

    def _keep(self, blocks: Iterable[Audio], path: Path, chain: Chain, spec: StreamSpec) -> None:
        """A chain knows its channels only once it runs."""
        rest = iter(blocks)
        first = next(rest, None)
        spec = spec.with_channels(chain.output_channels or spec.channels)
        with closing(GrowingWav(path, self.rate, spec.channels, spec.speakers)) as file:
            for block in itertools.chain([] if first is None else [first], rest):
                file.write(block)
                self._advance(block.shape[1])

    def _advance(self, frames: int) -> None:
        """Each track is passed twice, through its chain and its fader, and so is the mix."""
        self._frames_done += frames
        self._progress(self._frames_done / (self.frames * 2 * (len(self._remix.tracks) + 1)))
