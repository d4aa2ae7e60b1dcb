"""Makes the playing chain match the document. It knows no device: its host calls `player.process`."""

import gc
import math
from collections import deque
from collections.abc import Callable
from threading import Event
from time import monotonic
from typing import TypeVar, assert_never

from bridge.live.black_box import BlackBox
from bridge.live.engine.live_chain import LiveChain, reason_for
from bridge.live.engine.player import Player
from bridge.live.engine.transition import Transition
from bridge.live.messages import (
    ALL_START_AGAIN,
    AwaitController,
    EffectWarnings,
    EngineCommand,
    FollowSong,
    Play,
    Refused,
    SendMidi,
    SetMixer,
    SetRecording,
    SetValue,
    SongBlock,
    SoundTone,
    StandInBlock,
    Status,
)
from bridge.log import unexpected
from effects.core.block import StreamSpec

T = TypeVar("T")

_WAIT_FOR_FADE_S = 0.01
_INSPECT_INTERVAL_S = 0.25
_COLLECT_INTERVAL_S = 10.0


class Engine:
    """`work` belongs on the main thread, where plug-ins want to be loaded. Another calls the rest."""

    def __init__(self, first: LiveChain, spec: StreamSpec, output_channels: int, black_box: BlackBox) -> None:
        """`first` has been started with `spec`."""
        self.player = Player(first.chain, spec, output_channels)
        self._live, self._spec, self._black_box = first, spec, black_box
        self._edits: deque[Play | SetValue] = deque()
        self._has_work = Event()
        self._fading: tuple[LiveChain, Transition] | None = None
        self.revision = first.play.revision
        self._is_behind = False
        """Whether the newest plan was refused, so that values which follow it are for another chain."""
        self._warnings, self._start_frame = EffectWarnings(), 0
        self._told: set[object] = set()
        self._inspected_s = self._collected_s = monotonic()

    def handle(self, command: EngineCommand) -> None:
        player = self.player
        match command:
            case Play() | SetValue():
                self._edits.append(command)
                self.wake()
            case FollowSong(song):
                _ = song.voicings, song.keys  # worked out here, and not on the audio thread
                player.song = command
            case SendMidi(events):
                player.injected.extend(events)
            case AwaitController(numbers):
                player.awaited_controllers = numbers
            case SetRecording(on):
                player.recording = on
            case SetMixer():
                assert player.mixer is not None
                player.mixer.settings = command
            case StandInBlock():
                assert player.stand_ins is not None
                player.stand_ins.add(command)
            case SoundTone() | SongBlock():
                player.cues.handle(command)
            case _:
                assert_never(command)

    def wake(self) -> None:
        self._has_work.set()

    def work(self, timeout_s: float) -> None:
        """Wait that long at most for something to do, and do it."""
        self._has_work.wait(_WAIT_FOR_FADE_S if self._fading else timeout_s)
        self._has_work.clear()
        self._follow_edits()
        if not self._fading and any(part.awaits_replacement for part in self._live.parts.values()):
            self._replace_unfit()
        if monotonic() - self._inspected_s > _INSPECT_INTERVAL_S:
            self._inspect()
        if monotonic() - self._collected_s > _COLLECT_INTERVAL_S:
            self._collected_s = monotonic()
            gc.collect()

    @property
    def latency_frames(self) -> int:
        """Of the newest chain, which may still be fading in."""
        return self._live.chain.latency_samples

    def catch_up(self) -> None:
        """Apply every edit now. Only the last is faded. No block may be playing, here and in the next two."""
        self._follow_edits()
        while self._edits:
            self.player.settle()
            self._follow_edits()

    def settle(self) -> None:
        """Apply every edit now, with no fade."""
        self.catch_up()
        self.player.settle()
        self._follow_edits()

    def restart(self, spec: StreamSpec) -> None:
        """Start every effect afresh, in any format."""
        self.settle()
        live = LiveChain(
            self._live.as_it_stands(), self._black_box, forgiving=True, macros=self.player.macros
        )
        live.start(spec)
        self._live, self._spec, self._collected_s = live, spec, self._collected_s - 1  # the garbage adds up
        self.player.start(live.chain, spec)
        self._start_frame = self.player.frames
        if self._told:
            self._told.clear()
            self.player.note(ALL_START_AGAIN)
        self._inspect()

    def status(self, with_values: bool) -> Status:
        player, clock, stand_ins = self.player, self.player.clock, self.player.stand_ins
        revision, warnings = self.revision, self._warnings  # first, so that they are never ahead of the rest
        loads, callback_loads = clock.take_loads()
        input_peak, output_peak, limited = player.safety.take_levels()
        return Status(
            revision=revision if clock.blocks else -1,
            frames=player.frames,
            blocks=clock.blocks,
            xruns=clock.xruns + (stand_ins.gaps if stand_ins else 0),
            block_frames=clock.block_frames,
            load=max(loads, default=0) / 1000,
            loads=loads,
            callback_loads=callback_loads,
            chain_latency_frames=player.chain.latency_samples,
            input_peak=input_peak,
            output_peak=output_peak,
            limited=limited,
            stand_in_frames=stand_ins.taken_frames if stand_ins else 0,
            song_start_frame=player.cues.song_start_frame,
            readings=self._ask_effects(self._live.chain.readings) or {},
            values=self._live.values() if with_values else {},
            controlled=self._live.controlled(),
            warnings=warnings,
            recorded=player.take_recorded(),
            reports=[player.reports.popleft() for _ in range(len(player.reports))],
        )

    def _follow_edits(self) -> None:
        if self._fading and self.player.transition is None:
            self.revision, self._fading, self._collected_s = self._live.play.revision, None, -math.inf
            self._live.fresh.clear()
            self._inspect()
        while self._edits and not self._fading:
            self._apply(self._next_edit())

    def _next_edit(self) -> Play | SetValue:
        """It skips to the newest plan."""
        waiting = tuple(self._edits)
        for _ in range(
            max((index for index, each in enumerate(waiting) if isinstance(each, Play)), default=0)
        ):
            self._edits.popleft()
        return self._edits.popleft()

    def _apply(self, edit: Play | SetValue) -> None:
        if isinstance(edit, Play):
            # A project's own preset must not give way to the one that happened to play before it.
            self._reconcile(edit, forgiving=self._spec.in_daw)
        elif not self._is_behind:
            node_id, name = edit.target
            part = self._live.parts[node_id]
            part.values[name], self.revision = edit.value, edit.revision
            if part.is_loaded:
                self.player.changes.append((part.node, name, edit.value))

    def _replace_unfit(self) -> None:
        was_behind = self._is_behind
        self._reconcile(self._live.as_it_stands()._replace(revision=self.revision), forgiving=True)
        self._is_behind = was_behind

    def _reconcile(self, play: Play, *, forgiving: bool) -> None:
        player, old = self.player, self._live
        try:
            new = LiveChain(play, self._black_box, old, forgiving=forgiving, macros=player.macros)
            new.start(self._spec)
            transition = Transition(old, new, self._spec, player.output_channels, player.keyboard)
        except Exception as error:
            self._is_behind = True
            player.reports.append(Refused(play.revision, reason_for(error)))
            return
        player.changes.extend(
            (part.node, *each) for part in new.parts.values() for each in part.changes.items()
        )
        self._live, self._fading, self._is_behind = new, (old, transition), False
        player.transition = transition
        if new.chain.output_channels > max(2, player.output_channels, old.chain.output_channels):
            player.warn(
                f"{play.name} has more channels than the output. Start again with it to hear them all."
            )

    def _inspect(self) -> None:
        """Pass on what went wrong on the audio thread, which has no time for the log."""
        self._inspected_s, player = monotonic(), self.player
        end_frame = player.frames
        # A chain that is still fading in may not have had a block yet, and would report silence.
        texts = None if self._fading else self._ask_effects(self._live.chain.warnings)
        self._warnings = EffectWarnings(tuple(texts or ()), self._start_frame, end_frame)
        faults = {
            (node_id, fault)
            for node_id, part in self._live.parts.items()
            if (fault := part.node.fault or part.problem)
        }
        for node_id, fault in (each for each in faults if each not in self._told):
            player.warn(f"{node_id} is bypassed: {fault if isinstance(fault, str) else reason_for(fault)}")
        self._told |= faults
        for guard in (part.stage.guard for part in self._live.parts.values() if part.stage):
            if news := guard.news:
                guard.news = ""
                player.warn(news)
        if player.fault and player.fault not in self._told:
            self._told.add(player.fault)
            player.warn(f"the chain failed with {unexpected(player.fault)}")

    def _ask_effects(self, question: Callable[[], T]) -> T | None:
        try:
            return question()
        except Exception as error:  # an effect's display must not end its sound
            if (what := question.__name__) not in self._told:
                self._told.add(what)
                self.player.warn(f"an effect's {what} failed with {unexpected(error)}")
            return None
