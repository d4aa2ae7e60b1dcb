"""Every effect of ours. A line here makes one known to presets, the listings and the contract test."""

from effects.core.effect import Effect
from effects.hpr.emphasizer import HPREmphasizer
from effects.hpr.upmixer import Upmixer
from effects.trainer.trainer import IntonationTrainer
from effects.vocoder.vocoder import Vocoder
from effects.voice.extractor import VoiceExtractor

EFFECTS: tuple[type[Effect], ...] = (
    Vocoder,
    HPREmphasizer,
    Upmixer,
    VoiceExtractor,
    IntonationTrainer,
)  # fmt: skip
