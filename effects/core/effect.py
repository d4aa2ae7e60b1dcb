"""The contract that every effect, and every chain of effects, follows."""

from collections.abc import Iterable, Mapping
from functools import partial
from os import PathLike
from types import MappingProxyType
from typing import Any, ClassVar

from numpy.typing import ArrayLike

from effects.core.audio import Audio, Layout, to_channels_first, to_layout
from effects.core.block import Context, StreamSpec
from effects.core.events import Event, to_events
from effects.core.faceplate import Faceplate
from effects.core.in_tempo import InTempo
from effects.core.parameters import Parameter
from effects.core.stream import Stream
from effects.core.traits import Traits
from effects.music.given import song_of
from effects.music.key import Key
from effects.music.song_map import SongMap


class Effect(InTempo):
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

    __before_chords: Mapping[str, Any] = MappingProxyType({})
    __given: Mapping[str, Any] = MappingProxyType({})
    __song_warnings: tuple[str, ...] = ()
    _spec: StreamSpec | None = None
    _stream: Stream | None = None
    __shapes: Mapping[str, tuple[Layout, int]] = MappingProxyType({})
    """The layout and the channels of each of the stream's inputs, which settle a block too short to tell."""

    @property
    def preferred_channels(self) -> int:
        """How many input channels to open live, unless the user chooses: 1 for a voice, 2 for music."""
        return 1

    @property
    def uses_carrier(self) -> bool:
        return False

    @property
    def uses_side_chain(self) -> bool:
        """Whether it listens to `Context.side_chain`."""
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
        return [*self.__song_warnings, *self.tempo_warnings()]

    def held_events(self) -> list[Event] | None:
        """For an effect that holds notes whose keys are up: the events that give them to its replacement."""
        return None

    def reset(self) -> None:
        """Forget the stream: the next call starts a new one."""
        self._spec = None
        self._stream = None
        before, self.__before_chords = self.__before_chords, {}
        for name, value in before.items():
            if getattr(self, name) == self.traits.plain_notes[name]:
                setattr(self, name, value)

    def expect_chords(self) -> None:
        """Until the next `reset`, play notes as they are written."""
        for name, value in self.traits.settings_for_chords(partial(getattr, self)).items():
            self.__before_chords = {name: getattr(self, name), **self.__before_chords}
            setattr(self, name, value)

    def start(self, spec: StreamSpec) -> None:
        """Prepare for a new stream. Hosts call this, then `process_block`."""
        self._spec = None
        self.latency_samples = 0
        self.output_channels = spec.channels
        self.forget_tempo()
        self.prepare(spec)
        self._spec = spec

    def is_ready_for(self, spec: StreamSpec) -> bool:
        """Whether `process_block` can go on without another `start`."""
        return self._spec is spec or self._spec == spec

    def open_stream(self, spec: StreamSpec) -> Stream:
        """Start afresh, and return the stream through which a front end feeds the effect."""
        self.reset()
        self.__song_warnings = ()
        self.start(spec)
        return Stream(self, spec, self.follow_tempo)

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
        side_chain: ArrayLike | None = None,
        chords: str | SongMap | None = None,
        bpm: float | None = None,
        key: str | Key | None = None,
        song: SongMap | None = None,
    ) -> Audio:
        """Run audio through the effect.

        audio: float, (frames,), (channels, frames) or an evident (frames, channels). The result is float32,
            in the same layout and of the same length. NaN and infinity count as 0.
        buffer_size: the most frames processed at a time; it does not change the sound.
        reset: True for a whole signal, whose result lines up with it. False for the next block of a
            stream, whose result is delayed by `latency_samples`.
        midi: mido messages or (bytes, seconds) pairs, timed in seconds from the start of `audio`.
        carrier, side_chain: the sound on which a vocoder speaks, and the one that a ducker listens to. Each
            is lined up with `audio`, and silent where it is missing. Give it with a stream's first block:
            one that comes later, or with other channels, starts a new stream.
        chords: typed chords, a chord sheet or a song map, which are played as notes.
        song: a song map whose tempo, key and tuning to follow, without playing its chords.
        bpm, key: overrule those of `chords` and `song`. A stream keeps all four until it is given others.
        """
        stream = None if reset else self._stream
        shapes, inputs = dict(self.__shapes if stream else {}), {}
        for name, signal in (("audio", audio), ("carrier", carrier), ("side_chain", side_chain)):
            if signal is not None or name == "audio":
                if name != "audio" and isinstance(signal, str | PathLike):
                    raise TypeError(f"{name} takes audio, not a path. Read the file, or use render_file.")
                inputs[name], layout = to_channels_first(signal, shapes.get(name))
                shapes[name] = layout, len(inputs[name])
        layout, channels = shapes["audio"]
        spec = StreamSpec(
            sample_rate,
            channels,
            int(buffer_size),
            carrier_channels=len(inputs.get("carrier", ())),
            side_chain_channels=len(inputs.get("side_chain", ())),
        )
        events = to_events(() if midi is None else midi, sample_rate)
        stream = stream if stream and _continues(stream.spec, spec) else None
        kept = self.__given if stream else {}
        stated = {"chords": chords, "song": song, "bpm": bpm, "key": key}
        given = {**kept, **{name: value for name, value in stated.items() if value is not None}}
        music = song_of(**given) if given != kept else None

        if stream is None:
            stream = self._stream = self.open_stream(spec)
        elif not self.is_ready_for(stream.spec):
            self.start(stream.spec)
        self.__shapes, self.__given = shapes, given
        if music:
            stream.clock.change_song(music)
            self.__song_warnings = music.warnings
            if music.chord_changes:
                self.expect_chords()
        stream.events.add(events)
        if not reset:
            return to_layout(stream.process(**inputs, timing=None), layout)
        try:
            return to_layout(stream.whole(**inputs), layout)
        finally:
            self.reset()

    __call__ = process


def _continues(running: StreamSpec, block: StreamSpec) -> bool:
    return (
        block.sample_rate == running.sample_rate
        and block.channels == running.channels
        and block.carrier_channels in (0, running.carrier_channels)
        and block.side_chain_channels in (0, running.side_chain_channels)
    )
