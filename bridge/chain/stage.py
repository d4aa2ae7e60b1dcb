"""A node while it plays. Everything here but the constructors runs on the audio thread."""

from collections.abc import Sequence
from itertools import groupby
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from bridge.chain.control import Control
from bridge.chain.guard import Guard
from bridge.chain.native.base import PluginEffect, host
from bridge.chain.native.direct import DirectAdapter, run_board
from bridge.chain.node import Node
from effects.core.audio import Audio, cut, fit_channels, join, silence
from effects.core.block import Context, StreamSpec
from effects.core.errors import InputError
from effects.core.events import Event, split_at_events
from effects.core.ramp import Ramp
from effects.core.sanitise import is_usable
from effects.dsp.delay import ContextDelay, DelayLine
from effects.music.position import PositionChange


class Move(NamedTuple):
    frame: int
    control: Control
    position: int


class Stage:
    """Applies a node's controllers, bypass and wet/dry mix around its effect.

    A bypassed effect keeps running, so that it comes back without a click and knows the keys that are held.
    """

    def __init__(self, node: Node, spec: StreamSpec) -> None:
        self.node = node
        self.spec = spec
        self.latency_samples = -1
        self.lead_frames = 0
        """The latency before this stage, within its container."""
        self.catching_up: Sequence[Event] = ()
        """Events for this effect alone, with the next block: the keys that went down before it came."""
        self._carriers: list[Audio] = []
        self._speech: list[Audio] = []
        self._wet = Ramp(spec, self._wanted_wet())
        self._moved: dict[str, tuple[Any, Any]] = {}
        self._is_direct = isinstance(node.processor, DirectAdapter)
        """Such an adapter needs a context only for its note values, and its output has the right form."""
        self.guard, node.warning = Guard(spec), ""
        self.awaits_replacement = False
        """Live, an effect that blew up is silent until the host has built it anew."""
        self.start()

    def start(self) -> None:
        """Start the effect. What is on its way past it stays, if the latency does."""
        processor = self.node.processor
        self.node.fault, self.awaits_replacement = None, False
        processor.start(self.spec)
        self.output_channels = processor.output_channels
        if processor.latency_samples != self.latency_samples:
            self.latency_samples = processor.latency_samples
            self._dry = DelayLine(self.spec.channels, self.latency_samples)
            self._context_delay = ContextDelay(self.spec, self.latency_samples)

    def process(self, audio: Audio, context: Context) -> Audio:
        self._later = (
            self._context_delay.process(context, audio.shape[1]) if self.latency_samples else context
        )
        moves = self.moves(context, self._later) if self.node.controls else ()
        self._carriers.clear()
        self._speech.clear()
        self._frames = audio.shape[1]
        if self.catching_up:
            context, self.catching_up = context._replace(events=[*self.catching_up, *context.events]), ()
        is_timeless = self._is_direct and not self.node.processor.note_values
        if not moves and (is_timeless or not context.changes):
            return self._run(audio, context)
        cuts: list[Move | PositionChange] = sorted([*moves, *context.changes], key=attrgetter("frame"))
        parts = []
        for start, stop, due in split_at_events(audio.shape[1], cuts):
            self._apply([move for move in due if isinstance(move, Move)])
            part = context if is_timeless else context.part(start, stop)
            parts.append(self._run(cut(audio, start, stop), part))
        return join(parts)

    def pass_on(self, context: Context) -> Context:
        """The context that lines up with the block just returned."""
        later = self._later
        if self._carriers:
            later = later._replace(carrier=join(self._carriers))
        if self._speech:
            speech = join(self._speech)
            # An effect that failed within the block has judged only part of it.
            if speech is not later.speech and speech.shape[1] == self._frames:
                later = later._replace(speech=speech)
        return later

    def take_waiting_events(self) -> list[Event]:
        """Those that its latency still holds back from the nodes after it."""
        return self._context_delay.events.take_all()

    def moves(self, at_input: Context, at_output: Context) -> Sequence[Move]:
        """The parameter moves of a block.

        Bypass, mix and our effects' parameters shape what is coming out, so their moves wait for the
        latency. A plug-in's own parameters act on what is going in.
        """
        if not (self.node.controls and (at_input.events or at_output.events)):
            return ()
        moves = []
        for control in self.node.controls:
            events = (at_input if self.acts_on_input(control.parameter) else at_output).events
            moves += [Move(event.frame, control, event.data2) for event in events if control.matches(event)]
        return sorted(moves, key=lambda move: move.frame)

    def acts_on_input(self, parameter: str) -> bool:
        return isinstance(self.node.processor, PluginEffect) and parameter not in Node.parameters()

    def is_fully_wet(self) -> bool:
        node = self.node
        return node.wet == 1 and not (node.bypass or node.fault) and self._wet.rests_at(1)

    def moved_values(self) -> dict[str, Any]:
        """What controllers moved, unless it has been set since. Any thread may ask."""
        return {
            name: moved for name, (_, moved) in self._moved.copy().items() if self.node.holds(name, moved)
        }

    def undo_moves(self) -> None:
        for name in self.moved_values():
            self.node.set(name, self._moved[name][0])
        self._moved.clear()

    def _wanted_wet(self) -> float:
        return 0.0 if self.node.bypass else self.node.wet

    def _apply(self, moves: Sequence[Move]) -> None:
        node = self.node
        for _, control, position in moves:
            name = control.parameter
            original = self._moved[name][0] if name in self._moved else node.get(name)
            value = control.value_for(position, node.declarations[name])
            node.set(name, value)
            self._moved[name] = (original, value)

    def _run(self, audio: Audio, context: Context) -> Audio:
        node, dry = self.node, self._dry.process(audio) if self.latency_samples else audio
        wet = None if node.fault else self._guarded(audio, context)
        if channels := node.processor.carrier_channels:
            carrier = None if wet is None or node.bypass else node.processor.carrier_block
            self._carriers.append(silence(channels, audio.shape[1]) if carrier is None else carrier)
        if wet is None:
            return fit_channels(dry, self.output_channels)
        if self.is_fully_wet():
            return wet
        self._wet.aim(self._wanted_wet())
        return self._wet.blend(fit_channels(dry, self.output_channels), wet)

    def _guarded(self, audio: Audio, context: Context) -> Audio | None:
        """The effect's output, or None if the sound passes it by."""
        node, guard = self.node, self.guard
        if guard.blow_ups:
            if guard.holds_back(node, audio.shape[1]):
                return None
            if self.awaits_replacement:
                return silence(self.output_channels, audio.shape[1])
        try:
            if node.processor.note_values:
                node.processor.follow_tempo(context.position)
            wet = node.processor.process_block(audio, context)
            if not self._is_direct:
                if (speech := node.processor.speech_block) is not None:
                    self._speech.append(speech)
                wet = np.ascontiguousarray(wet, np.float32)
                if wet.shape != (self.output_channels, audio.shape[1]):
                    raise ValueError(f"{node.effect!r} returned {wet.shape} for a block of {audio.shape}")
        except Exception as error:
            if not self.spec.live:
                raise
            node.fault = error
            return None
        if not guard.doubts(audio, wet):
            return wet
        if (checked := guard.checked(node, audio, wet)) is not None:
            return checked
        self._reset_effect()
        return silence(*wet.shape)

    def _reset_effect(self) -> None:
        processor = self.node.processor
        if isinstance(processor, DirectAdapter):
            processor.clear()
        elif self.spec.live:  # starting an effect takes too long for the audio thread
            self.awaits_replacement = True
        else:
            self.catching_up = processor.held_events() or ()
            try:
                self.start()
            except InputError as error:  # some plug-ins can be started only on the main thread
                self.node.fault = error
                self.guard.tell(self.node, f"blew up and is bypassed, as it could not be reset: {error}")


