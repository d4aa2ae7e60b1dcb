"""A node while it plays. Everything here but the constructors runs on the audio thread."""

from collections.abc import Sequence
from typing import Any

from bridge.chain.native.base import host
from bridge.chain.native.direct import DirectAdapter, run_board
from bridge.chain.node import Node
from effects.core.audio import Audio, cut, fit_channels, join
from effects.core.block import Context, StreamSpec
from effects.core.events import Event, split_at_events
from effects.dsp.delay import ContextDelay, DelayLine
from effects.dsp.ramp import Ramp


class Stage:
    """Applies a node's controllers, bypass and wet/dry mix around its effect.

    A bypassed effect keeps running, so that it comes back without a click and knows the keys that are held.
    """

    def __init__(self, node: Node, spec: StreamSpec) -> None:
        self.node = node
        self.spec = spec
        node.processor.start(spec)
        self.latency_samples = node.processor.latency_samples
        self.output_channels = node.processor.output_channels
        self._dry = DelayLine(spec.channels, self.latency_samples)
        self._wet = Ramp(spec, self._wanted_wet())
        self._context_delay = ContextDelay(spec, self.latency_samples)
        self._moved: dict[str, tuple[Any, Any]] = {}

    def process(self, audio: Audio, context: Context) -> Audio:
        moves = self.moves(context)
        if not moves:
            return self._run(audio, context)
        parts = []
        for start, stop, due in split_at_events(audio.shape[1], moves):
            self._apply(due)
            parts.append(self._run(cut(audio, start, stop), context.part(start, stop)))
        return join(parts)

    def pass_on(self, context: Context, frames: int) -> Context:
        """The context that lines up with this stage's output."""
        return self._context_delay.process(context, frames)

    def moves(self, context: Context) -> Sequence[Event]:
        """The events that move one of the node's parameters."""
        controls = self.node.controls
        if not (controls and context.events):
            return ()
        return [event for event in context.events if any(control.matches(event) for control in controls)]

    def is_fully_wet(self) -> bool:
        return self._wanted_wet() == self._wet.target == 1 and not self._wet.moving

    def undo_moves(self) -> None:
        """Put back what controllers moved, unless it has been set since."""
        for name, (original, moved) in self._moved.items():
            if self.node.get(name) == moved:
                self.node.set(name, original)
        self._moved.clear()

    def _wanted_wet(self) -> float:
        return 0.0 if self.node.bypass else self.node.wet

    def _apply(self, events: Sequence[Event]) -> None:
        node = self.node
        for event in events:
            for control in node.controls:
                if control.matches(event):
                    name = control.parameter
                    original = self._moved[name][0] if name in self._moved else node.get(name)
                    node.set(name, control.value_for(event.data2, node.declarations[name]))
                    self._moved[name] = (original, node.get(name))

    def _run(self, audio: Audio, context: Context) -> Audio:
        wet = self.node.processor.process_block(audio, context)
        dry = self._dry.process(audio)
        self._wet.aim(self._wanted_wet())
        if self.is_fully_wet():
            return wet
        return self._wet.blend(fit_channels(dry, self.output_channels), wet)


class NativeRun:
    """Neighbouring pedalboard plug-ins without latency. They share one call while none of them moves."""

    def __init__(self, stages: list[Stage]) -> None:
        self._members: list[tuple[Stage, Any]] = [(stage, stage.node.processor) for stage in stages]
        self._spec = stages[0].spec
        self._board = host([stage.node.effect for stage in stages], self._spec)

    @staticmethod
    def admits(stage: Stage) -> bool:
        return isinstance(stage.node.processor, DirectAdapter) and not stage.latency_samples

    def process(self, audio: Audio, context: Context) -> Audio:
        for stage, adapter in self._members:
            if not (stage.is_fully_wet() and adapter.is_settled()) or stage.moves(context):
                break
        else:
            return run_board(self._board, audio, self._spec)
        for stage, _ in self._members:
            audio = stage.process(audio, context)
        return audio

    def pass_on(self, context: Context, frames: int) -> Context:
        return context
