"""The vocoder effect: its parameters, and the path from voice and carrier to output."""

from typing import Any

import numpy as np

from effects.core.audio import Audio, fit_channels
from effects.core.block import Context, StreamSpec
from effects.core.chords import KEY_SWITCH_QUALITIES, name_chord, parse_chord
from effects.core.effect import Effect
from effects.core.errors import InputError
from effects.core.events import EventQueue
from effects.core.parameters import Choice, Integer, Number, Parameter, Switch, Text
from effects.core.scales import SCALES, Tonic
from effects.dsp.delay import DelayLine
from effects.dsp.ramp import Ramp
from effects.vocoder.analysis import HOP_MS, MAX_FORMANT_SHIFT_SEMITONES, TractAnalyser
from effects.vocoder.external import ExternalCarrier
from effects.vocoder.follow import PitchFollower
from effects.vocoder.pulses import MAX_WIDTH_MS, PULSES
from effects.vocoder.synth import Synth
from effects.vocoder.tract import Tract
from effects.vocoder.voicing import PeriodicityMeter

_LATENCY_MS = 10.0
_POLES_PER_KHZ = 2.0
_MIN_ORDER, _MAX_ORDER = 16, 384


class Vocoder(Effect):
    """Sings the words of a voice on the notes that MIDI holds.

    The method is linear prediction with glottal pulses, after Rodriguez Turco and Diaz, "Vocoder de
    Aplicación Musical en Tiempo Real".
    """

    keys = Choice(
        "notes",
        ("notes", "root", "follow"),
        "What sounds: the held notes, or a chord on the last key or the sung pitch",
    )
    scale = Choice("off", ("off", *SCALES), "With follow, the sung pitch is snapped to this scale")
    tonic = Tonic("The key of that scale")
    chord = Text("a chord such as Am, G7 or F/A", parse_chord, "Sounds whenever no key is held")
    quality = Choice("major", KEY_SWITCH_QUALITIES, "The chord built on the root, until MIDI changes it")
    inversion = Integer(0, 0, 3, "How many of the root chord's lowest notes go up an octave")
    latch = Switch(False, "Notes stay on until the next are played")
    split_note = Integer(36, 0, 127, "With root or follow, keys below this one choose the quality")
    quality_cc = Integer(70, 0, 119, "With root or follow, this controller chooses the quality")
    midi_channel = Integer(0, 0, 16, "The channel to play; 0 is all but the drums on 10")
    velocity_sensitivity = Number(0.7, 0, 2, "How much velocity changes the level; 100 keeps the voice's")
    bend_range_semitones = Number(2, 0, 48, "The range of pitch bend, until MIDI sets it")
    transpose_semitones = Integer(0, -36, 36, "Added to every note")
    a4_hz = Number(440, 400, 480, "The tuning reference")

    attack_ms = Number(5, 1, 5000, "The time a note takes to reach its level", log=True)
    release_ms = Number(40, 1, 10000, "The time a note takes to fade", log=True)
    glide_ms = Number(0, 0, 5000, "The time a note takes to slide from the one before")
    detune_cents = Number(0, 0, 50, "Adds a flat and a sharp copy of each note, this far off")
    spread = Number(0, 0, 1, "How far the notes and their copies move apart in stereo")
    stereo = Switch(False, "Gives two channels even from a mono input", live=False)

    carrier = Choice(
        "auto",
        ("auto", "synth", "second-input"),
        "auto takes a carrier signal if one is given, else the synth; second-input takes channel 2",
        live=False,
    )
    pulse = Choice("saw", PULSES, "The synth's waveform: a saw, or a glottal pulse")
    pulse_width_ms = Number(1, 0.1, MAX_WIDTH_MS, "The length of a glottal pulse", log=True)
    pulse_rise = Number(0.65, 0.02, 1, "The share of a triangle or exponential pulse that rises")
    pulse_fall = Number(0.25, 0.02, 1, "The share that falls; what is left of a triangle is flat")
    pulse_height = Number(1, 0, 2, "The level of voiced sound beside the consonants")
    tilt_compensation = Number(0.9, 0, 1, "How much of the carrier's own dullness is taken out")

    consonants = Number(0.8, 0, 1, "The share of noise in the carrier while the voice is unvoiced")
    voicing_threshold = Number(0.2, 0, 1, "The periodicity from which the voice counts as voiced")
    formant_shift_semitones = Number(
        0, -MAX_FORMANT_SHIFT_SEMITONES, MAX_FORMANT_SHIFT_SEMITONES, "Up is a smaller voice, down a larger"
    )
    order = Integer(0, 0, _MAX_ORDER, "Poles of the vocal tract filter; 0 suits the sample rate", live=False)
    freeze = Switch(False, "Holds the vowel being sung, or the next one")
    gate_db = Number(-80, -120, 0, "A voice below this RMS level is silenced")
    mix = Number(1, 0, 1, "From the dry voice at 0 to the vocoder alone at 1")

    _synth: Synth | None = None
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
        order = self.order or min(
            _MAX_ORDER, max(_MIN_ORDER, round(spec.sample_rate / 1000 * _POLES_PER_KHZ))
        )

        self._hop = spec.frames(HOP_MS)
        self._next_hop = 0
        self._analyser = TractAnalyser(spec, order)
        self._periodicity = PeriodicityMeter(spec)
        self._tract = Tract(spec, lanes, order)
        self._tract_configured = False
        self._events = EventQueue()
        self._format = spec
        self._follower = PitchFollower(spec) if self.keys == "follow" or spec.live else None
        if self._follower and spec.live:  # so that a change to follow while playing has nothing to load
            PitchFollower(spec).process(np.zeros((1, spec.frames(100)), np.float32))
        external = self._second_input or (self.uses_carrier and spec.carrier_channels > 0)
        self._external = ExternalCarrier(spec, lanes, self.latency_samples) if external else None
        self._synth = None if external else Synth(self, spec, lanes)
        self._dry = DelayLine(1 if self._second_input else spec.channels, self.latency_samples)
        self._mix = Ramp(spec, self.mix)

    def process_block(self, audio: Audio, context: Context) -> Audio:
        if not self._tract_configured:
            self._tract_configured = True
            self._tract.configure(
                voicing_threshold=self.voicing_threshold,
                consonants=self.consonants,
                pulse_height=self.pulse_height,
                gate_db=self.gate_db,
                freeze=self.freeze,
            )
        dry = audio[:1] if self._second_input else audio
        voice = fit_channels(dry, 1)[0]
        first_hop = self._next_hop
        self._next_hop = (first_hop - len(voice)) % self._hop
        frames = self._analyser.process(voice, first_hop, self.formant_shift_semitones)
        periodicity = self._periodicity.process(voice, first_hop)
        wet = self._tract.process(*self._carrier(audio, context), first_hop, frames, periodicity)
        if self.output_channels > self._lanes:
            wet = wet[np.arange(self.output_channels) % self._lanes]
        dry = self._dry.process(dry)
        self._mix.aim(self.mix)
        return wet if self._mix.rests_at(1) else self._mix.blend(fit_channels(dry, self.output_channels), wet)

    def _carrier(self, audio: Audio, context: Context) -> tuple[Audio, Audio]:
        if self._synth:
            # The voice is analysed late, so the notes wait as long.
            self._events.add(context.events, self.latency_samples)
            sung = []
            if self.keys == "follow":
                self._follower = self._follower or PitchFollower(self._format)
                sung = self._follower.process(fit_channels(audio, 1))
            return self._synth.process(audio.shape[1], self._events.take(audio.shape[1]), sung)
        source = audio[1:2] if self._second_input else context.carrier
        assert self._external is not None and source is not None
        return self._external.process(fit_channels(source, self._lanes), self.tilt_compensation)

    def parameter_changed(self, parameter: Parameter[Any]) -> None:
        super().parameter_changed(parameter)
        self._tract_configured = False
        if self._synth:
            self._synth.settings_changed = True

    def readings(self) -> dict[str, Any]:
        """`notes`, the MIDI notes that sound, and `chord`, their name."""
        notes = self._synth.sounding if self._synth else []
        return {"notes": notes, "chord": name_chord(notes)}

    def warnings(self) -> list[str]:
        if self._external and not self._external.has_sounded:
            return ["the vocoder is silent because its carrier is silent. Check the carrier's file or input."]
        if self._synth and not self._synth.has_sounded:
            if self.keys == "follow":
                return ["the vocoder is silent because it heard no pitch to follow. Check the input."]
            where = f"on channel {self.midi_channel}" if self.midi_channel else "(drums on channel 10 aside)"
            return [
                f"the vocoder is silent because it got no notes {where}. "
                'Give it --midi FILE with notes during the audio, or --chords "C Am F G".'
            ]
        return []
