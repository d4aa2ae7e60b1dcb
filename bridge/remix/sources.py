"""The audio that each track starts from. A song is separated once, whatever stems are asked of it."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from bridge.files.errors import explained
from bridge.files.growing import GrowingWav
from bridge.files.metadata.model import Metadata
from bridge.files.reader import BLOCK_FRAMES, AudioReader
from bridge.files.source import FileSource
from bridge.files.watch import stamp_of
from bridge.remix.cache import Cache, digest_of
from bridge.remix.model import INSTRUMENTS, Track
from bridge.render.render import Progress
from bridge.render.split import split_file
from bridge.render.stems import Separation, choose_separation
from effects.core.audio import Audio
from effects.core.errors import InputError, at
from effects.core.speakers import Speakers
from effects.hpr.settings import METHODS as HPR_METHODS
from effects.hpr.split import HPRParts
from effects.separation.model import ACCOMPANIMENT, VOCALS
from effects.separation.registry import INSTRUMENT_METHODS


@dataclass(frozen=True)
class Source:
    files: list[Path]
    """To be summed."""
    audio_track: int | None
    key: object
    """All that its sound depends on."""
    sample_rate: int
    frames: int
    channels: int
    speakers: Speakers
    metadata: Metadata
    origin: tuple[Path, list[int]]
    """The user's file, and its stamp when `key` was taken."""
    is_arranged: bool = False

    @property
    def duration_s(self) -> float:
        return self.frames / self.sample_rate

    def blocks(self, start: int, stop: int) -> Iterator[Audio]:
        """Those frames. Before its start and after its end there is silence."""
        with ExitStack() as stack:
            options: dict[str, Any] = {
                "loop": False,
                "lead_frames": max(0, -start),
                "track": self.audio_track,
            }
            parts = [
                stack.enter_context(closing(FileSource(each, self.sample_rate, **options)))
                for each in self.files
            ]
            for at_frame in range(min(0, start), stop, BLOCK_FRAMES):
                block = np.add.reduce([each.read(min(BLOCK_FRAMES, stop - at_frame)) for each in parts])
                if at_frame + block.shape[1] > start:
                    yield block[:, max(0, start - at_frame) :]

    def refuse_if_changed(self) -> None:
        """Or what was made of it would be kept under the wrong key."""
        path, stamp = self.origin
        with explained("read", path):
            if stamp_of(path) != stamp:
                raise InputError(f"{path} changed during the render. Render again.")

    def write(self, path: Path, blocks: Iterator[Audio]) -> None:
        """Audio in this one's format."""
        with closing(GrowingWav(path, self.sample_rate, self.channels, self.speakers)) as file:
            for block in blocks:
                file.write(block)


class Sources:
    def __init__(
        self, cache: Cache, tell: Callable[[str], None], progress: Progress, warnings: list[str]
    ) -> None:
        self._cache, self._tell, self._progress, self._warnings = cache, tell, progress, warnings

    def of(self, tracks: list[Track]) -> list[Source]:
        """One for each track."""
        keys = [(track.source.resolve(), track.audio_track) for track in tracks]
        users = {key: [each for each, its in zip(tracks, keys, strict=True) if its == key] for key in keys}
        chosen = {}
        for (
            path,
            audio_track,
        ), its_tracks in users.items():  # every mistake first, as the rest takes minutes
            with at(path.name):
                chosen[path, audio_track] = _separations_for(its_tracks)
        stems = {key: self._stems(*key, users[key], *chosen[key]) for key in users}
        return [stems[key][track.stem] for key, track in zip(keys, tracks, strict=True)]

    def _stems(
        self,
        path: Path,
        audio_track: int | None,
        tracks: list[Track],
        first: Separation | None,
        hpr: Separation | None,
    ) -> dict[str | None, Source]:
        with AudioReader(path, audio_track, "audio_track") as reader:
            frames = sum(block.shape[1] for block in reader.blocks())  # headers may be wrong
            origin = (path, stamp_of(path))
            about = (reader.sample_rate, frames, reader.channels, reader.speakers, reader.metadata, origin)
            self._warnings += reader.warnings
        rest = song = Source([path], audio_track, (digest_of(path), audio_track), *about)
        stems: dict[str | None, Source] = {None: song}
        if first:
            self._tell(f"{path.name}: {first.note}")
            parts = self._split(song, first)
            band = [file for name, each in parts.items() if name != VOCALS for file in each.files]
            stems[ACCOMPANIMENT] = replace(parts[VOCALS], files=band, key=(parts[VOCALS].key, ACCOMPANIMENT))
            stems.update(parts.items())
            # So that the stems that are used sum to the song, the last of them is what is divided further.
            rest = stems[
                INSTRUMENTS[-1] if any(each.stem in INSTRUMENTS for each in tracks) else ACCOMPANIMENT
            ]
        if hpr:
            stems.update(self._split(rest, hpr).items())
        return stems

    def _split(self, source: Source, separation: Separation) -> dict[str, Source]:
        model = separation.model
        weights = model.digest() if model else None
        method = (separation.voice_method, separation.hpr_method, weights)
        key, splitter = (source.key, method), separation.splitter()

        def make(folder: Path) -> None:
            whole = source.files[0]
            if len(source.files) > 1:
                source.write(whole := folder / "sum.wav", source.blocks(0, source.frames))
            split_file(whole, folder, splitter, audio_track=source.audio_track, progress=self._progress)
            (folder / "sum.wav").unlink(missing_ok=True)
            source.refuse_if_changed()
            if model and model.digest() != weights:
                raise InputError(f"the model {model.name} changed during the render. Render again.")

        folder = self._cache.entry(key, make)
        return {
            part: replace(source, files=[folder / f"{part}.wav"], audio_track=None, key=(key, part))
            for part in splitter.parts
        }


def _separations_for(tracks: list[Track]) -> tuple[Separation | None, Separation | None]:
    """By a model or a voice method, and then into harmonic, percussive and residual."""
    stems = {track.stem for track in tracks if track.stem}
    named = {each.strip().lower() for track in tracks if track.method for each in track.method.split(",")} - {
        ""
    }
    for_hpr, for_voice = named & {*HPR_METHODS}, named - {*HPR_METHODS}
    if stems and max(len(for_hpr), len(for_voice)) > 1:
        choose_separation("all", ",".join(named))  # which names a misspelt one
        raise InputError("its tracks name rival methods, and it is separated only once. Keep one.")
    wants_voice, wants_hpr = stems - {*HPRParts._fields}, stems & {*HPRParts._fields}
    first, hpr = None, None
    if wants_voice:
        method = ",".join(for_voice if wants_hpr else named)
        first = choose_separation("instruments" if stems & {*INSTRUMENTS} else "voice", method)
        if first.voice_method in INSTRUMENT_METHODS:  # it costs no more, and the next render may want drums
            first = first._replace(into="instruments")
    if wants_hpr:
        hpr = choose_separation("hpr", ",".join(for_hpr if wants_voice else named))
    return first, hpr
