"""Turns what is played into the notes that sound."""

import math
from typing import Any

from effects.core.events import CONTROL_CHANGE, MACRO, NOTE_ON, Event
from effects.core.keyboard import (
    EXPRESSION,
    FREE_CONTROLLERS,
    SOSTENUTO_PEDAL,
    SUSTAIN_PEDAL,
    VOLUME,
    Key,
    Keyboard,
)
from effects.music.chord_symbols import parse_chord
from effects.music.chords import KEY_SWITCH_QUALITIES, build_chord
from effects.music.scales import nearest_in_scale
from effects.vocoder.settings import VocoderSettings

NOMINAL_VELOCITY = 100
_HEEDED_CONTROLLERS = (SUSTAIN_PEDAL, SOSTENUTO_PEDAL, VOLUME, EXPRESSION)


class Keys:
    """Reads MIDI as the vocoder's `keys` mode says."""

    def __init__(self, settings: Any) -> None:
        """`settings` are the vocoder's, or those of an effect that declares the same for its keys."""
        self.keyboard = Keyboard()
        self._settings: VocoderSettings = settings
        self.quality = self._settings.quality
        self._symbol = ""
        self._sung_note: float | None = None
        self._fixed_chord: tuple[int, ...] = ()

    @property
    def shift_semitones(self) -> float:
        """To add to `notes`. A chord that follows the voice is built on 0, so that its voices go on."""
        root = self._sung_note if self._settings.keys == "follow" else None
        return self._settings.transpose_semitones + (root or 0)

    def follow(self, sung_hz: float) -> None:
        scale, tonic, a4_hz = self._settings.tonality
        note = 69 + 12 * math.log2(sung_hz / a4_hz)
        self._sung_note = note if scale == "off" else nearest_in_scale(note, scale, tonic, self._sung_note)

    def settings_changed(self) -> None:
        settings = self._settings
        self.keyboard.set_latch(settings.latch)
        if settings.chord != self._symbol:
            self._symbol = settings.chord
            self._fixed_chord = parse_chord(settings.chord) if settings.chord else ()
        # Their note-offs would no longer get through.
        for channel in {self.keyboard.standing.channel, *(channel for channel, _ in self.keyboard.notes)}:
            if not self.keyboard.listens_to(channel, settings.midi_channel):
                self.keyboard.silence(channel)

    def concerns(self, event: Event) -> bool:
        """Whether to `handle` it. A knob sends many events that mean nothing here."""
        heeded = event.data1 in _HEEDED_CONTROLLERS or event.data1 == self._settings.quality_cc
        if event.status == MACRO:
            return False
        return heeded or event.kind != CONTROL_CHANGE or event.data1 not in FREE_CONTROLLERS

    def listens_to(self, event: Event) -> bool:
        """Ask just before handling it, since the event before may have made its channel part of a zone."""
        return self.keyboard.listens_to(event.channel, self._settings.midi_channel)

    def handle(self, event: Event) -> None:
        settings = self._settings
        if settings.keys != "notes" and not self.keyboard.standing.is_being_set:
            if event.kind == NOTE_ON and event.data2 and event.data1 < settings.split_note:
                self.quality = KEY_SWITCH_QUALITIES[event.data1 % 12]
                return
            if event.kind == CONTROL_CHANGE and event.data1 == settings.quality_cc:
                self.quality = KEY_SWITCH_QUALITIES[event.data2 * len(KEY_SWITCH_QUALITIES) // 128]
                return
        self.keyboard.handle(event)

    def notes(self) -> dict[Key, int]:
        """What should sound, oldest first, with its velocity."""
        settings, held = self._settings, self.keyboard.notes
        if settings.keys == "follow":
            chord = () if self._sung_note is None else build_chord(0, self.quality, settings.inversion)
            return {(settings.midi_channel or 1, note): NOMINAL_VELOCITY for note in chord}
        if not held and self.keyboard.standing.notes is not None:
            return self.keyboard.standing.notes
        if not held:
            return {(settings.midi_channel or 1, note): NOMINAL_VELOCITY for note in self._fixed_chord}
        if settings.keys == "root":
            (channel, root), velocity = next(reversed(held.items()))
            return {(channel, note): velocity for note in build_chord(root, self.quality, settings.inversion)}
        return held
