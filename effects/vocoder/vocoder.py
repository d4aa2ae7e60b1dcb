"""The vocoder effect: its parameters, and the path from voice and carrier to output."""

from typing import Any

import numpy as np

from effects.core.audio import Audio, fit_channels
from effects.core.block import Context, StreamSpec
from effects.core.effect import Effect
from effects.core.errors import InputError
from effects.core.events import Event, EventQueue
from effects.core.in_key import SONG
from effects.core.parameters import Parameter
from effects.core.ramp import Ramp
from effects.core.speakers import lfe_channel
from effects.core.traits import Traits
from effects.dsp.delay import DelayLine
from effects.dsp.voice_finder import VoiceFinder
from effects.music.chord_symbols import doubts
from effects.music.chords import name_chord
from effects.vocoder.analysis import HOP_MS, TractAnalyser
from effects.vocoder.external import ExternalCarrier, SideChainWatch
from effects.vocoder.follow import PitchFollower
from effects.vocoder.settings import FACEPLATE, MAX_ORDER, MIN_ORDER, VocoderSettings
from effects.vocoder.synth import Synth
from effects.vocoder.tract import Carrier, Tract
from effects.vocoder.voicing import PeriodicityMeter

_LATENCY_MS = 10.0
_POLES_PER_KHZ = 2.0
# An external carrier's notes are not known. Few chords reach higher than this, E5.
_EXTERNAL_TOP_HZ = 660.0


