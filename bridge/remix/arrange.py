"""Turns a track's source into what its chain is given: cut, stretched, transposed, looped and faded."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np

from bridge.files.metadata.model import Metadata
from bridge.files.reader import BLOCK_FRAMES
from bridge.remix.cache import Cache
from bridge.remix.clip import Clip
from bridge.remix.sources import Source
from bridge.remix.stretch import Stretch, continuation, stretched
from bridge.remix.tape import Tape, TapedBlocks
from bridge.remix.times import LONGEST_S
from bridge.remix.timing import SEAM_S, SHORTEST_PART_S, Piece, Timing
from effects.core.audio import Audio, join, silence
from effects.core.errors import InputError
from effects.music.tempo_map import TempoMap

_MARGIN_S = 0.25  # of context, as a stretch is unsteady at its ends
_MOST_STRETCH, _ATTACK_RATIO = 4.0, 4.0
_HELD_S = 30.0
_STRETCHED = "stretched.wav"


class Arrangement:
    """Frames count from the track's start, at the source's rate."""

    def __init__(self, source: Source, clip: Clip, start_s: float, tempo_map: TempoMap, cache: Cache) -> None:
        self._source, self._clip, self._start_s = source, clip, start_s
        self._map, self._cache = tempo_map, cache
        self._rate = rate = source.sample_rate
        self._to_s = source.duration_s if clip.to_s is None else clip.to_s
        self._timing = Timing(clip, self._to_s, start_s, tempo_map, rate)
        self._first, self._last = round(clip.from_s * rate), round(self._to_s * rate)
        self._seam = min(round(SEAM_S * rate), (self._last - self._first) // 8)
        self._margin = round(_MARGIN_S * rate)
        self._held: tuple[object, Audio | None] = (None, None)
        if clip != Clip() and min(self._to_s, source.duration_s) - clip.from_s < SHORTEST_PART_S:
            raise InputError(
                f"its part holds no audio, as the source has {source.duration_s:g} s. Correct it."
            )

    @property
    def end_s(self) -> float | None:
        """In the remix. None if it loops for as long as the other tracks last."""
        clip = self._clip
        ends_s = [
            self._timing.time_s(clip.passes * (self._to_s - clip.from_s)) if clip.passes else None,
            clip.end_s,
        ]
        end_s = min((each for each in ends_s if each is not None), default=None)
        if end_s and end_s > 2 * LONGEST_S:
            raise InputError("it would last for days. Loop it fewer times.")
        return end_s

    def rendered(self, path: Path, end_s: float) -> Source:
        if self._clip == Clip():
            return self._source
        if (frames := round((end_s - self._start_s) * self._rate)) <= 0:
            raise InputError("it starts after the other tracks have ended. Give it a length.")
        first, last = self._first - self._margin, self._last + 2 * self._margin
        # Without a tape, each piece would have to read the source from its start.
        tape = Tape(path.with_suffix(".tape"), self._source.channels)
        self._part = TapedBlocks(self._source.blocks(first, last), first, tape)
        with closing(self._part):
            self._source.write(path, self._faded(self._joined(frames), frames, end_s))
        metadata = self._metadata(frames / self._rate)
        return replace(
            self._source, files=[path], audio_track=None, frames=frames, metadata=metadata, is_arranged=True
        )

    def _joined(self, frames: int) -> Iterator[Audio]:
        """Just before a seam, one piece gives way to what leads up to the next, which so keeps its attack."""
        waiting = silence(self._source.channels, 0)
        for piece in self._timing.pieces(frames):
            is_whole = not piece.first and piece.last >= self._source.frames and not self._is_stretched(piece)
            seam = 0 if is_whole else waiting.shape[1]  # a file that was made to loop needs none
            for block in self._audio_of(piece, seam):
                if seam:
                    waiting = waiting + (block[:, :seam] - waiting) * np.linspace(
                        0, 1, seam, dtype=np.float32
                    )
                waiting, seam = join([waiting, block[:, seam:]]), 0
                done = max(0, waiting.shape[1] - self._seam)
                yield waiting[:, :done]
                waiting = waiting[:, done:]
        yield waiting

    def _audio_of(self, piece: Piece, lead_frames: int) -> Iterator[Audio]:
        """The first block holds all of the lead."""
        source: Source | TapedBlocks = self._part
        first = piece.first
        if self._is_stretched(piece):
            source, first = self._stretch(piece.heard())
        frames = piece.stop - piece.start
        if frames > _HELD_S * self._rate:
            blocks = source.blocks(first - lead_frames, first + frames)
            yield join([*islice(blocks, 2)])
            yield from blocks
            return
        key, held = self._held
        if held is None or key != (source, first) or held.shape[1] < self._seam + frames:
            held = join([*source.blocks(first - self._seam, first + frames + 2)])  # passes differ by a frame
            self._held = ((source, first), held)
        yield held[:, self._seam - lead_frames : self._seam + frames]

    def _is_stretched(self, piece: Piece) -> bool:
        return bool(self._clip.transpose_semitones) or piece.ratio != 1

    def _stretch(self, piece: Piece) -> tuple[Source, int]:
        """With margins; and the frame at which the piece itself begins."""
        source, clip, margin = self._source, self._clip, self._margin
        if not 1 / _MOST_STRETCH <= piece.ratio <= _MOST_STRETCH:
            raise InputError(
                f"{clip.source_bpm:g} bpm is too far from the remix's tempo. Correct source_bpm."
            )
        change = Stretch(piece.ratio, clip.transpose_semitones, clip.keep_formants)
        key = (source.key, piece.first, piece.last, piece.follows_cut, piece.ends_in_cut, change)

        def make(folder: Path) -> None:
            read, frames = partial(self._with_margins, piece), piece.last - piece.first + 2 * margin
            source.write(folder / _STRETCHED, stretched(read, frames, self._rate, source.channels, change))
            source.refuse_if_changed()

        files = [self._cache.entry(key, make, is_end_product=True) / _STRETCHED]
        return replace(source, files=files, audio_track=None, key=key), round(margin * piece.ratio)

    def _with_margins(self, piece: Piece) -> Iterator[Audio]:
        """Beyond a cut, they hold only what sounds within it."""
        read, margin, first, last = self._part.read, self._margin, piece.first, piece.last
        before, after = read(first - margin, first), read(last, last + margin)
        if piece.follows_cut:
            beginning = read(first, min(last, first + margin))
            before = continuation(beginning[:, ::-1], before[:, ::-1], self._rate)[:, ::-1]
        if piece.ends_in_cut:
            after = continuation(read(max(first, last - margin), last), after, self._rate)
        yield before
        yield from self._part.blocks(first, last)
        yield after

    def _faded(self, blocks: Iterator[Audio], frames: int, end_s: float) -> Iterator[Audio]:
        """At equal power. A cut gets the shortest fade, unless one is given."""
        clip, rate, done = self._clip, self._rate, 0
        is_cut = self._last < self._source.frames or clip.end_s is not None or not clip.passes
        rise: float = self._seam if self._first and not self._begins_with_attack() else 0
        fall: float = self._seam if is_cut else 0
        if clip.fade_in:
            rise = (clip.fade_in.end_s(self._map, self._start_s) - self._start_s) * rate
        if clip.fade_out:
            fall = (end_s - clip.fade_out.end_s(self._map, end_s, -1)) * rate
        if max(rise, fall) > frames + 1:
            raise InputError(f"a fade is longer than the track's {frames / rate:.3g} s. Shorten it.")
        for whole in blocks:
            for start in range(0, whole.shape[1], BLOCK_FRAMES):
                block = whole[:, start : start + BLOCK_FRAMES]
                place, done = done + np.arange(block.shape[1]) + 0.5, done + block.shape[1]
                for distance, length in ((place, rise), (frames - place, fall)):
                    if distance.min() < length:
                        block = block * np.sin(np.pi / 2 * np.minimum(1, distance / length), dtype=np.float32)
                yield block

    def _begins_with_attack(self) -> bool:
        """Then the cut adds no click, and a fade would only blunt it."""
        around = np.abs(self._part.read(self._first - self._seam, self._first + self._seam))
        return bool(around[:, self._seam :].max() > _ATTACK_RATIO * around[:, : self._seam].max())

    def _metadata(self, duration_s: float) -> Metadata:
        """The markers of the first pass, and a tempo or key only if it still holds."""
        clip, metadata = self._clip, self._source.metadata

        def moved_s(at_s: float) -> float:
            return min(duration_s, self._timing.time_s(min(at_s, self._to_s) - clip.from_s) - self._start_s)

        markers = [
            each._replace(start_s=at_s, length_s=moved_s(each.start_s + each.length_s) - at_s)
            for each in metadata.markers
            if clip.from_s <= each.start_s < self._to_s and (at_s := moved_s(each.start_s)) < duration_s
        ]
        stale = ("bpm",) * bool(clip.source_bpm) + ("key", "initialkey") * bool(clip.transpose_semitones)
        reference_s = metadata.time_reference_s
        return replace(
            metadata,
            markers=markers,
            tags={name: texts for name, texts in metadata.tags.items() if name not in stale},
            time_reference_s=None if reference_s is None else reference_s + clip.from_s,
        )
