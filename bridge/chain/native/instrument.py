"""Plays MIDI into an instrument plug-in, block by block."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any

from effects.core.audio import Audio, join
from effects.core.block import StreamSpec
from effects.core.events import MACRO, NOTE_ON, Event, data_length
from effects.core.sanitise import sanitised

# pedalboard raises at more than this on one frame, and plug-ins drop what is past a few hundred in one call.
_MAX_EVENTS_A_CALL = 100


class Instrument:
    """Events past the limit of a frame wait for the next frame, so none is lost."""

    def __init__(self, plugin: Any, spec: StreamSpec, channels: int) -> None:
        self.got_notes = self.has_sounded = False
        self._plugin = plugin
        self._spec = spec
        self._channels = channels
        self._waiting: list[Event] = []
        plugin.reset()
        self._call(0, spec.max_block_frames, [])  # meeting the largest block later would wipe its state

    def play(self, frames: int, events: Sequence[Event]) -> Audio:
        spread = list(_spread([*self._waiting, *(each for each in events if each.status != MACRO)]))
        self._waiting = [each.shifted(-frames) for each in spread if each.frame >= frames]
        parts, start = [], 0
        due: list[Event] = []
        for frame, group in groupby(spread[: len(spread) - len(self._waiting)], lambda each: each.frame):
            together = list(group)
            if len(due) + len(together) > _MAX_EVENTS_A_CALL:
                parts.append(self._call(start, frame, due))
                start, due = frame, []
            due += together
        played = join([*parts, self._call(start, frames, due)])
        if not self.has_sounded:
            self.got_notes = self.got_notes or any(each.kind == NOTE_ON and each.data2 for each in events)
            self.has_sounded = bool(played.any())
        return played

    def _call(self, start: int, stop: int, events: list[Event]) -> Audio:
        rate = self._spec.sample_rate
        # Half a frame more, as pedalboard rounds seconds down to frames.
        midi = [
            (bytes(each[1 : 2 + data_length(each.status)]), (each.frame - start + 0.5) / rate)
            for each in events
        ]
        seconds = (stop - start + 0.5) / rate
        return sanitised(
            self._plugin(midi, seconds, rate, self._channels, self._spec.max_block_frames, False)
        )


def _spread(events: list[Event]) -> Iterator[Event]:
    frame = count = 0
    for event in events:
        if event.frame > frame or count == _MAX_EVENTS_A_CALL:
            frame, count = max(event.frame, frame + 1), 0
        count += 1
        yield event._replace(frame=frame)
