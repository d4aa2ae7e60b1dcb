"""The pitch corrector effect."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from effects.core.audio import Audio
from effects.core.block import Context, StreamSpec
from effects.core.effect import Effect
from effects.core.events import MACRO, Event, EventQueue, split_at_events
from effects.core.faceplate import Faceplate
from effects.core.in_key import SONG, InKey, Scale
from effects.core.keyboard import Keyboard
from effects.core.parameters import Choice, Number, Parameter
from effects.core.traits import Traits
from effects.dsp.voice_finder import VoiceFinder
from effects.harmony.shifter import Shifter
from effects.harmony.state import CORRECTED
from effects.music.scales import SCALES
from effects.vocoder.settings import VocoderSettings

_NOTES_OF_A_CHORD = 3
_DISGUISE_SEMITONES = 3.0
"""About as far as a man's formants lie from a woman's."""


class PitchCorrector(InKey, Effect):
    """Pulls a voice to the nearest note of a scale or to the held key, and transposes it."""

    retune_ms = Number(
        60, 0, 1000, "How slowly it pulls: 0 is hard tuning, and from 150 vibrato and scoops stay"
    )
    scale = Scale("chromatic", (*SCALES, "off"), "The notes it pulls to; with off, only to a held key")
    tonic = InKey.tonic
    transpose_semitones = Number(
        0, -24, 24, "Added to the result; with the scale off, it suits speech too", musical=(-12, 12)
    )
    formant_shift_semitones = Number(0, -12, 12, "Up is a smaller voice, down a larger")
    midi_channel = VocoderSettings.midi_channel
    bend_range_semitones = VocoderSettings.bend_range_semitones
    a4_hz = InKey.a4_hz
    unvoiced = Choice(
        "auto",
        ("auto", "disguise", "keep"),
        "Whispers and breaths: with the formants, 3 semitones away at least, or as they are",
    )
    growl = Number(0, 0, 1, "How rough the voice is made")

    traits = Traits(plain_notes={"midi_channel": 0}, channel_parameter="midi_channel")
    faceplate = Faceplate(
        main=("scale", "tonic", "retune_ms", "transpose_semitones", "formant_shift_semitones"),
        groups={"Voice": ("unvoiced", "growl"), "MIDI": ("midi_channel", "bend_range_semitones", "a4_hz")},
        only_when={"tonic": ("scale", [each for each in SCALES if each != "chromatic"])},
        lists={"midi_channel": "channel"},
    )

    def __init__(
        self, retune_ms: float = 60, scale: str = "chromatic", tonic: str = "C", **settings: Any
    ) -> None:
        super().__init__(retune_ms=retune_ms, scale=scale, tonic=tonic, **settings)

    def prepare(self, spec: StreamSpec) -> None:
        self._shifter = Shifter(spec, 1, spec.channels, spec.channels)
        self._voice = voice = self._shifter.voices[0]
        voice["rule"], voice["gain"], voice["wanted_gain"] = CORRECTED, 1, 1
        self._shifter.shared["release_ms"] = 1
        self.latency_samples = self._shifter.latency_frames
        self._finder, self._keyboard, self._events = VoiceFinder(spec), Keyboard(), EventQueue()
        self._has_changed = True

    def process_block(self, audio: Audio, context: Context) -> Audio:
        self.follow_key(context.position)
        if self._has_changed:
            self._configure()
        voice, frames = self._finder.process(audio)[0], audio.shape[1]
        sung = np.empty((len(audio) + 1, frames), np.float32)
        self._events.add(context.events, self.latency_samples)
        for start, stop, due in split_at_events(frames, self._events.take(frames)):
            if due:
                self._handle(due)
            self._shifter.process(audio, voice, sung, start, stop)
        return sung[:-1]

    def parameter_changed(self, parameter: Parameter[Any]) -> None:
        super().parameter_changed(parameter)
        self._has_changed = True

    def warnings(self) -> list[str]:
        return [*super().warnings(), *self.key_warnings()]

    def _configure(self) -> None:
        self._has_changed, shared, voice = False, self._shifter.shared, self._voice
        shared["a4_hz"], shared["glide_ms"] = self.tonality.a4_hz, self.retune_ms
        voice["formant_ratio"] = 2 ** (self.formant_shift_semitones / 12)
        voice["whisper_ratio"], voice["growl"] = 2 ** (self._whisper_semitones() / 12), self.growl
        for channel in {
            channel for channel, _ in self._keyboard.notes
        }:  # their note-offs would not get through
            if not self._keyboard.listens_to(channel, self.midi_channel):
                self._keyboard.silence(channel)
        self._handle(())

    def _whisper_semitones(self) -> float:
        """A whisper has no pitch to transpose, so in another voice its formants must move further."""
        if self.unvoiced == "keep":
            return 0.0
        formants, transposition = self.formant_shift_semitones, self.transpose_semitones
        least = 0.0
        if self.unvoiced == "disguise":
            least = _DISGUISE_SEMITONES
        elif self.scale == "off":  # growing from nothing, so that neither knob makes it jump
            least = min(_DISGUISE_SEMITONES, abs(transposition), _DISGUISE_SEMITONES * abs(formants))
        return math.copysign(max(least, abs(formants)), formants or transposition or -1)

    def _handle(self, events: Sequence[Event]) -> None:
        """One key is the target. Of a chord, the nearest note is, in any octave, unless the key counts."""
        keyboard, self._voice["note"] = self._keyboard, 0
        for event in events:
            if event.status != MACRO and keyboard.listens_to(event.channel, self.midi_channel):
                keyboard.handle(event)
        self._shifter.set_scale(self.tonality.scale, self.tonality.tonic)
        held = keyboard.notes or keyboard.standing.notes or {}
        self._voice["offset"] = self.transpose_semitones
        if held:
            channel, note = next(reversed(held))  # the newest, as legato keys overlap
            bend = keyboard.bend_semitones(channel, self.bend_range_semitones)
            if len(classes := {note % 12 for _, note in held}) >= _NOTES_OF_A_CHORD:
                if self.scale != SONG:
                    self._shifter.shared["scale"] = sum(1 << each for each in classes)
                self._voice["offset"] += bend
            else:
                self._voice["note"] = max(1e-3, note + bend)
