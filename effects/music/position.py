"""Where the music is at one frame."""

import math
from typing import NamedTuple

from effects.music.key import Key
from effects.music.tempo_map import COMMON_TIME, DEFAULT_BPM, bar_beats

HAIR_BEATS = 1e-9
"""Added to a beat before it is compared, so that rounding never leaves it just short of a line."""
NEARLY_HALF = 0.4999
"""Of a frame. Whatever falls between two frames happens on the nearer, and in a tie on the later."""
SAME_BEAT = 2e-3  # JACK counts in ticks, of which a beat often has 960


class Position(NamedTuple):
    """Beats are quarter notes in any metre. They count from the first bar line, negative before it."""

    beat: float = 0.0
    beats_a_frame: float = 0.0
    """How fast `beat` moves on. It is 0 while the transport stands."""
    bpm: float = DEFAULT_BPM
    metre: tuple[int, int] = COMMON_TIME
    bar_line_beat: float = 0.0
    """Any bar line of this metre."""
    is_rolling: bool = False
    key: Key | None = None
    tuning_cents: float = 0.0

    @property
    def bar_start_beat(self) -> float:
        length = bar_beats(self.metre)
        return self.bar_line_beat + length * math.floor(
            (self.beat - self.bar_line_beat + HAIR_BEATS) / length
        )

    def advanced(self, frames: int) -> "Position":
        return Position(self.beat + frames * self.beats_a_frame, *self[1:])

    def leads_to(self, later: "Position", frames: int) -> bool:
        """Whether nothing changed and nothing jumped in the frames between the two."""
        return self[1:] == later[1:] and abs(self.beat + frames * self.beats_a_frame - later.beat) < SAME_BEAT

    def beat_for(self, frame: int) -> float:
        """The last beat that counts as reached at that frame."""
        return self.beat + (frame + NEARLY_HALF) * self.beats_a_frame + HAIR_BEATS

    def frames_for(self, beats: float) -> float:
        """How many frames it takes to go that far: at least one, and perhaps infinitely many."""
        if not (self.beats_a_frame and math.isfinite(beats)):
            return math.inf
        return max(1, math.ceil(beats / self.beats_a_frame))


class PositionChange(NamedTuple):
    """The position from a frame of a block on."""

    frame: int
    position: Position


STANDING = Position()
"""For a host that knows nothing of the music."""
