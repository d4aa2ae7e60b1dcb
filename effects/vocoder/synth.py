"""The built-in carrier: a polyphonic synthesiser played by MIDI."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from effects.core.audio import Audio
from effects.core.block import StreamSpec
from effects.core.events import CONTROL_CHANGE, Event, split_at_events
from effects.core.keyboard import ALL_SOUND_OFF, Key
from effects.core.notes import note_hz
from effects.vocoder.allocator import VoiceAllocator
from effects.vocoder.follow import SungPitch
from effects.vocoder.keys import NOMINAL_VELOCITY, Keys
from effects.vocoder.oscillators import Oscillators
from effects.vocoder.pulses import PulseFilter, PulseShape

if TYPE_CHECKING:
    from effects.vocoder.vocoder import Vocoder


class Synth:
    """Keys choose notes, voices play them as impulse trains, and the pulse filter shapes those."""

    def __init__(self, settings: Vocoder, spec: StreamSpec, lanes: int) -> None:
        self.sounding: list[int] = []
        self.has_sounded = False
        self.settings_changed = True
        self._settings = settings
        self._spec = spec
        self._lanes = lanes
        self._keys = Keys(settings)
        self._notes: dict[Key, int] = {}
        self._oscillators = Oscillators(spec, lanes)
        self._allocator = VoiceAllocator(self._oscillators.voices)
        self._shape = self._wanted_shape()
        self._pulses = PulseFilter(spec, lanes, self._shape)

    def process(self, frames: int, events: Sequence[Event], sung: Sequence[SungPitch]) -> tuple[Audio, Audio]:
        """Return the carrier at unit power, (lanes, frames), and its loudness, (frames,)."""
        settings = self._settings
        if self.settings_changed:
            self.settings_changed = False
            self._shape = self._wanted_shape()
            self._keys.settings_changed()
            self._play(self._keys.notes())
            self._allocator.bend(self._bend_ratio)
        trains, loudness = np.empty((self._lanes, frames), np.float32), np.empty(frames, np.float32)
        cues: list[Event | SungPitch] = [*filter(self._keys.concerns, events), *sung]
        for start, stop, due in split_at_events(frames, sorted(cues, key=lambda cue: cue.frame)):
            if due:
                self._handle(due)
            self._oscillators.process(
                trains, loudness, start, stop,
                settings.attack_ms, settings.release_ms, settings.detune_cents, settings.spread,
            )  # fmt: skip
        return self._pulses.process(trains, self._shape), loudness

    def _handle(self, cues: Sequence[Event | SungPitch]) -> None:
        shift, hush = self._keys.shift_semitones, False
        for cue in cues:
            if isinstance(cue, SungPitch):
                self._keys.follow(cue.hz)
            else:
                self._keys.handle(cue)
                hush |= cue.data1 == ALL_SOUND_OFF and cue.kind == CONTROL_CHANGE
        notes = self._keys.notes()
        if notes != self._notes or shift != self._keys.shift_semitones:
            self._play(notes)
        if hush:
            self._allocator.hush()
        self._allocator.bend(self._bend_ratio)

    def _play(self, notes: dict[Key, int]) -> None:
        settings = self._settings
        self._notes, shift = dict(notes), self._keys.shift_semitones
        self.sounding = sorted({round(note + shift) for _, note in notes})
        self.has_sounded |= bool(notes)
        voices = {
            key: (
                note_hz(key[1] + shift, settings.a4_hz) / self._spec.sample_rate,
                (velocity / NOMINAL_VELOCITY) ** settings.velocity_sensitivity,
            )
            for key, velocity in notes.items()
        }
        self._allocator.play(voices, self._spec.frames(settings.glide_ms) if settings.glide_ms else 0)

    def _bend_ratio(self, channel: int) -> float:
        return 2 ** (self._keys.keyboard.bend_semitones(channel, self._settings.bend_range_semitones) / 12)

    def _wanted_shape(self) -> PulseShape:
        settings = self._settings
        return PulseShape(
            settings.pulse,
            settings.pulse_width_ms,
            settings.pulse_rise,
            settings.pulse_fall,
            settings.tilt_compensation,
        )
