"""The upmixer."""

from functools import partial
from typing import NamedTuple

import numpy as np

from effects.core.audio import Audio, Integers
from effects.core.block import Context, StreamSpec
from effects.core.effect import Effect
from effects.core.errors import InputError
from effects.core.kernel import kernel
from effects.core.parameters import Choice, Number
from effects.core.speakers import LAYOUTS
from effects.dsp.stft import Framing, Spectra
from effects.hpr.separator import Separator
from effects.hpr.settings import SeparatorSettings, faceplate_with
from effects.hpr.weights import WeightTable, weight_matrix

_IMAGE_MS = 60.0
_WIDENING_RADIANS = 0.42
_MAX_FRONT_MAKEUP = 1.3
# The channels' places in the kernel's rows, whether or not the layout has them.
_PLACES = LAYOUTS["7.1"]
_FL, _FR, _FC, _LFE, _BL, _BR, _SL, _SR = range(8)


class _Speakers(NamedTuple):
    places: Integers
    """Of the layout's channels."""
    matrix: Audio
    patterns: Audio
    image: Audio
    """For each bin: how alike left and right have been, their power, and the share that is in the middle."""
    follow: float
    gains: Audio


class Upmixer(SeparatorSettings, Effect):
    """Spreads mono or stereo over more speakers: tones in front, hits and noise around."""

    faceplate = faceplate_with("layout", "centre", "lfe_hz")

    layout = Choice("5.1", tuple(LAYOUTS), "The speakers", live=False)
    centre = Number(0.85, 0, 1, "How much of what lies in the middle moves to the centre speaker")
    lfe_hz = Number(120, 40, 250, "The corner of the LFE channel's low-pass filter", log=True)
    weights = WeightTable("Replaces the harmonic, percussive and residual weights of channels")

    @property
    def preferred_channels(self) -> int:
        return 2

    def prepare(self, spec: StreamSpec) -> None:
        if spec.channels > 2:
            raise InputError(
                f"Upmixer takes mono or stereo, not {spec.channels} channels. Mix the audio down."
            )
        names = LAYOUTS[self.layout]
        self._separator = Separator(self, spec, len(names))
        framing = self._separator.framing
        self.latency_samples = self._separator.latency_frames
        self.output_channels = len(names)
        places, matrix = (
            np.array([_PLACES.index(name) for name in names]),
            np.zeros((len(_PLACES), 3), np.float32),
        )
        matrix[places] = weight_matrix(self.layout, self.weights)
        self._speakers = _Speakers(
            places=places,
            matrix=matrix,
            patterns=_patterns(framing, sides="SL" in names),
            image=np.zeros((3, framing.bins), np.float32),
            follow=1 - float(np.exp(-framing.hop_ms / _IMAGE_MS)),
            gains=np.zeros((len(_PLACES), framing.bins), np.float32),
        )
        self._has_centre, self._frequencies_hz = "FC" in names, framing.frequencies_hz
        self._lfe_hz = 0.0

    def process_block(self, audio: Audio, context: Context) -> Audio:
        return self._separator.process(audio, partial(self._spread, self.centre, self.lfe_hz))

    def _spread(self, centre: float, lfe_hz: float, spectra: Spectra, masks: Audio) -> Spectra:
        result = np.empty((len(spectra), self.output_channels, spectra.shape[2]), np.complex64)
        if self.output_channels == 2:
            _widen(spectra, masks, self._speakers.matrix, self._speakers.patterns, result)
            return result
        if lfe_hz != self._lfe_hz:
            square = np.square(np.minimum(self._frequencies_hz / np.float32(lfe_hz), 100))
            self._lfe_hz, self._low_pass = lfe_hz, 1 / (1 + square * square * square)
        _surround(self._speakers, spectra, masks, centre * self._has_centre, self._low_pass, result)
        return result


def _patterns(framing: Framing, *, sides: bool) -> Audio:
    """The signs, band by band, of the quarter-cycle turn that each surround gets: BL, BR, SL, SR.

    A quarter cycle adds in power, so a fold-down has no comb. The signs make the surrounds unlike each other.
    """
    phase = 2 * np.pi * 5 * np.log1p(framing.frequencies_hz / (40 * framing.bin_hz))
    left, right = np.tanh(4 * np.sin(phase)), np.tanh(4 * np.cos(phase))
    # Back and side take turns by band, so that they differ and yet fold down as one.
    side = 0.5 + 0.5 * np.tanh(3 * np.sin(1.5 * phase)) if sides else np.zeros_like(phase)
    patterns = np.array([left * (1 - side), right * (1 - side), left * side, right * side], np.float32)
    patterns[:, [0, -1]] = 0  # these two bins have no phase to turn
    return patterns


