"""Every effect of ours. A line here makes one known to presets, the listings and the contract test."""

from effects.core.effect import Effect
from effects.ducker import Ducker
from effects.harmony.corrector import PitchCorrector
from effects.harmony.harmonizer import Harmonizer
from effects.hpr.emphasizer import HPREmphasizer
from effects.hpr.upmixer import Upmixer
from effects.speech.de_esser import DeEsser
from effects.speech.denoiser import Denoiser
from effects.speech.gate import SpeechGate
from effects.speech.leveller import Leveller
from effects.trainer.trainer import IntonationTrainer
from effects.vocoder.vocoder import Vocoder
from effects.voice.extractor import VoiceExtractor

EFFECTS: tuple[type[Effect], ...] = (
    Vocoder,
    Harmonizer,
    PitchCorrector,
    Denoiser,
    DeEsser,
    Leveller,
    SpeechGate,
    Ducker,
    HPREmphasizer,
    Upmixer,
    VoiceExtractor,
    IntonationTrainer,
)  # fmt: skip
