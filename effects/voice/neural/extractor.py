"""Spleeter with a second of latency, for playing live."""

import numpy as np

from effects.core.audio import Audio
from effects.core.block import Context, StreamSpec
from effects.core.effect import Effect
from effects.core.worker import Runner, Worker
from effects.dsp.delay import DelayLine
from effects.dsp.stft import Framer, Framing, Spectra, Synthesis, spectra_of
from effects.separation.spectra import HOP_FRAMES
from effects.separation.spleeter import BINS, SPLEETER, WINDOW_FRAMES, apply_mask
from effects.voice.neural.masker import Patching, PatchMasker

# The step is odd, so that overlapping patches meet the network's strides differently and err differently.
_PATCHING = Patching(size_hops=192, step_hops=17, fade_hops=4, lookahead_hops=7)
_LATENCY_S = 1.0


class QuickVocals(Effect):
    """Lets through only the vocals. The accompaniment is the input less this."""

    _masker: PatchMasker | None = None

    @property
    def preferred_channels(self) -> int:
        return 2

    def prepare(self, spec: StreamSpec) -> None:
        self._masker = None
        network = SPLEETER.load()
        self._framing = framing = _framing(spec.sample_rate)
        delay_hops = int(_LATENCY_S * spec.sample_rate - framing.size) // framing.hop
        self.latency_samples = framing.latency_frames(delay_hops)
        self._runner = Worker() if spec.live else Runner()
        self._masker = PatchMasker(network, _PATCHING, spec.channels, delay_hops, self._runner)

        hann = framing.sine_window() ** 2
        self._ahead = Framer(framing, spec.channels, hann)
        # Audio waits for its masks in a quarter of the memory that spectra would, so it is analysed twice.
        self._waiting = DelayLine(spec.channels, delay_hops * framing.hop)
        self._behind = Framer(framing, spec.channels, hann)
        self._synthesis = Synthesis(framing, spec.channels, hann)

    def process_block(self, audio: Audio, context: Context) -> Audio:
        assert self._masker is not None
        self._runner.begin_block(audio.shape[1] / self._framing.sample_rate)
        ahead, behind = self._ahead.process(audio), self._behind.process(self._waiting.process(audio))
        if len(ahead):
            masks = np.stack([self._masker.next_mask(hop) for hop in _magnitudes(spectra_of(ahead))])
            apply_mask(spectra := spectra_of(behind), masks)
            self._synthesis.push(spectra)
        return self._synthesis.pop(audio.shape[1])

    def warnings(self) -> list[str]:
        if self._masker is None or not self._masker.late_hops:
            return []
        return [
            "the neural network fell behind, so the voice was separated less well for a while. "
            "Close other programs, or use the method 'auditory'."
        ]

    def reset(self) -> None:
        super().reset()
        self._masker, self._runner = None, Runner()  # which ends the worker


def _framing(sample_rate: float) -> Framing:
    """Frames that last as long as the network's, so that bins have its frequencies with no resampling.

    Rounding up to a quick FFT shifts them by a few percent at most, which to it is a change of key.
    """
    from scipy import fft

    hop = int(fft.next_fast_len(round(HOP_FRAMES * sample_rate / SPLEETER.sample_rate), real=True))
    return Framing(sample_rate, hop * WINDOW_FRAMES // HOP_FRAMES, hop)


def _magnitudes(spectra: Spectra) -> Audio:
    """The bins that the network sees. At low rates, the upper ones are empty."""
    magnitudes = np.zeros((*spectra.shape[:2], BINS), np.float32)
    magnitudes[..., : spectra.shape[2]] = np.abs(spectra[..., :BINS])
    return magnitudes
