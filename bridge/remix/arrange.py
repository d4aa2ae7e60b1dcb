"""Turns a track's source into what its chain is given: cut, stretched, transposed, looped and faded."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import count, islice, pairwise, takewhile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bridge.daw.tempo_map import TempoMap
from bridge.files.metadata.model import Metadata
from bridge.files.reader import BLOCK_FRAMES
from bridge.remix.cache import Cache
from bridge.remix.clip import Clip
from bridge.remix.sources import Source
from bridge.remix.stretch import Stretch, stretched
from bridge.remix.times import LONGEST_S
from effects.core.audio import Audio, join, silence
from effects.core.errors import InputError

_SEAM_S = 0.003  # enough against a click at a cut
_MARGIN_S = 0.25  # of context, as a stretch is unsteady at its ends
_SHORTEST_PART_S = 0.01
_MOST_STRETCH, _ATTACK_RATIO = 4.0, 4.0
_HELD_S = 30.0
_STRETCHED = "stretched.wav"


class _Piece(NamedTuple):
    """The source's frames from `first` to `last` become the track's from `start` to `stop`."""

    first: int
    last: int
    ratio: float
    start: int
    stop: int


class Arrangement:
    """Frames count from the track's start, at the source's rate. Each pass is placed anew, so none drifts."""

    def __init__(self, source: Source, clip: Clip, start_s: float, tempo_map: TempoMap, cache: Cache) -> None:
        self._source, self._clip, self._start_s, self._map, self._cache = (
            source,
            clip,
            start_s,
            tempo_map,
            cache,
        )
        self._rate = rate = source.sample_rate
        self._to_s = source.duration_s if clip.to_s is None else clip.to_s
        self._first, self._last = round(clip.from_s * rate), round(self._to_s * rate)
        self._seam = min(round(_SEAM_S * rate), (self._last - self._first) // 8)
        self._held: tuple[object, Audio | None] = (None, None)
        if clip != Clip() and min(self._to_s, source.duration_s) - clip.from_s < _SHORTEST_PART_S:
            raise InputError(
                f"its part holds no audio, as the source has {source.duration_s:g} s. Correct it."
            )

    @property
    def end_s(self) -> float | None:
        """In the remix. None if it loops for as long as the other tracks last."""
        clip = self._clip
        ends_s = [self._time_s(clip.passes * (self._to_s - clip.from_s)) if clip.passes else None, clip.end_s]
        end_s = min((each for each in ends_s if each is not None), default=None)
        if end_s and end_s > 2 * LONGEST_S:
            raise InputError("it would last for days. Loop it fewer times.")
        return end_s

    def rendered(self, path: Path, end_s: float) -> Source:
        if self._clip == Clip():
            return self._source
        if (frames := round((end_s - self._start_s) * self._rate)) <= 0:
            raise InputError("it starts after the other tracks have ended. Give it a length.")
        self._source.write(path, self._faded(self._joined(frames), frames, end_s))
        metadata = self._metadata(frames / self._rate)
        return replace(
            self._source, files=[path], audio_track=None, frames=frames, metadata=metadata, is_arranged=True
        )

    def _time_s(self, played_s: float) -> float:
        """In the remix, once that much of the source has been played."""
        if not (bpm := self._clip.source_bpm):
            return self._start_s + played_s
        return self._map.seconds(self._map.beats(self._start_s) + played_s * bpm / 60)

    def _frame(self, played_s: float) -> int:
        return round((self._time_s(played_s) - self._start_s) * self._rate)

    def _pieces(self) -> Iterator[_Piece]:
        """A pass is one piece, unless the tempo changes within it."""
        part_s = self._to_s - self._clip.from_s
        for number in count():
            times_s = self._turning_points(number * part_s, (number + 1) * part_s)
            for one_s, next_s in pairwise(times_s):
                first, last = (
                    round((self._clip.from_s + each - times_s[0]) * self._rate) for each in (one_s, next_s)
                )
                ratio = round((self._time_s(next_s) - self._time_s(one_s)) / (next_s - one_s), 7)
                yield _Piece(first, last, ratio, self._frame(one_s), self._frame(next_s))

    def _turning_points(self, from_s: float, to_s: float) -> list[float]:
        """In seconds of the source played. As few as keep a steady stretch between them in time."""
        bpm, one_s, last_s = self._clip.source_bpm, self._time_s(from_s), self._time_s(to_s)
        changes_s = [each.start_s for each in self._map.tempos if bpm and one_s < each.start_s < last_s]
        if not (bpm and changes_s):
            return [from_s, to_s]
        played_s = [(self._map.beats(each) - self._map.beats(self._start_s)) * 60 / bpm for each in changes_s]
        errors_s = np.abs(np.interp(played_s, (from_s, to_s), (one_s, last_s)) - changes_s)
        worst_s = played_s[int(errors_s.argmax())]
        if errors_s.max() < _SEAM_S or min(worst_s - from_s, to_s - worst_s) < _SHORTEST_PART_S:
            return [from_s, to_s]
        return self._turning_points(from_s, worst_s)[:-1] + self._turning_points(worst_s, to_s)

    def _joined(self, frames: int) -> Iterator[Audio]:
        """Just before a seam, one piece gives way to what leads up to the next, which so keeps its attack."""
        waiting = silence(self._source.channels, 0)
        for piece in takewhile(lambda each: each.start < frames, self._pieces()):
            is_whole = not piece.first and piece.last >= self._source.frames and not self._is_stretched(piece)
            seam = 0 if is_whole else waiting.shape[1]  # a file that was made to loop needs none
            for block in self._audio_of(piece, seam, min(frames, piece.stop) - piece.start):
                if seam:
                    waiting = waiting + (block[:, :seam] - waiting) * np.linspace(
                        0, 1, seam, dtype=np.float32
                    )
                waiting, seam = join([waiting, block[:, seam:]]), 0
                done = max(0, waiting.shape[1] - self._seam)
                yield waiting[:, :done]
                waiting = waiting[:, done:]
        yield waiting

    def _audio_of(self, piece: _Piece, lead_frames: int, frames: int) -> Iterator[Audio]:
        """The first block holds all of the lead."""
        source, first = self._stretch(piece) if self._is_stretched(piece) else (self._source, piece.first)
        if frames > _HELD_S * self._rate:
            blocks = source.blocks(first - lead_frames, first + frames)
            yield join([*islice(blocks, 2)])
            yield from blocks
            return
        key, held = self._held
        if held is None or key != (source.key, first) or held.shape[1] < self._seam + frames:
            held = join([*source.blocks(first - self._seam, first + frames + 2)])  # passes differ by a frame
            self._held = ((source.key, first), held)
        yield held[:, self._seam - lead_frames : self._seam + frames]

    def _is_stretched(self, piece: _Piece) -> bool:
        return bool(self._clip.transpose_semitones) or piece.ratio != 1

    def _stretch(self, piece: _Piece) -> tuple[Source, int]:
        """With margins; and the frame at which the piece itself begins."""
        source, clip, margin = self._source, self._clip, round(_MARGIN_S * self._rate)
        if not 1 / _MOST_STRETCH <= piece.ratio <= _MOST_STRETCH:
            raise InputError(
                f"{clip.source_bpm:g} bpm is too far from the remix's tempo. Correct source_bpm."
            )
        start, stop = piece.first - margin, piece.last + margin
        change = Stretch(piece.ratio, clip.transpose_semitones, clip.keep_formants)
        key = (source.key, start, stop, change)

        def make(folder: Path) -> None:
            read = partial(source.blocks, start, stop)
            source.write(
                folder / _STRETCHED, stretched(read, stop - start, self._rate, source.channels, change)
            )
            source.refuse_if_changed()

        files = [self._cache.entry(key, make) / _STRETCHED]
        return replace(source, files=files, audio_track=None, key=key), round(margin * piece.ratio)

    def _faded(self, blocks: Iterator[Audio], frames: int, end_s: float) -> Iterator[Audio]:
        """At equal power. A cut gets the shortest fade, unless one is given."""
        clip, rate, done = self._clip, self._rate, 0
        is_cut = self._last < self._source.frames or clip.end_s is not None or not clip.passes
        rise: float = self._seam * (bool(self._first) and not self._begins_with_attack())
        fall: float = self._seam * is_cut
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
        around = np.abs(join([*self._source.blocks(self._first - self._seam, self._first + self._seam)]))
        return bool(around[:, self._seam :].max() > _ATTACK_RATIO * around[:, : self._seam].max())

    def _metadata(self, duration_s: float) -> Metadata:
        """The markers of the first pass, and a tempo or key only if it still holds."""
        clip, metadata = self._clip, self._source.metadata

        def moved_s(at_s: float) -> float:
            return min(duration_s, self._time_s(min(at_s, self._to_s) - clip.from_s) - self._start_s)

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
