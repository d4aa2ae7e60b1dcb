"""Makes the sounds that clips are read from: decoded files, stems, and stretched copies of those."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bridge.files.growing import GrowingWav
from bridge.files.reader import BLOCK_FRAMES
from bridge.remix.cache import Cache
from bridge.remix.pieces import MARGIN_S, Sound, StretchedPart, Warp, Warped
from bridge.remix.recording import Recording, SourceFile
from bridge.remix.stems import Stem
from bridge.remix.stretch import continuation, stretched
from bridge.remix.tape import Tape, new_tape_in, taped
from bridge.render.render import Progress
from bridge.render.split import split_file
from effects.core.audio import Audio
from effects.core.errors import InputError
from effects.core.sanitise import sanitised


class Source(NamedTuple):
    tapes: tuple[Tape, ...]
    """To be summed."""

    def read(self, start: int, stop: int) -> Audio:
        audio = self.tapes[0].read(start, stop)
        for tape in self.tapes[1:]:
            audio += tape.read(start, stop)
        return audio

    def blocks(self, start: int, stop: int) -> Iterator[Audio]:
        for frame in range(start, stop, BLOCK_FRAMES):
            yield self.read(frame, min(stop, frame + BLOCK_FRAMES))


class Sources:
    """The slow ones come through the cache. Decoded files lie in `scratch`.

    begin: is told of each slow job, as in "Separating song.wav".
    """

    def __init__(
        self, recordings: Mapping[SourceFile, Recording], cache: Cache, scratch: Path,
        tell: Callable[[str], None], progress: Progress, begin: Callable[[str], None] = lambda _: None,
    ) -> None:  # fmt: skip
        self._recordings, self._cache, self._scratch = recordings, cache, scratch
        self._tell, self._progress, self._begin = tell, progress, begin
        self._stems: dict[Stem, Source] = {}
        self._told: set[str] = set()
        self.making: Sequence[Sound] = ()
        """The sounds for which the present job is done."""

    def made(self, sounds: Iterable[Sound]) -> Iterator[dict[Sound, Source]]:
        """A few at a time, with those first that need no stretch."""
        parts: list[StretchedPart] = []
        together: dict[tuple[Warp, int, int], list[Warped]] = defaultdict(list)
        for sound in dict.fromkeys(sounds):
            if isinstance(sound, Warped):
                recording = self._recordings[sound.stem.file]
                together[sound.warp, recording.sample_rate, recording.channels].append(sound)
            elif isinstance(sound, StretchedPart):
                parts.append(sound)
            else:
                yield {sound: self.stem(sound)}
        for part in parts:
            yield {part: self._stretched(part)}
        for group in together.values():
            yield self._warped(sorted(group, key=lambda sound: ascii(self._key(sound.stem))))

    def keep_only(self, sources: Mapping[Sound, Source]) -> None:
        """Let go of all others. Decoded files among these need not be decoded again."""
        known = self._stems
        self._stems = {
            stem: source
            for stem, source in sources.items()
            if isinstance(stem, Stem) and (stem in known or not stem.steps)
        }
        self._cache.keep_only({tape.path.parent for source in sources.values() for tape in source.tapes})

    def stem(self, stem: Stem) -> Source:
        if stem not in self._stems:
            self._stems[stem] = self._separated(stem) if stem.steps else self._decoded(stem)
        return self._stems[stem]

    def _key(self, stem: Stem) -> object:
        """All that its sound depends on."""
        if not stem.steps:
            return self._recordings[stem.file].digest, stem.file.audio_track
        return self._key_of_split(stem), *stem.parts

    def _key_of_split(self, stem: Stem) -> object:
        separation = stem.steps[-1].separation
        weights = separation.model.digest() if separation.model else None
        return self._key(stem._replace(steps=stem.steps[:-1])), (
            separation.voice_method, separation.hpr_method, weights,
        )  # fmt: skip

    def _decoded(self, stem: Stem) -> Source:
        path = new_tape_in(self._scratch)
        self.making = [stem]
        with stem.file.opened() as reader:
            tape = self._taped(path, map(sanitised, reader.blocks(self._progress)), stem)
        stem.file.refuse_if_changed()
        return Source((tape,))

    def _separated(self, stem: Stem) -> Source:
        file, whole = stem.file, stem._replace(steps=stem.steps[:-1])
        separation, key = stem.steps[-1].separation, self._key_of_split(stem)
        if separation.note and (note := f"{file.path.name}: {separation.note}") not in self._told:
            self._told.add(note)
            self._tell(note)

        def make(folder: Path) -> None:
            path, audio_track = file.path, file.audio_track
            if whole.steps:
                source, audio_track = self.stem(whole), None
                path = source.tapes[0].path
                if len(source.tapes) > 1:
                    self._taped(path := folder / "sum.wav", source.blocks(0, source.tapes[0].frames), stem)
            self._start(f"Separating {file.path.name}", [stem])
            split_file(path, folder, separation.splitter(), audio_track=audio_track, progress=self._progress)
            (folder / "sum.wav").unlink(missing_ok=True)
            file.refuse_if_changed()
            if separation.model and self._key_of_split(stem) != key:
                raise InputError(
                    f"the model {separation.model.name} changed during the render. Render again."
                )

        folder, channels = self._cache.entry(key, make), self._recordings[file].channels
        return Source(tuple(Tape.at(folder / f"{part}.wav", channels) for part in stem.parts))

    def _stretched(self, part: StretchedPart) -> Source:
        recording, name = self._recordings[part.stem.file], "stretched.wav"
        rate = recording.sample_rate
        frames = part.last - part.first + 2 * round(MARGIN_S * rate)

        def make(folder: Path) -> None:
            read = partial(_with_margins, self.stem(part.stem), part, rate)
            self._start(f"Stretching {part.stem.file.path.name}", [part])
            with closing(GrowingWav(folder / name, rate, recording.channels, recording.speakers)) as file:
                for block in stretched(read, frames, rate, recording.channels, part.change):
                    file.write(block)
                    self._progress(min(1.0, file.frames / (frames * part.change.ratio)))

        folder = self._cache.entry((self._key(part.stem), *part[1:]), make, is_end_product=True)
        return Source((Tape.at(folder / name, recording.channels),))

    def _warped(self, group: list[Warped]) -> dict[Sound, Source]:
        first, names = group[0], [f"warped{number}.wav" for number in range(len(group))]
        recording, (_, pins, semitones, keeps_formants) = self._recordings[first.stem.file], first.warp
        rate, channels = recording.sample_rate, recording.channels

        def make(folder: Path) -> None:
            from bridge.remix.warp import Part, warped  # here, as scipy.fft is slow to load

            parts = [Part(self.stem(sound.stem).read, sound.stem.is_drums) for sound in group]
            self._start(f"Stretching {first.stem.file.path.name}", group)
            with ExitStack() as stack:
                files = [
                    stack.enter_context(
                        closing(GrowingWav(folder / name, rate, channels, recording.speakers))
                    )
                    for name in names
                ]
                for blocks in warped(parts, rate, pins, semitones, keeps_formants):
                    for file, block in zip(files, blocks, strict=True):
                        file.write(block)
                    self._progress(files[0].frames / pins[-1][1])

        key = ([self._key(sound.stem) for sound in group], pins, semitones, keeps_formants)
        folder = self._cache.entry(key, make, is_end_product=True)
        tapes = (Tape.at(folder / name, channels) for name in names)
        return {sound: Source((tape,)) for sound, tape in zip(group, tapes, strict=True)}

    def _start(self, title: str, sounds: Sequence[Sound]) -> None:
        self.making = sounds
        self._begin(title)

    def _taped(self, path: Path, blocks: Iterable[Audio], like: Stem) -> Tape:
        recording = self._recordings[like.file]
        return taped(path, blocks, recording.sample_rate, recording.channels, recording.speakers)


def _with_margins(source: Source, part: StretchedPart, rate: int) -> Iterator[Audio]:
    """Beyond a cut, they hold only what sounds within it."""
    read, margin, first, last = source.read, round(MARGIN_S * rate), part.first, part.last
    before, after = read(first - margin, first), read(last, last + margin)
    if part.follows_cut:
        beginning = read(first, min(last, first + margin))
        before = np.ascontiguousarray(continuation(beginning[:, ::-1], before[:, ::-1], rate)[:, ::-1])
    if part.ends_in_cut:
        after = continuation(read(max(first, last - margin), last), after, rate)
    yield before
    yield from source.blocks(first, last)
    yield after
