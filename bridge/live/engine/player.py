"""What happens in the audio callback, whoever calls."""

from collections import deque
from collections.abc import Callable
from operator import attrgetter
from time import monotonic, sleep
from typing import Any

from bridge.chain.chain import Chain
from bridge.chain.control import source_of
from bridge.chain.node import Node
from bridge.live.bindings import Button
from bridge.live.engine.cues import Cues
from bridge.live.engine.midi_clock import MidiClock
from bridge.live.engine.mixer import Mixer
from bridge.live.engine.safety import Safety
from bridge.live.engine.stand_in_queue import StandInQueue
from bridge.live.engine.timing import CallbackClock
from bridge.live.engine.transition import Transition
from bridge.live.messages import (
    ButtonMoved,
    ControllerMoved,
    FollowSong,
    Notice,
    ProgramChange,
    RecordedBlock,
    Report,
)
from effects.core.audio import Audio, fit_channels, join, silence
from effects.core.block import Context, StreamSpec
from effects.core.events import MACRO, PROGRAM_CHANGE, SYSTEM, Event
from effects.core.keyboard import Keyboard
from effects.core.sanitise import sanitised
from effects.core.stream import Stream
from effects.music.position import STANDING, Position, PositionChange
from effects.music.song_map import SongMap

_MAX_UNRECORDED_S = 10
_MAX_QUEUED = 4096
_MAX_WAIT_S = 2.0
_frame_of = attrgetter("frame")


