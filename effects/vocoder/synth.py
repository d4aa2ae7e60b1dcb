"""The built-in carrier: a polyphonic synthesiser played by MIDI."""

from collections.abc import Sequence
from operator import attrgetter

import numpy as np

from effects.core.block import StreamSpec
from effects.core.events import CONTROL_CHANGE, Event, split_at_events
from effects.core.keyboard import ALL_SOUND_OFF, Key
from effects.music.notes import note_hz
from effects.vocoder.allocator import VoiceAllocator
from effects.vocoder.follow import SungPitch
from effects.vocoder.keys import NOMINAL_VELOCITY, Keys
from effects.vocoder.low_root import LowRoot
from effects.vocoder.oscillators import Oscillators
from effects.vocoder.pulses import PulseFilter, PulseShape
from effects.vocoder.settings import VocoderSettings
from effects.vocoder.tract import Carrier

# Knobs that are turned while playing, and for which the notes need not be worked out again.
_NOT_ABOUT_NOTES = frozenset(
    {
        *("pulse", "pulse_width_ms", "pulse_rise", "pulse_fall", "pulse_height", "tilt_compensation"),
        *("attack_ms", "release_ms", "detune_cents", "spread", "clarity", "consonants", "voicing_threshold"),
        *("formant_shift_semitones", "freeze", "gate_db", "mix", "balance"),
    }
)
_frame_of = attrgetter("frame")


class Synth:
    """Keys choose notes, voices play them as impulse trains, and the pulse filter shapes those."""

    def __init__(self, settings: VocoderSettings, spec: StreamSpec, lanes: int) -> None:
        self.sounding: list[int] = []
        self.has_sounded = False
        self._must_play_again = True
        self._settings = settings
        self._spec = spec
        self._lanes = lanes
        self.keys = Keys(settings)
        self._notes: dict[Key, int] = {}
        self._top_hz = 0.0  # outlasts the keys, as their notes do
        self._oscillators = Oscillators(spec, lanes)
        self._allocator = VoiceAllocator(self._oscillators.voices)
        self._low_root = LowRoot(spec, lanes, settings.clarity)
        self._shape = self._wanted_shape()
        self._pulses = PulseFilter(spec, lanes, self._shape)

    def parameter_changed(self, name: str) -> None:
        self._shape = self._wanted_shape()
        self._must_play_again |= name not in _NOT_ABOUT_NOTES

    def process(self, frames: int, events: Sequence[Event], sung: Sequence[SungPitch]) -> Carrier:
        settings, strikes, sounded = self._settings, np.zeros(frames, np.float32), self.sounding
        if self._must_play_again:
            self._must_play_again = False
            self.keys.settings_changed()
            self._play(self.keys.notes())
            self._bend()
        trains, loudness = np.empty((self._lanes, frames), np.float32), np.empty(frames, np.float32)
        top_hz = np.empty(frames, np.float32)
        cues: Sequence[Event | SungPitch] = ()
        if events or sung:
            cues = sorted([*filter(self.keys.concerns, events), *sung], key=_frame_of)
        for start, stop, due in split_at_events(frames, cues):
            if due:
                self._handle(due)
            if self.sounding != sounded:
                strikes[start], sounded = 1, self.sounding
            top_hz[start:stop] = self._top_hz
            self._oscillators.process(trains, loudness, start, stop, settings)
            self._low_root.add_to(trains, start, stop, settings)
        return Carrier(self._pulses.process(trains, self._shape), loudness, strikes, top_hz)

    def _handle(self, cues: Sequence[Event | SungPitch]) -> None:
        shift, hush = self.keys.shift_semitones, False
        for cue in cues:
            if isinstance(cue, SungPitch):
                self.keys.follow(cue.hz)
            elif self.keys.listens_to(cue):
                self.keys.handle(cue)
                hush |= cue.data1 == ALL_SOUND_OFF and cue.kind == CONTROL_CHANGE
        notes = self.keys.notes()
        if notes != self._notes or shift != self.keys.shift_semitones or self._settings.midi_volume:
            self._play(notes)
        if hush:
            self._allocator.hush()
        self._bend()

    def _play(self, notes: dict[Key, int]) -> None:
        settings = self._settings
        self._notes, shift = dict(notes), self.keys.shift_semitones
        self.sounding = sorted({round(note + shift) for _, note in notes})
        self.has_sounded |= bool(notes)
        voices = {
            key: (
                note_hz(key[1] + shift, settings.tonality.a4_hz) / self._spec.sample_rate,
                (velocity / NOMINAL_VELOCITY) ** settings.velocity_sensitivity
                * (self.keys.keyboard.gain(key[0]) if settings.midi_volume else 1),
            )
            for key, velocity in notes.items()
        }
        glide_frames = self._spec.frames(settings.glide_ms) if settings.glide_ms else 0
        self._allocator.play(voices, glide_frames)
        self._low_root.follow(voices, glide_frames)

    def _bend(self) -> None:
        for allocator in (self._allocator, self._low_root.allocator):
            allocator.bend(self._bend_ratio)
        if self._notes:
            shift, a4_hz = self.keys.shift_semitones, self._settings.tonality.a4_hz
            self._top_hz = max(
                note_hz(note + shift, a4_hz) * self._bend_ratio(channel) for channel, note in self._notes
            )

    def _bend_ratio(self, channel: int) -> float:
        return 2 ** (self.keys.keyboard.bend_semitones(channel, self._settings.bend_range_semitones) / 12)

    def _wanted_shape(self) -> PulseShape:
        settings = self._settings
        return PulseShape(
            settings.pulse,
            settings.pulse_width_ms,
            settings.pulse_rise,
            settings.pulse_fall,
            settings.tilt_compensation,
        )