class Vocoder(VocoderSettings, Effect):
    """Sings the words of a voice on the notes that MIDI holds.

    The method is linear prediction with glottal pulses, after Rodriguez Turco and Diaz, "Vocoder de
    Aplicación Musical en Tiempo Real".
    """

    traits = Traits(
        plain_notes={"keys": "notes", "midi_channel": 0},
        sings_by_key={"keys": "follow", "scale": SONG},
        channel_parameter="midi_channel",
        gate_parameter="gate_db",
        shows="chord",
    )

    faceplate = FACEPLATE

    _synth: Synth | None = None
    _tract: Tract | None = None
    _external: ExternalCarrier | None = None

    @property
    def preferred_channels(self) -> int:
        return 2 if self.carrier == "second-input" else 1

    @property
    def uses_carrier(self) -> bool:
        return self.carrier == "auto"

    def prepare(self, spec: StreamSpec) -> None:
        self._second_input = self.carrier == "second-input"
        if self._second_input and spec.channels < 2:
            raise InputError(
                'carrier="second-input" needs the voice on channel 1 and the carrier on channel 2, '
                "but the input is mono. Use a stereo input, or give the carrier with --carrier FILE."
            )
        self.latency_samples = int(spec.sample_rate * _LATENCY_MS / 1000)
        self.output_channels = max(spec.channels, 2 if self.stereo else 1)
        self._lanes = lanes = min(2, self.output_channels)
        order = self.order or min(MAX_ORDER, max(MIN_ORDER, round(spec.sample_rate / 1000 * _POLES_PER_KHZ)))

        self._hop = spec.frames(HOP_MS)
        self._next_hop = 0
        self._finder = VoiceFinder(spec.with_channels(1) if self._second_input else spec)
        self._lfe = lfe_channel(self.output_channels, spec.speakers)
        self._analyser = TractAnalyser(spec, order)
        self._periodicity = PeriodicityMeter(spec, self._hop)
        self._tract = Tract(spec, lanes, order)
        self._is_configured = False
        self._events = EventQueue()
        self._format = spec
        self._follower = PitchFollower(spec) if self.keys == "follow" or spec.live else None
        if self._follower and spec.live:  # so that a change to follow while playing has nothing to load
            PitchFollower(spec).process(np.zeros((1, spec.frames(100)), np.float32))
        external = self._second_input or (self.uses_carrier and spec.carrier_channels > 0)
        self._external = ExternalCarrier(spec, lanes, self.latency_samples) if external else None
        self._side_chain = SideChainWatch(spec) if external and spec.in_daw and self.uses_carrier else None
        self._synth = None if external and not self._side_chain else Synth(self, spec, lanes)
        self._dry = DelayLine(1 if self._second_input else spec.channels, self.latency_samples)
        self._mix = Ramp(spec, self.mix)

    def process_block(self, audio: Audio, context: Context) -> Audio:
        assert self._tract is not None
        self.follow_key(context.position)
        if not self._is_configured:
            self._is_configured = True
            self._analyser.configure(
                formant_shift_semitones=self.formant_shift_semitones, balance=self.balance
            )
            self._tract.configure(
                voicing_threshold=self.voicing_threshold,
                consonants=self.consonants,
                pulse_height=self.pulse_height,
                gate_db=self.gate_db,
                freeze=self.freeze,
                clarity=self.clarity,
            )
        dry = audio[:1] if self._second_input else audio
        voice = self._finder.process(dry)[0]
        first_hop = self._next_hop
        self._next_hop = (first_hop - len(voice)) % self._hop
        carrier = self._carrier(audio, voice, context)
        voicing = self._periodicity.process(voice, first_hop)
        frames = self._analyser.process(voice, first_hop, voicing, carrier.top_hz)
        wet = self._tract.process(carrier, frames, voicing)
        if self.output_channels > self._lanes:
            wet = wet[np.arange(self.output_channels) % self._lanes]
            if self._lfe is not None:
                wet[self._lfe] = 0
        dry = self._dry.process(dry)
        self._mix.aim(self.mix)
        return wet if self._mix.rests_at(1) else self._mix.blend(fit_channels(dry, self.output_channels), wet)

    def _carrier(self, audio: Audio, voice: Audio, context: Context) -> Carrier:
        played = self._play(self._synth, voice, context) if self._synth else None
        if played and not self._external:
            return played
        assert self._external is not None
        in_use, count = self._side_chain.in_use(context) if self._side_chain else (None, len(voice))
        if played and not count:
            self._external.rest(len(voice), self.tilt_compensation)
            return played
        source = audio[1:2] if self._second_input else context.carrier
        assert source is not None
        carrier, loudness = self._external.process(fit_channels(source, self._lanes), self.tilt_compensation)
        top_hz = np.full_like(loudness, _EXTERNAL_TOP_HZ)
        if played and in_use is not None and count < len(voice):
            return Carrier(
                np.where(in_use, carrier, played.sound),
                np.where(in_use, loudness, played.loudness),
                played.strikes * (1 - in_use),
                np.where(in_use, top_hz, played.top_hz),
            )
        return Carrier(carrier, loudness, np.zeros_like(loudness), top_hz)

    def _play(self, synth: Synth, voice: Audio, context: Context) -> Carrier:
        # The voice is analysed late, so the notes wait as long.
        events = self._events.delayed(context.events, self.latency_samples, len(voice))
        sung = []
        if self.keys == "follow":
            self._follower = self._follower or PitchFollower(self._format)
            sung = self._follower.process(voice[np.newaxis])
        return synth.process(len(voice), events, sung)

    def parameter_changed(self, parameter: Parameter[Any]) -> None:
        super().parameter_changed(parameter)
        self._is_configured = False
        if self._synth:
            self._synth.parameter_changed(parameter.name)
            if parameter.name == "quality":  # which takes over from a key switch
                self._synth.keys.quality = self.quality

    def held_events(self) -> list[Event] | None:
        return self._synth.keys.keyboard.restoring_events() if self._synth and self.latch else None

    def readings(self) -> dict[str, Any]:
        """`notes`, those that sound; `chord`, their name; `quality`, as MIDI left it; and `gate_open`."""
        notes = self._synth.sounding if self._synth else []
        quality = self._synth.keys.quality if self._synth else self.quality
        is_open = bool(self._tract and self._tract.is_open)
        return {"notes": notes, "chord": name_chord(notes), "quality": quality, "gate_open": is_open}

    def warnings(self) -> list[str]:
        return [*super().warnings(), *self._warnings_of_notes()]

    def _warnings_of_notes(self) -> list[str]:
        if self._synth and self._external and self._external.has_sounded:
            return []
        if not self._synth and self._external and self.chord:
            return ["the vocoder's chord is not heard, as its carrier is not its own synth. Use --chords."]
        if not self._synth and self._external and not self._external.has_sounded:
            return ["the vocoder is silent because its carrier is silent. Check the carrier's file or input."]
        if self._synth and not self._synth.has_sounded:
            if self.keys == "follow":
                return ["the vocoder is silent because it heard no pitch to follow. Check the input."]
            where = f"on channel {self.midi_channel}" if self.midi_channel else "(drums on channel 10 aside)"
            remedy = "Hold some keys, or give it --midi FILE"
            if not self._format.live:
                remedy = "Give it --midi FILE with notes during the audio"
            remedy += ', or --chords "C Am F G"'
            if self._format.in_daw:
                remedy = "Route MIDI to it, or type chords in the panel"
            return [f"the vocoder is silent because it got no notes {where}. {remedy}."]
        return [*doubts([self.chord]), *(self.key_warnings() if self.keys == "follow" else ())]