class NativeRun:
    """Neighbouring pedalboard plug-ins without latency. They share one call while none of them moves."""

    def __init__(self, stages: list[Stage]) -> None:
        self._members: list[tuple[Stage, Any]] = [(stage, stage.node.processor) for stage in stages]
        self._spec = stages[0].spec
        self._board = host([adapter.running for _, adapter in self._members], self._spec)

    @staticmethod
    def admits(stage: Stage) -> bool:
        adapter = stage.node.processor
        return isinstance(adapter, DirectAdapter) and adapter.may_share_calls and not stage.latency_samples

    def process(self, audio: Audio, context: Context) -> Audio:
        for stage, adapter in self._members:
            is_moved = adapter.note_values or (context.events and stage.moves(context, context))
            if is_moved or stage.guard.blow_ups or not (stage.is_fully_wet() and adapter.is_settled()):
                break
        else:
            # If anything goes wrong, going one by one shows which it was.
            try:
                if is_usable(output := run_board(self._board, audio, self._spec)):
                    return output
                for _, adapter in self._members:
                    adapter.clear()
            except Exception:
                if not self._spec.live:
                    raise
        for stage, _ in self._members:
            audio = stage.process(audio, context)
        return audio

    def pass_on(self, context: Context) -> Context:
        return context


class Series:
    """Stages, one after another."""

    def __init__(self, stages: Sequence[Stage]) -> None:
        self._steps: list[Stage | NativeRun] = []
        for native, group in groupby(stages, NativeRun.admits):
            members = list(group)
            self._steps.extend([NativeRun(members)] if native else members)

    def process(self, audio: Audio, context: Context) -> tuple[Audio, Context]:
        for step in self._steps:
            audio = step.process(audio, context)
            context = step.pass_on(context)
        return audio, context