class Player:
    """Plays a chain that has been started. `process` runs on the audio thread.

    Other threads talk to it through bounded deques and by assigning attributes, which need no lock.
    """

    def __init__(self, chain: Chain, spec: StreamSpec, output_channels: int) -> None:
        self.output_channels = output_channels
        self.clock = CallbackClock(spec.sample_rate)
        self.stand_ins: StandInQueue | None = None
        self.mixer: Mixer | None = None
        """A DAW has its own."""
        self.buttons: frozenset[Button] = frozenset()
        self.song = FollowSong(SongMap())
        self.midi_clock: MidiClock | None = None
        self.transition: Transition | None = None
        """To the next chain. Whoever sets it keeps it until this is None again, as freeing it takes time."""
        self.frames = 0
        self._position = STANDING
        self.recording = False
        self.awaited_controllers: frozenset[int] = frozenset()
        self.release_keys = False
        self.macros: dict[int, int] = {}
        """The step of each that has been moved."""
        self.injected: deque[Event] = deque(maxlen=_MAX_QUEUED)
        self.changes: deque[tuple[Node, str, Any]] = deque(maxlen=_MAX_QUEUED)
        """Checked values, set between blocks."""
        self.reports: deque[Report] = deque(maxlen=_MAX_QUEUED)
        self.fault: Exception | None = None
        """The first error of the host's own. Effects are guarded one by one."""
        self._recorded: deque[RecordedBlock] = deque()
        self.start(chain, spec)

    def start(self, chain: Chain, spec: StreamSpec) -> None:
        """With no fade and no keys down. No block may be playing."""
        self.chain, self.clock.sample_rate = chain, spec.sample_rate
        self.safety = Safety(spec.sample_rate, limits=not spec.in_daw)
        self.safety.process(silence(1, 1), silence(1, 1))  # compiles it
        self.keyboard, self.cues = Keyboard(), Cues(spec)
        self.injected.clear()
        self._spec, self._stream = spec, Stream(chain, spec)
        self._followed: FollowSong | None = None

    def settle(self) -> None:
        """Do at once what is waiting for blocks, when none are coming. No block may be playing."""
        self._make_changes()
        if self.transition:
            self._stream.events.add(self.transition.skip())
            self.chain, self.transition = self.transition.chain, None

    def note(self, text: str) -> None:
        self.reports.append(Notice("note", text))

    def warn(self, text: str) -> None:
        self.reports.append(Notice("warning", text))

    def process(
        self,
        audio: Audio,
        events: list[Event],
        carrier: Audio | None = None,
        position: Position | None = None,
        side_chain: Audio | None = None,
    ) -> Audio:
        """Return the output for a block of input, at a transport's `position` if any. It never raises."""
        frames, stand_ins, backing = audio.shape[1], self.stand_ins, None
        if self.clock.freewheeling and (self.recording or stand_ins):
            self._wait_until(lambda: self._has_room() and (not stand_ins or stand_ins.frames >= frames))
        if events and self.buttons:
            self.reports.extend(ButtonMoved(each) for each in events if Button.of(each) in self.buttons)
            events = [each for each in events if Button.of(each) not in self.buttons]
        if stand_ins:
            files = stand_ins.take(frames)
            audio = audio if files.audio is None else files.audio
            side_chain = side_chain if files.side_chain is None else files.side_chain
            carrier, backing = files.carrier, files.backing
            events += files.events
        audio = sanitised(audio)
        events += self.cues.begin_block(self.frames, frames)
        while self.injected:
            events.append(self.injected.popleft())
        try:
            if self.release_keys:
                self.release_keys = False
                events += Keyboard.releasing_events(frames - 1)
            events.sort(key=_frame_of)
            context = self._context(frames, events, carrier, position)
            if side_chain is not None:
                context = context._replace(side_chain=sanitised(side_chain))
            events = [*context.events]
            if self.changes:
                self._make_changes()
            output = self.cues.added_to(self._mixed(audio, context, backing))
        except Exception as error:
            self.fault = self.fault or error
            output = silence(self.output_channels, frames)
        output = self.safety.process(audio, output)
        if self.recording and self._has_room():
            self._recorded.append(RecordedBlock(self.frames, audio, output, events))
        self.frames += frames
        return output

    def finish(self) -> None:
        """Once the device has stopped: draw out what is still in the chain, to complete the recording."""
        if self.recording and (frames := self.chain.latency_samples):
            dry = silence(self._spec.channels, frames)
            output = self.safety.process(dry, self._mixed(dry, Context(position=self._position), None))
            self._recorded.append(RecordedBlock(self.frames, dry[:, :0], output, []))

    def take_recorded(self) -> list[RecordedBlock]:
        """The blocks waiting to be recorded, joined where they follow one another."""
        runs: list[list[RecordedBlock]] = []
        for _ in range(len(self._recorded)):
            block = self._recorded.popleft()
            if not runs or block.start_frame != runs[-1][-1].start_frame + runs[-1][-1].dry.shape[1]:
                runs.append([])
            runs[-1].append(block)
        return [
            RecordedBlock(
                run[0].start_frame,
                join([block.dry for block in run]),
                join([block.output for block in run]),
                [
                    event.shifted(block.start_frame - run[0].start_frame)
                    for block in run
                    for event in block.events
                ],
            )
            for run in runs
        ]

    def _make_changes(self) -> None:
        while self.changes:
            node, name, value = self.changes.popleft()
            node.insist(name, value)

    def _context(
        self, frames: int, events: list[Event], carrier: Audio | None, position: Position | None
    ) -> Context:
        """With the song's position and chords."""
        clock, wanted = self._stream.clock, self.song
        if wanted is not self._followed:
            self._followed, clock.loops = wanted, wanted.loops
            clock.change_song(wanted.song, wanted.start_s)
        if self.midi_clock:
            messages = [event for event in events if event.status >= SYSTEM]
            events = [event for event in events if event.status < SYSTEM]
            timing = clock.follow(self.midi_clock.positions(messages, frames, clock.song.tempo_map), frames)
        elif position and not wanted.ignores_transport:
            timing = clock.follow([PositionChange(0, position)], frames)
        else:  # the song waits with the files
            timing = clock.advance(0 if self.stand_ins and not self.stand_ins.is_flowing else frames)
        self._position = timing.position
        return timing.with_input(events, carrier) if events or carrier is not None else timing

    def _mixed(self, audio: Audio, context: Context, backing: Audio | None) -> Audio:
        if self.mixer is None:
            return self._play(audio, context)
        audio, context = self.mixer.admit(audio, context)
        return self.mixer.mix(audio, self._play(audio, context), self.chain.latency_samples, backing)

    def _play(self, audio: Audio, context: Context) -> Audio:
        stream, transition, frames = self._stream, self.transition, audio.shape[1]
        stream.effect = self.chain if transition is None else transition
        is_plain = context.carrier is None and not self._spec.carrier_channels and stream.events.is_empty
        lacks_side_chain = self._spec.side_chain_channels and context.side_chain is None
        if is_plain and not lacks_side_chain and 0 < frames <= self._spec.max_block_frames:
            # The usual case needs none of the stream's cutting and cleaning.
            output = stream.effect.process_block(audio, context)
        else:
            stream.events.add(context.events)
            timing = context._replace(events=(), carrier=None, side_chain=None)
            output = stream.process(audio, context.carrier, timing, context.side_chain)
        for event in context.events:  # afterwards, so that a new effect is not told of them twice
            self._listen(event)
        if transition and transition.is_done:
            self.chain = stream.effect = transition.chain
            self.transition = None
        return fit_channels(output, self.output_channels)

    def _listen(self, event: Event) -> None:
        self.keyboard.handle(event)
        if event.kind == PROGRAM_CHANGE:
            self.reports.append(ProgramChange(event.data1))
        elif event.status == MACRO:
            self.macros[event.data1] = event.data2
        if self.awaited_controllers and (source := source_of(event)) in self.awaited_controllers:
            self.awaited_controllers = frozenset()
            self.reports.append(ControllerMoved(source))

    def _has_room(self) -> bool:
        return len(self._recorded) * self.clock.block_frames < _MAX_UNRECORDED_S * self._spec.sample_rate

    @staticmethod
    def _wait_until(ready: Callable[[], bool]) -> None:
        """While freewheeling there is no deadline, so wait for the session and lose nothing."""
        deadline_s = monotonic() + _MAX_WAIT_S
        while not ready() and monotonic() < deadline_s:
            sleep(0.002)
