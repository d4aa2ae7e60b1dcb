"""Vocalboard's effects: arrays and MIDI events in, arrays out."""

from effects.core.block import Context, StreamSpec
from effects.core.chords import name_chord
from effects.core.effect import Effect
from effects.core.errors import InputError
from effects.core.parameters import Choice, Integer, Number, Switch
from effects.hpr.emphasizer import HPREmphasizer
from effects.hpr.split import split_hpr
from effects.hpr.upmixer import Upmixer
from effects.pitch.track import track_pitch
from effects.trainer.trainer import IntonationTrainer
from effects.vocoder.vocoder import Vocoder
from effects.voice.extractor import VoiceExtractor
from effects.voice.split import split_voice

__all__ = [
    "Choice",
    "Context",
    "Effect",
    "HPREmphasizer",
    "InputError",
    "Integer",
    "IntonationTrainer",
    "Number",
    "StreamSpec",
    "Switch",
    "Upmixer",
    "Vocoder",
    "VoiceExtractor",
    "name_chord",
    "split_hpr",
    "split_voice",
    "track_pitch",
]
