"""The adapter for plug-ins that take blocks of any size and have a constant latency, or none."""

from collections.abc import Callable
from operator import attrgetter
from typing import Any

import numpy as np
import pedalboard

from bridge.chain.native.base import Adapter, host
from bridge.chain.native.declarations import is_stable, parameters_to_ramp
from effects.core.audio import Audio, cut, join, silence
from effects.core.block import Context, StreamSpec
from effects.core.errors import InputError
from effects.core.ramp import Ramp
from effects.music.position import Position

_STEP_MS = 0.67
_MAX_LATENCY_S = 10


def run_board(board: Any, audio: Audio, spec: StreamSpec) -> Audio:
    """One call to pedalboard, made up to length with the silence that comes before its first output."""
    output: Audio = board.process(audio, spec.sample_rate, spec.max_block_frames, False)
    if output.shape != audio.shape:
        missing = audio.shape[1] - output.size // len(audio)
        output = join([silence(len(audio), missing), output.reshape(len(audio), -1)])
    return output


class DirectAdapter(Adapter):
    """Passes blocks straight on. Where a plug-in would jump to a new value, it gets there in steps."""

    def __init__(self, plugin: Any) -> None:
        super().__init__(plugin)
        self.running = plugin
        """What the audio passes through."""
        self._names = parameters_to_ramp(type(plugin))
        # The class fills the tuple out: attrgetter gives one only for two names or more.
        self._read: Callable[[Any], tuple[Any, ...]] = attrgetter(*self._names, "__class__", "__class__")
        self._ramps: dict[str, Ramp] = {}
        self._taken: dict[str, float] = {}

    @property
    def may_share_calls(self) -> bool:
        """One that can run away is watched by itself."""
        return is_stable(type(self.plugin))

    def reset(self) -> None:
        super().reset()
        if self._ramps:
            self._aim()
        while self._ramps:
            name, ramp = self._ramps.popitem()
            self._set(name, ramp.target)

    def follow_tempo(self, position: Position) -> None:
        """A number that was given to the plug-in itself takes the place of a note value."""
        for name in () if self._ramps else self.note_values:
            if getattr(self.plugin, name) != self._taken[name]:
                self.set_note_value(name, None)
        super().follow_tempo(position)

    def _take_timed_number(self, name: str, number: float) -> None:
        super()._take_timed_number(name, number)
        self._taken[name] = getattr(self.plugin, name)

    def prepare(self, spec: StreamSpec) -> None:
        self._format = spec
        self._board = host([self.running], spec)
        self.latency_samples = self._measure_latency(spec)
        self._targets = self._read(self.plugin)
        self._ramps = {}
        self._step_frames = spec.frames(_STEP_MS)
        self._step_left = 0
        self._stepped: dict[str, float] = {}

    def is_settled(self) -> bool:
        """Whether no parameter is on the move, so that the plug-in may share a call with its neighbours."""
        return not self._ramps and self._read(self.plugin) == self._targets

    def clear(self) -> None:
        """Silence a built-in effect's state at once. Its own `reset` would forget the block size, too."""
        pedalboard.Pedalboard([self.running]).reset()

    def process_block(self, audio: Audio, context: Context) -> Audio:
        if self.is_settled():
            return run_board(self._board, audio, self._format)
        self._aim()
        if isinstance(self.plugin, pedalboard.Gain):  # steps in level are the ones that are heard
            return run_board(self._board, self._ramp_gain(audio), self._format)
        parts, start = [], 0
        while start < audio.shape[1]:
            stop = start + self._step(audio.shape[1] - start)
            parts.append(run_board(self._board, cut(audio, start, stop), self._format))
            self._show_targets()
            start = stop
        return join(parts)

    def _measure_latency(self, spec: StreamSpec) -> int:
        """This also shows the plug-in the largest block; meeting it later would wipe its state."""
        self.running.reset()
        block, missing = silence(spec.channels, spec.max_block_frames), 0
        while not (size := self._board.process(block, spec.sample_rate, spec.max_block_frames, False).size):
            missing += spec.max_block_frames
            if missing > _MAX_LATENCY_S * spec.sample_rate:
                raise InputError(f"{self.plugin!r} gives no output when streamed. Take it out of the chain.")
        if not isinstance(self.plugin, pedalboard.ExternalPlugin):  # which forgets it on any reset
            self.clear()
        return int(missing + spec.max_block_frames - size // spec.channels)

    def _set(self, name: str, value: Any) -> None:
        setattr(self.running, name, value)

    def _ramp_from(self, name: str, value: float) -> Ramp:
        return Ramp(self._format, value)

    def _aim(self) -> None:
        targets = self._read(self.plugin)
        for name, old, new in zip(self._names, self._targets, targets, strict=False):
            if new != old:
                self._ramps.setdefault(name, self._ramp_from(name, old)).aim(new)
        self._targets = targets

    def _ramp_gain(self, audio: Audio) -> Audio:
        ramp = self._ramps["gain_db"]
        gain: Audio = np.power(np.float32(10), (ramp.advance(audio.shape[1]) - np.float32(ramp.target)) / 20)
        if not ramp.moving:
            self._ramps.clear()
        return audio * gain

    def _step(self, frames: int) -> int:
        """Set the values for the next frames, and return how many of them they hold for."""
        if not self._ramps:
            return frames
        if not self._step_left:
            self._step_left = self._step_frames
            self._stepped = {}
        for name, ramp in self._ramps.items():
            self._set(name, self._stepped.setdefault(name, ramp.value))
        frames = min(frames, self._step_left)
        self._step_left -= frames
        for ramp in self._ramps.values():
            ramp.skip(frames)
        return frames

    def _show_targets(self) -> None:
        """Between blocks the attributes read as they were set, except in Limiter, which would hear it."""
        for name, ramp in list(self._ramps.items()):
            arrived = not (ramp.moving or self._step_left)
            if arrived:
                del self._ramps[name]
            if arrived or not isinstance(self.plugin, pedalboard.Limiter):
                self._set(name, ramp.target)
        if self.running is self.plugin:
            self._targets = self._read(self.plugin)
