"""A sung line, and the notes in it."""

from typing import NamedTuple

import numpy as np

from effects.core.audio import Doubles, Integers
from effects.core.kernel import kernel
from effects.pitch.tracker import PitchTrack
from effects.trainer.measure import measure
from effects.trainer.targets import Target

_SHORTEST_NOTE_S = 0.09
_LONGEST_DROPOUT_S = 0.025
_LEVEL_STEP = 0.25
# In semitone-seconds: more than half a cycle of a wide vibrato gains, and less than a short note does.
_NEW_NOTE_COST = 0.075
_MAX_MISFIT = 2.0
_LONGEST_SCOOP_S, _WIDEST_SCOOP_SEMITONES, _GLIDE_SEMITONES_A_S = 0.3, 3.0, 1.5


class Contour(NamedTuple):
    """The voiced frames only."""

    times_s: Doubles
    notes: Doubles
    hop_s: float
    duration_s: float
    """When the take ends, with any silence."""

    @classmethod
    def of(cls, track: PitchTrack, a4_hz: float) -> "Contour":
        voiced = track.f0_hz > 0
        hop_s = float(np.median(np.diff(track.times))) if len(track.times) > 1 else 0.01
        duration_s = float(track.times[-1]) + hop_s if len(track.times) else 0.0
        return cls(track.times[voiced], 69 + 12 * np.log2(track.f0_hz[voiced] / a4_hz), hop_s, duration_s)

    def between(self, start_s: float, end_s: float) -> tuple[Doubles, Doubles]:
        inside = slice(*np.searchsorted(self.times_s, (start_s - 1e-9, end_s - 1e-9)))
        return self.times_s[inside], self.notes[inside]

    def sung_notes(self) -> list[Target]:
        """Cut at breaths and where the pitch settles anew."""
        found = []
        breaths = np.flatnonzero(np.diff(self.times_s) > self.hop_s + _LONGEST_DROPOUT_S) + 1
        for times_s, notes in zip(
            np.split(self.times_s, breaths), np.split(self.notes, breaths), strict=True
        ):
            if len(notes) * self.hop_s < _SHORTEST_NOTE_S:
                continue
            levels, path = (
                np.arange(notes.min(), notes.max() + _LEVEL_STEP, _LEVEL_STEP),
                np.empty(len(notes), np.int64),
            )
            _fit_steps(notes, levels, _NEW_NOTE_COST / self.hop_s, np.empty((len(notes), len(levels))), path)
            steps = np.flatnonzero(np.diff(path)) + 1
            for at_s, sung in zip(np.split(times_s, steps), np.split(notes, steps), strict=True):
                if len(sung) * self.hop_s >= _SHORTEST_NOTE_S:
                    found.append(
                        Target(measure(at_s, sung).note, float(at_s[0]), float(at_s[-1]) + self.hop_s)
                    )
        return found

    def held_notes(self) -> list[Target]:
        """As `sung_notes`, but a scoop is the beginning of the note that it leads to."""
        sung = self.sung_notes()
        # In a quick tune, a note of its own may be as brief as a slow one's scoop.
        longest_s = min(_LONGEST_SCOOP_S, usual_length_s(sung) / 2)
        held: list[Target] = []
        for note in reversed(sung):
            if held and note.end_s - note.start_s <= longest_s and self._glides_on(note, held[-1]):
                held[-1] = held[-1]._replace(start_s=note.start_s)
            else:
                held.append(note)
        return held[::-1]

    def _glides_on(self, note: Target, following: Target) -> bool:
        """Towards a much longer note, where a passing note would rest."""
        length_s, step = note.end_s - note.start_s, following.note - note.note
        if 2 * length_s > following.end_s - following.start_s:
            return False
        if following.start_s - note.end_s > _LONGEST_DROPOUT_S or abs(step) > _WIDEST_SCOOP_SEMITONES:
            return False
        times_s, notes = self.between(note.start_s + length_s / 5, note.end_s - length_s / 5)
        if len(notes) < 3:
            return False
        return bool(np.sign(step) * np.polyfit(times_s - times_s[0], notes, 1)[0] > _GLIDE_SEMITONES_A_S)


def usual_length_s(sung: list[Target]) -> float:
    """The upper quartile, as scoops and coughs would drag a median down. It is 0 if there are no notes."""
    return float(np.percentile([note.end_s - note.start_s for note in sung] or [0], 75))


@kernel
def _fit_steps(notes: Doubles, levels: Doubles, step_cost: float, costs: Doubles, path: Integers) -> None:
    """The staircase through `levels` with the least misfit, where each step has a price."""
    cheapest = 0
    for frame in range(len(notes)):
        stepped = costs[frame - 1, cheapest] + step_cost if frame else 0.0
        path[frame], cheapest = cheapest, 0
        for level in range(len(levels)):
            so_far = min(costs[frame - 1, level], stepped) if frame else 0.0
            costs[frame, level] = so_far + min(_MAX_MISFIT, abs(notes[frame] - levels[level]))
            cheapest = level if costs[frame, level] < costs[frame, cheapest] else cheapest
    for frame in range(len(notes) - 1, -1, -1):
        other, path[frame] = path[frame], cheapest
        if frame and costs[frame - 1, other] + step_cost < costs[frame - 1, cheapest]:
            cheapest = other
