"""What an effect is told: the stream's format once, and a context with each block."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from operator import attrgetter
from typing import NamedTuple

from effects.core.audio import MAX_CHANNELS, MAX_SAMPLE_RATE, MIN_SAMPLE_RATE, Audio, cut
from effects.core.errors import InputError
from effects.core.events import Event
from effects.core.speakers import Speakers
from effects.music.key import Key
from effects.music.position import STANDING, Position, PositionChange


@dataclass(frozen=True)
class StreamSpec:
    """The format of a stream."""

    sample_rate: float
    channels: int
    max_block_frames: int = 8192
    carrier_channels: int = 0
    """Channels of the vocoder's carrier, which travels with the audio; 0 when there is none."""
    live: bool = False
    """Whether the stream has a deadline. A chain then bypasses an effect that raises, and plays on."""
    speakers: Speakers = ()
    """What the source says that its channels are for, such as FL, FR, FC; empty if it does not say."""
    in_daw: bool = False
    """The carrier is then a side chain, which is there, and silent, even when nothing is routed to it."""
    side_chain_channels: int = 0
    """Channels of every block's `Context.side_chain`; 0 when there is none."""

    def __post_init__(self) -> None:
        if not MIN_SAMPLE_RATE <= self.sample_rate <= MAX_SAMPLE_RATE:
            raise InputError(
                f"the sample rate must be from {MIN_SAMPLE_RATE} to {MAX_SAMPLE_RATE} Hz, "
                f"not {self.sample_rate}. Resample the audio."
            )
        if not 1 <= self.channels <= MAX_CHANNELS:
            raise InputError(f"audio must have 1 to {MAX_CHANNELS} channels, not {self.channels}.")
        if self.max_block_frames < 1:
            raise InputError(f"buffer_size must be 1 or more, not {self.max_block_frames}.")

    def with_channels(self, channels: int) -> "StreamSpec":
        return self if channels == self.channels else replace(self, channels=channels, speakers=())

    def frames(self, duration_ms: float) -> int:
        """A duration in whole frames, at least one."""
        return max(1, round(duration_ms * self.sample_rate / 1000))


class Context(NamedTuple):
    """What accompanies a block of audio, lined up with it."""

    events: Sequence[Event] = ()
    carrier: Audio | None = None
    speech: Audio | None = None
    """For our own effects: whether the speaker is speaking, if one earlier in the chain has judged that."""
    position: Position = STANDING
    """Where the music is at the block's first frame."""
    changes: Sequence[PositionChange] = ()
    """For hosts: where the tempo or the key changes, or the song jumps. They cut the block there."""
    side_chain: Audio | None = None
    """A second input for effects to listen to. Unlike the carrier, no instrument replaces it."""

    @property
    def key(self) -> Key | None:
        return self.position.key

    def part(self, start: int, stop: int) -> "Context":
        """The context of those frames of the block."""
        since, position = 0, self.position
        for change in self.changes:
            if change.frame <= start:
                since, position = change
        return self._replace(
            events=[event.shifted(-start) for event in self.events if start <= event.frame < stop],
            carrier=None if self.carrier is None else cut(self.carrier, start, stop),
            speech=None if self.speech is None else cut(self.speech, start, stop),
            position=position.advanced(start - since),
            changes=[PositionChange(at - start, later) for at, later in self.changes if start < at < stop],
            side_chain=None if self.side_chain is None else cut(self.side_chain, start, stop),
        )

    def with_input(
        self, events: Sequence[Event], carrier: Audio | None, side_chain: Audio | None = None
    ) -> "Context":
        """With further events and a carrier. It keeps its side chain unless it is given one."""
        if self.events:
            events = sorted([*events, *self.events], key=attrgetter("frame"))
        side_chain = self.side_chain if side_chain is None else side_chain
        return Context(events, carrier, self.speech, self.position, self.changes, side_chain)
