"""Tells a hosted plug-in the tempo and the position."""

import math
from typing import Any

from bridge.plugins.info import PluginInfo
from effects.music.position import SAME_BEAT, Position
from effects.music.tempo_map import bar_beats


class Transport:
    """`plugin` is minihost's."""

    def __init__(self, plugin: Any, info: PluginInfo, sample_rate: float) -> None:
        self._plugin, self._tempo_controls, self._sample_rate = plugin, info.tempo_controls, sample_rate
        self._steady: tuple[Any, ...] = ()
        self._next_beat, self._song_frame = math.inf, 0

    def tell(self, position: Position, frames: int) -> None:
        beat = position.beat
        if position[1:] != self._steady or not -SAME_BEAT < beat - self._next_beat < SAME_BEAT:
            self._follow(position)
        beats_a_frame, bpm, numerator, denominator, first_bar_line_beat, is_rolling = self._timing
        self._plugin.set_transport(
            bpm, numerator, denominator, self._song_frame, beat - first_bar_line_beat, is_rolling
        )
        self._next_beat = beat + frames * beats_a_frame
        if is_rolling:
            self._song_frame += frames

    def _follow(self, position: Position) -> None:
        beat, beats_a_frame, bpm, metre, bar_line_beat, is_rolling, *_ = position
        if abs(beat - self._next_beat) >= SAME_BEAT:
            # Never negative, as in a pickup: many plug-ins would take that for a huge number.
            self._song_frame = max(0, round(beat * 60 / bpm * self._sample_rate))
        for index, low, high in self._tempo_controls:
            self._plugin.set_param(int(index), (bpm - low) / (high - low))
        # minihost passes on no bar lines, so plug-ins count their bars from beat 0.
        self._timing = (beats_a_frame, bpm, *metre, bar_line_beat % bar_beats(metre), is_rolling)
        self._steady = position[1:]
