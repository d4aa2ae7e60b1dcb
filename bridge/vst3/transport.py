"""The position that a DAW gives with a block."""

import math

from bridge.vst3.exchange import HAS_BAR_LINE, HAS_BEAT, IS_PLAYING, Timing
from effects.music.position import Position
from effects.music.tempo_map import TempoMap


def position_of(timing: Timing, sample_rate: float, tempo_map: TempoMap) -> Position:
    """What the DAW leaves out is taken from the start of `tempo_map`."""
    bpm, flags = timing.bpm or tempo_map.tempos[0].bpm, timing.flags
    beats_a_frame = bpm / 60 / sample_rate
    has_beat = timing.bpm and flags & HAS_BEAT and math.isfinite(timing.beat)
    is_rolling = bool(flags & IS_PLAYING)
    return Position(
        timing.beat if has_beat else timing.position_frames * beats_a_frame,
        beats_a_frame if is_rolling else 0.0,
        bpm,
        (timing.numerator, timing.denominator) if timing.numerator else tempo_map.metres[0][1:],
        timing.bar_line_beat if flags & HAS_BAR_LINE and math.isfinite(timing.bar_line_beat) else 0.0,
        is_rolling,
    )
