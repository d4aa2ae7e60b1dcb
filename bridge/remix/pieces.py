"""Cuts a clip into pieces, each of which is read straight from one sound: a stem, or a stretched copy."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import count, pairwise
from typing import NamedTuple, TypeAlias

import numpy as np

from bridge.remix.recording import SourceFile
from bridge.remix.stems import Stem
from bridge.remix.stretch import Stretch
from bridge.remix.timing import SEAM_S, SHORTEST_PART_S, Clip, Timing
from effects.core.errors import InputError
from effects.music.tempo_map import TempoMap

MARGIN_S = 0.25  # of context, as a stretch is unsteady at its ends
_MOST_STRETCH = 4.0
_MANY_CHANGES = 64
_LONGEST_WHOLE_S = 600.0
"""Of a longer source, only what a clip plays is stretched."""


class StretchedPart(NamedTuple):
    """Those frames of a stem with their margins, stretched evenly."""

    stem: Stem
    first: int
    last: int
    follows_cut: bool
    ends_in_cut: bool
    """Whether the source has other audio before it, and after it, than the clip has."""
    change: Stretch


class Warp(NamedTuple):
    """Stems that have the same one are stretched together, and so stay in phase."""

    song: SourceFile
    pins: tuple[tuple[int, int], ...]
    """Frames of the source, each with the frame that it becomes."""
    semitones: float
    keeps_formants: bool


class Warped(NamedTuple):
    stem: Stem
    warp: Warp


Sound: TypeAlias = Stem | StretchedPart | Warped


class Piece(NamedTuple):
    """The sound from its frame `first` on becomes the clip's from `start` to `stop`, at the source's rate."""

    sound: Sound
    first: int
    start: int
    stop: int


class Cutter:
    """For the clips of one song. Each pass of a loop is placed anew, so none drifts."""

    def __init__(self, song: SourceFile) -> None:
        self._song = song
        self._whole_pins: list[tuple[TempoMap | None, int, tuple[tuple[int, int], ...]]] = []

    def pieces(self, clip: Clip) -> list[Piece]:
        pieces: list[Piece] = []
        cut = _evenly_stretched if clip.is_stretched_alone else self._warped
        for piece in cut(clip) if clip.frames > 0 else ():
            if piece.stop >= clip.frames - 1:  # its end and the clip's may round differently
                return [*pieces, piece._replace(stop=clip.frames)]
            pieces.append(piece)
        return pieces

    def _warped(self, clip: Clip) -> Iterator[Piece]:
        timing, rate = clip.timing, clip.recording.sample_rate
        is_anywhere_alike = not timing.pinned or len(timing.tempo_map.tempos) == 1
        for number in count():
            start_s, stop_s = (timing.time_s(passes * timing.part_s) for passes in (number, number + 1))
            if is_anywhere_alike and clip.recording.duration_s <= _LONGEST_WHOLE_S:
                whole = Timing(timing.tempo_map, 0.0, 0.0, clip.recording.duration_s, timing.pinned)
                pins, first_s = self._pins_of_whole(whole, rate), whole.remix_s(timing.from_s)
            else:
                this_pass = replace(timing, start_s=0.0 if is_anywhere_alike else start_s)
                last_s = min(timing.to_s, replace(timing, start_s=start_s).source_s(clip.end_s))
                pins = _pins(this_pass, timing.from_s - MARGIN_S, last_s + MARGIN_S, rate)
                first_s = this_pass.start_s - this_pass.remix_s(timing.from_s - MARGIN_S)
            start, stop = (round((at_s - timing.start_s) * rate) for at_s in (start_s, stop_s))
            if clip.semitones or np.ptp(np.diff(pins)) > SEAM_S * rate:
                warp = Warp(self._song, pins, clip.semitones, clip.keeps_formants)
                yield Piece(Warped(clip.stem, warp), round(first_s * rate), start, stop)
            else:
                yield Piece(clip.stem, round(timing.from_s * rate), start, stop)

    def _pins_of_whole(self, whole: Timing, rate: int) -> tuple[tuple[int, int], ...]:
        """Worked out once, however many clips there are."""
        frames = round(whole.to_s * rate)
        for pinned, its_frames, pins in self._whole_pins:
            if its_frames == frames and (pinned is whole.pinned or pinned == whole.pinned):
                return pins
        self._whole_pins.append((whole.pinned, frames, pins := _pins(whole, 0.0, whole.to_s, rate)))
        return pins


def _pins(timing: Timing, first_s: float, last_s: float, rate: int) -> tuple[tuple[int, int], ...]:
    """At both ends of that span of the source, on each beat, and wherever either tempo changes."""
    inner_s: list[float] = []
    if pinned := timing.pinned:
        beats = np.arange(np.ceil(pinned.beats(first_s)), pinned.beats(last_s)).tolist()
        changes_s = timing.tempo_map.tempo_changes_s(timing.remix_s(first_s), timing.remix_s(last_s))
        inner_s = [*map(pinned.seconds, beats), *pinned.tempo_changes_s(first_s, last_s)]
        inner_s += map(timing.source_s, changes_s)
    times_s = [first_s]
    for at_s in sorted(inner_s):
        if min(at_s - times_s[-1], last_s - at_s) > SHORTEST_PART_S:
            times_s.append(at_s)
    origin_s = timing.remix_s(first_s)
    pins = [
        (round(at_s * rate), round((timing.remix_s(at_s) - origin_s) * rate)) for at_s in (*times_s, last_s)
    ]
    for (source, output), (next_source, next_output) in pairwise(pins):
        _check_ratio((next_output - output) / max(1, next_source - source), timing)
    return tuple(pins)


def _evenly_stretched(clip: Clip) -> Iterator[Piece]:
    """A pass is one piece, unless the tempo changes within it."""
    timing, rate = clip.timing, clip.recording.sample_rate
    for number in count():
        begin_s, end_s = number * timing.part_s, (number + 1) * timing.part_s
        for one_s, next_s in pairwise(_turning_points(timing, begin_s, end_s)):
            first, last = (round((timing.from_s + at_s - begin_s) * rate) for at_s in (one_s, next_s))
            ratio = round((timing.time_s(next_s) - timing.time_s(one_s)) / (next_s - one_s), 7)
            start, stop = (round((timing.time_s(at_s) - timing.start_s) * rate) for at_s in (one_s, next_s))
            if ratio == 1 and not clip.semitones:
                yield Piece(clip.stem, first, start, stop)
                continue
            _check_ratio(ratio, timing)
            is_last = stop >= clip.frames - 1
            if is_last and clip.frames - start < (last - first - 1) * ratio - 2:  # the clip's end cuts it off
                last = first + max(1, round((clip.frames - start) / ratio))
            change = Stretch(ratio, clip.semitones, clip.keeps_formants)
            part = StretchedPart(clip.stem, first, last, one_s == begin_s, is_last or next_s == end_s, change)
            yield Piece(part, round(round(MARGIN_S * rate) * ratio), start, stop)


def _turning_points(timing: Timing, from_s: float, to_s: float) -> list[float]:
    """In seconds of the source played. As few as keep a steady stretch between them in time."""
    one_s, last_s = timing.time_s(from_s), timing.time_s(to_s)
    if not (timing.pinned and (changes_s := timing.tempo_map.tempo_changes_s(one_s, last_s))):
        return [from_s, to_s]
    played_s = [timing.played_s(change_s) for change_s in changes_s]
    errors_s = np.abs(np.interp(played_s, (from_s, to_s), (one_s, last_s)) - changes_s)
    if errors_s.max() < SEAM_S:
        return [from_s, to_s]
    # To turn near an end each time, as a tempo that goes up and down invites, would take quadratic time.
    edge = len(changes_s) // 4 if len(changes_s) > _MANY_CHANGES else 0
    turn_s = played_s[edge + int(errors_s[edge : len(errors_s) - edge].argmax())]
    if min(turn_s - from_s, to_s - turn_s) < SHORTEST_PART_S:
        return [from_s, to_s]
    return _turning_points(timing, from_s, turn_s)[:-1] + _turning_points(timing, turn_s, to_s)


def _check_ratio(ratio: float, timing: Timing) -> None:
    if timing.pinned and not 1 / _MOST_STRETCH <= ratio <= _MOST_STRETCH:
        bpm = timing.pinned.tempos[0].bpm
        raise InputError(f"{bpm:.5g} bpm is too far from the remix's tempo. Correct source_bpm.")