@kernel
def _weight(matrix: Audio, channel: int, harmonic: np.float32, percussive: np.float32) -> np.float32:
    rest: np.float32 = matrix[channel, 2]
    weight: np.float32 = (
        rest + (matrix[channel, 0] - rest) * harmonic + (matrix[channel, 1] - rest) * percussive
    )
    return weight


@kernel
def _scaled(value: complex, gain: float) -> complex:
    """A plain product would first make the gain complex."""
    return complex(value.real * gain, value.imag * gain)


@kernel
def _widen(spectra: Spectra, masks: Audio, matrix: Audio, patterns: Audio, result: Spectra) -> None:
    """Stereo has no surrounds, so hits and noise turn apart in phase between its two channels."""
    for frame in range(len(spectra)):
        for side in range(2):
            source = spectra[frame, side % spectra.shape[1]]
            for k in range(len(source)):
                harmonic, percussive = masks[frame, 0, k], masks[frame, 1, k]
                sine = (1 - 2 * side) * _WIDENING_RADIANS * (1 - harmonic) * patterns[0, k]
                turn = complex(np.sqrt(1 - sine * sine), sine)
                result[frame, side, k] = source[k] * turn * _weight(matrix, side, harmonic, percussive)


@kernel
def _surround(
    speakers: _Speakers, spectra: Spectra, masks: Audio, centre: float, low_pass: Audio, result: Spectra
) -> None:
    places, matrix, patterns, image, follow, gains = speakers
    bins, half, share = spectra.shape[2], np.float32(0.5), np.float32(follow)
    alike, power, middle = image[0], image[1], image[2]
    for frame in range(len(spectra)):
        left, right = spectra[frame, 0], spectra[frame, spectra.shape[1] - 1]
        for k in range(bins):
            a, b = left[k], right[k]
            alike[k] += share * (a.real * b.real + a.imag * b.imag + np.float32(1e-25) - alike[k])
            both = half * (a.real * a.real + a.imag * a.imag + b.real * b.real + b.imag * b.imag)
            power[k] += share * (both + np.float32(1e-20) - power[k])
            # 1 where the channels are the same, falling steeply as they differ in level or phase.
            likeness = max(np.float32(0), alike[k] / power[k]) ** 2
            middle[k] = half * np.float32(centre) * likeness * likeness
        for place in places:
            rest, gain, harmonic, percussive = (
                matrix[place, 2],
                gains[place],
                masks[frame, 0],
                masks[frame, 1],
            )
            for_tones, for_hits = matrix[place, 0] - rest, matrix[place, 1] - rest
            for k in range(bins):
                gain[k] = rest + for_tones * harmonic[k] + for_hits * percussive[k]

        for channel, place in enumerate(places):
            target, gain, side = result[frame, channel], gains[place], place & 1
            own = right if side else left
            if place <= _FR:
                back, beside = gains[_BL + side], gains[_SL + side]
                for k in range(bins):
                    # Where a surround's sign changes it passes through zero, and the front fills in.
                    sign = patterns[side, k] + patterns[2 + side, k]
                    missing = half * max(back[k], beside[k]) ** 2 * (np.float32(1) - sign * sign)
                    filled = min(np.sqrt(gain[k] ** 2 + missing), np.float32(_MAX_FRONT_MAKEUP) * gain[k])
                    target[k] = _scaled(own[k], filled) - _scaled(left[k] + right[k], gain[k] * middle[k])
            elif place == _FC:
                for k in range(bins):
                    target[k] = _scaled(left[k] + right[k], np.float32(2**0.5) * gain[k] * middle[k])
            elif place == _LFE:
                for k in range(bins):
                    target[k] = _scaled(left[k] + right[k], half * gain[k] * low_pass[k])
            else:
                pattern = patterns[place - _BL]
                for k in range(bins):
                    target[k] = _scaled(complex(-own[k].imag, own[k].real), gain[k] * pattern[k])
