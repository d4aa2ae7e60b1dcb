"""What happens in the audio callback, whichever back end calls."""

from collections import deque
from collections.abc import Callable
from operator import attrgetter
from time import monotonic, sleep
from typing import Any

from bridge.chain.node import Node
from bridge.live.engine.deck import Deck
from bridge.live.engine.feed import FeedQueue
from bridge.live.engine.safety import Safety
from bridge.live.engine.timing import CallbackClock
from bridge.live.engine.transport import ChordTransport
from bridge.live.messages import News, Tap
from effects.core.audio import Audio, join, silence
from effects.core.block import StreamSpec
from effects.core.events import CONTROL_CHANGE, PROGRAM_CHANGE, Event
from effects.core.keyboard import Keyboard
from effects.dsp.ramp import Ramp
from effects.dsp.sanitise import sanitised

_FADE_MS = 50.0
_SETTLE_MS = 10.0
_MAX_UNRECORDED_S = 10
_MAX_QUEUED = 1024
_MAX_WAIT_S = 2.0
_frame_of = attrgetter("frame")


class Player:
    """Plays one deck and fades to the next. `process` runs on the audio thread.

    Other threads talk to it through bounded deques and by assigning attributes, which need no lock.
    """

    def __init__(self, deck: Deck, spec: StreamSpec, output_channels: int, feed: FeedQueue | None) -> None:
        self.deck = deck
        self.clock = CallbackClock(spec.sample_rate)
        self.safety = Safety(spec.sample_rate)
        self.feed = feed
        self.frames = 0
        self.recording = False
        self.learnable: frozenset[int] = frozenset()
        self.release_keys = False
        self.next_decks: deque[Deck] = deque(maxlen=1)
        self.spent_decks: deque[Deck] = deque()
        """Freed by another thread, as that takes time."""
        self.injected: deque[Event] = deque(maxlen=_MAX_QUEUED)
        self.transport: ChordTransport | None = None
        self.changes: deque[tuple[Node, str, Any]] = deque(maxlen=_MAX_QUEUED)
        """Checked values, set between blocks."""
        self.news: deque[News] = deque(maxlen=_MAX_QUEUED)
        self._spec = spec
        self._channels = output_channels
        self._keyboard = Keyboard()
        self._outgoing: Deck | None = None
        self._fade = Ramp(spec, 1.0)
        self._frames_before_fade = 0
        self._taps: deque[Tap] = deque()
        self._has_failed = False
        self.safety.process(silence(1, 1), silence(1, 1))  # compiles it

    def process(self, audio: Audio, events: list[Event]) -> Audio:
        """Return the output for a block of input. It never raises."""
        frames, carrier = audio.shape[1], None
        if self.clock.freewheeling:
            self._wait_until(lambda: self._has_room() and (not self.feed or self.feed.frames >= frames))
        if self.feed:
            from_file, carrier, timed = self.feed.take(frames)
            audio = audio if from_file is None else from_file
            events += timed
        audio = sanitised(audio)
        while self.injected:
            events.append(self.injected.popleft())
        try:
            if self.release_keys:
                self.release_keys = False
                events += self._keyboard.releasing_events(frames - 1)
            events.sort(key=_frame_of)
            if self.transport:
                events = self.transport.follow_clock(events)
            while self.changes:
                node, name, value = self.changes.popleft()
                node.set(name, value)
            output = self._play(audio, carrier, events)
        except Exception as error:  # effects are guarded one by one; this is for the host's own faults
            if not self._has_failed:
                self.news.append(News("warning", f"the chain failed with {error!r}. Please report this."))
            self._has_failed = True
            output = silence(self._channels, frames)
        output = self.safety.process(audio, output)
        if self.recording and self._has_room():
            self._taps.append(Tap(self.frames, audio, output, events))
        self.frames += frames
        return output

    def finish(self) -> None:
        """Once the device has stopped: draw out what is still in the chain, to complete the recording."""
        if self.recording and (frames := self.deck.chain.latency_samples):
            dry = silence(self._spec.channels, frames)
            output = self.safety.process(dry, self._play(dry, None, []))
            self._taps.append(Tap(self.frames, dry[:, :0], output, []))

    def take_taps(self) -> list[Tap]:
        """The blocks waiting to be recorded, joined where they follow one another."""
        runs: list[list[Tap]] = []
        for _ in range(len(self._taps)):
            tap = self._taps.popleft()
            if not runs or tap.start_frame != runs[-1][-1].start_frame + runs[-1][-1].dry.shape[1]:
                runs.append([])
            runs[-1].append(tap)
        return [
            Tap(
                run[0].start_frame,
                join([tap.dry for tap in run]),
                join([tap.output for tap in run]),
                [event.shifted(tap.start_frame - run[0].start_frame) for tap in run for event in tap.events],
            )
            for run in runs
        ]

    def _play(self, audio: Audio, carrier: Audio | None, events: list[Event]) -> Audio:
        caught_up = events
        if self.next_decks and not self._outgoing:
            self._outgoing, self.deck = self.deck, self.next_decks.popleft()
            self._fade = Ramp(self._spec, 0.0, _FADE_MS)
            self._frames_before_fade = self.deck.chain.latency_samples + self._spec.frames(_SETTLE_MS)
            caught_up = self._keyboard.restoring_events() + events
        for event in events:
            self._listen(event)
        output = self.deck.process(audio, carrier, caught_up, self._channels)
        if self._outgoing:
            if self._frames_before_fade <= 0:
                self._fade.aim(1.0)
            self._frames_before_fade -= audio.shape[1]
            output = self._fade.blend(self._outgoing.process(audio, carrier, events, self._channels), output)
            if self._fade.value == 1:
                self.spent_decks.append(self._outgoing)
                self._outgoing = None
        return output

    def _listen(self, event: Event) -> None:
        self._keyboard.handle(event)
        if event.kind == PROGRAM_CHANGE:
            self.news.append(News("program", event.data1))
        elif event.kind == CONTROL_CHANGE and event.data1 in self.learnable:
            self.learnable = frozenset()
            self.news.append(News("learned", event.data1))

    def _has_room(self) -> bool:
        return len(self._taps) * self.clock.block_frames < _MAX_UNRECORDED_S * self._spec.sample_rate

    @staticmethod
    def _wait_until(ready: Callable[[], bool]) -> None:
        """While freewheeling there is no deadline, so wait for the session and lose nothing."""
        deadline_s = monotonic() + _MAX_WAIT_S
        while not ready() and monotonic() < deadline_s:
            sleep(0.002)
