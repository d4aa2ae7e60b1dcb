"""Vocalboard's effects: arrays and MIDI events in, arrays out."""

from effects.core.block import Context, StreamSpec
from effects.core.chords import name_chord
from effects.core.effect import Effect
from effects.core.errors import InputError
from effects.core.parameters import Choice, Integer, Number, Switch
from effects.vocoder.vocoder import Vocoder

__all__ = [
    "Choice",
    "Context",
    "Effect",
    "InputError",
    "Integer",
    "Number",
    "StreamSpec",
    "Switch",
    "Vocoder",
    "name_chord",
]
