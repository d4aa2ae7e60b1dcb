"""The contract that every effect, and every chain of effects, follows."""

from collections.abc import Iterable
from typing import Any, ClassVar

from numpy.typing import ArrayLike

from effects.core.audio import Audio, Layout, to_channels_first, to_layout
from effects.core.block import Context, StreamSpec
from effects.core.events import Event, to_events
from effects.core.faceplate import Faceplate
from effects.core.parameters import Parameter, Parameterised
from effects.core.stream import Stream
from effects.core.traits import Traits


class Effect(Parameterised):
    """An audio effect. A subclass declares its parameters and implements `prepare` and `process_block`."""

    traits: ClassVar[Traits] = Traits()
    faceplate: ClassVar[Faceplate] = Faceplate()

    latency_samples: int = 0
    """How far a stream's output lags its input. Valid once the effect has been called."""

    output_channels: int = 0
    """Valid once the effect has been called."""

    carrier_channels: int = 0
    """Set by an effect that makes a carrier for the nodes after it, as an instrument does."""

    carrier_block: Audio | None = None
    """That carrier, for the block just processed."""

    speech_block: Audio | None = None
    """Set by an effect that judges whether the speaker is speaking: the next nodes' `Context.speech`."""

    _spec: StreamSpec | None = None
    _stream: Stream | None = None
    _layout = Layout.CHANNELS_FIRST

    @property
    def preferred_channels(self) -> int:
        """How many input channels to open live, unless the user chooses: 1 for a voice, 2 for music."""
        return 1

    @property
    def uses_carrier(self) -> bool:
        return False

    def prepare(self, spec: StreamSpec) -> None:
        """Build all state afresh. Set `latency_samples` and `output_channels` if the effect changes them."""

    def process_block(self, audio: Audio, context: Context) -> Audio:
        """Return the next block of output, as long as `audio`. Runs on the audio thread when live.

        `audio` is finite, contiguous float32, (channels, 1 to max_block_frames). Leave it unchanged, and
        return contiguous float32 that later calls will not overwrite; `audio` itself will do.
        """
        raise NotImplementedError

    def readings(self) -> dict[str, Any]:
        """What the effect has to show at this moment, as plain data."""
        return {}

    def warnings(self) -> list[str]:
        """What the user should know about the stream so far."""
        return []

    def held_events(self) -> list[Event] | None:
        """For an effect that holds notes whose keys are up: the events that give them to its replacement."""
        return None

    def reset(self) -> None:
        """Forget the stream: the next call starts a new one."""
        self._spec = None
        self._stream = None

    def start(self, spec: StreamSpec) -> None:
        """Prepare for a new stream. Hosts call this, then `process_block`."""
        self._spec = None
        self.latency_samples = 0
        self.output_channels = spec.channels
        self.prepare(spec)
        self._spec = spec

    def is_ready_for(self, spec: StreamSpec) -> bool:
        """Whether `process_block` can go on without another `start`."""
        return self._spec is spec or self._spec == spec

    def open_stream(self, spec: StreamSpec) -> Stream:
        """Start afresh, and return the stream through which a front end feeds the effect."""
        self.reset()
        self.start(spec)
        return Stream(self, spec)

    def parameter_changed(self, parameter: Parameter[Any]) -> None:
        if not parameter.live:
            self._spec = None

    def process(
        self,
        audio: ArrayLike,
        sample_rate: float,
        buffer_size: int = 8192,
        reset: bool = True,
        *,
        midi: Iterable[Any] = (),
        carrier: ArrayLike | None = None,
    ) -> Audio:
        """Run audio through the effect.

        audio: float, (frames,), (channels, frames) or an evident (frames, channels). The result is float32,
            in the same layout and of the same length. NaN and infinity count as 0.
        buffer_size: the most frames processed at a time; it does not change the sound.
        reset: True for a whole signal, whose result lines up with it. False for the next block of a
            stream, whose result is delayed by `latency_samples`.
        midi: mido messages or (bytes, seconds) pairs, timed in seconds from the start of `audio`.
        carrier: a side signal for vocoders, lined up with `audio`. A stream that has one starts with it.
        """
        stream = None if reset else self._stream
        known = None if stream is None else (self._layout, stream.spec.channels)
        samples, layout = to_channels_first(audio, known)
        side = None
        if carrier is not None:
            side, _ = to_channels_first(carrier, (layout, stream.spec.carrier_channels) if stream else None)
        spec = StreamSpec(sample_rate, len(samples), int(buffer_size), 0 if side is None else len(side))
        events = to_events(() if midi is None else midi, sample_rate)

        if stream is None or not _continues(stream.spec, spec):
            stream = self._stream = self.open_stream(spec)
        elif not self.is_ready_for(stream.spec):
            self.start(stream.spec)
        self._layout = layout
        stream.events.add(events)
        if not reset:
            return to_layout(stream.process(samples, side), layout)
        try:
            return to_layout(stream.whole(samples, side), layout)
        finally:
            self.reset()

    __call__ = process


def _continues(running: StreamSpec, block: StreamSpec) -> bool:
    return (
        block.sample_rate == running.sample_rate
        and block.channels == running.channels
        and block.carrier_channels in (0, running.carrier_channels)
    )
