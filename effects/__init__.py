"""Vocalboard's effects: arrays and MIDI events in, arrays out."""

import os
from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from effects.analysis.analyse import analyse
    from effects.core.block import Context, StreamSpec
    from effects.core.effect import Effect
    from effects.core.errors import InputError
    from effects.core.faceplate import Faceplate
    from effects.core.parameters import Choice, Integer, Number, Switch
    from effects.ducker import Ducker
    from effects.harmony.corrector import PitchCorrector
    from effects.harmony.harmonizer import Harmonizer
    from effects.hpr.emphasizer import HPREmphasizer
    from effects.hpr.split import split_hpr
    from effects.hpr.upmixer import Upmixer
    from effects.music.chords import name_chord
    from effects.music.song_map import SongMap
    from effects.pitch.track import track_pitch
    from effects.separation.instruments import split_instruments
    from effects.speech.de_esser import DeEsser
    from effects.speech.denoiser import Denoiser
    from effects.speech.gate import SpeechGate
    from effects.speech.leveller import Leveller
    from effects.trainer.trainer import IntonationTrainer
    from effects.vocoder.vocoder import Vocoder
    from effects.voice.extractor import VoiceExtractor
    from effects.voice.split import split_voice

# Otherwise onnxruntime reports to its maker. It reads this once, as it is imported, which is always later.
os.environ["ORT_DISABLE_TELEMETRY"] = "1"

__all__ = [
    "Choice",
    "Context",
    "DeEsser",
    "Denoiser",
    "Ducker",
    "Effect",
    "Faceplate",
    "HPREmphasizer",
    "Harmonizer",
    "InputError",
    "Integer",
    "IntonationTrainer",
    "Leveller",
    "Number",
    "PitchCorrector",
    "SongMap",
    "SpeechGate",
    "StreamSpec",
    "Switch",
    "Upmixer",
    "Vocoder",
    "VoiceExtractor",
    "analyse",
    "name_chord",
    "split_hpr",
    "split_instruments",
    "split_voice",
    "track_pitch",
]

# Imported on first use, so that the probe of a plug-in starts without numba.
_MODULES = {
    "Choice": "core.parameters",
    "Context": "core.block",
    "DeEsser": "speech.de_esser",
    "Denoiser": "speech.denoiser",
    "Ducker": "ducker",
    "Effect": "core.effect",
    "Faceplate": "core.faceplate",
    "HPREmphasizer": "hpr.emphasizer",
    "Harmonizer": "harmony.harmonizer",
    "InputError": "core.errors",
    "Integer": "core.parameters",
    "IntonationTrainer": "trainer.trainer",
    "Leveller": "speech.leveller",
    "Number": "core.parameters",
    "PitchCorrector": "harmony.corrector",
    "SongMap": "music.song_map",
    "SpeechGate": "speech.gate",
    "StreamSpec": "core.block",
    "Switch": "core.parameters",
    "Upmixer": "hpr.upmixer",
    "Vocoder": "vocoder.vocoder",
    "VoiceExtractor": "voice.extractor",
    "analyse": "analysis.analyse",
    "name_chord": "music.chords",
    "split_hpr": "hpr.split",
    "split_instruments": "separation.instruments",
    "split_voice": "voice.split",
    "track_pitch": "pitch.track",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
