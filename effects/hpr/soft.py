"""The default masks, for real music: soft, from the structure tensor and two medians.

The published rule takes only clean vertical lines for percussive, but drums are noisy and ring on. Here a bin
is percussive in so far as it is new, began abruptly and is no narrow peak. The rest is harmonic in so far as
it is a peak or lies on a clear line, which may slope as vibrato does.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from effects.core.audio import Audio
from effects.core.kernel import pinned_kernel
from effects.dsp.history import RowDelay
from effects.dsp.median import TimeMedian, rough_frequency_median
from effects.dsp.stft import Framing
from effects.hpr.structure_tensor import StructureTensor

_PAST_MS = 175.0
_RING_MS = 70.0
_STEEPEST_TONE_HZ_PER_S = 8000.0
# A kick drum is as narrow as a tone, so below this frequency narrowness counts for little.
_KICK_HZ = 130.0
_KICK_ALLOWANCE = np.float32(25)
# Ratios of power: over the median along frequency for a peak, and along time for a hit among noise.
_PEAK = np.float32(2.5)
_HIT_OVER_NOISE = 2.5
# A line counts from the first anisotropy, and fully from the second.
_FAINT_LINE, _CLEAR_LINE = np.float32(0.25), np.float32(0.55)
_TINY = np.float32(1e-20)


class _Sharing(NamedTuple):
    lowness: Audio
    abruptness: Audio
    """Of each bin's last onset, as it dies away."""
    ring: np.float32
    """What a hop leaves of that."""
    flat: np.float32
    """The cosine of twice the steepest tone's angle."""
    margin: np.float32


class SoftMasks:
    def __init__(self, framing: Framing, low_latency: bool, residual: bool) -> None:
        self.lookahead_hops = 2 if low_latency else 7
        tensor_hops = min(5, self.lookahead_hops)
        self._tensor = StructureTensor(framing.bins, tensor_hops)
        self._for_tensor = RowDelay(self.lookahead_hops - tensor_hops, (framing.bins,))
        self._present = RowDelay(self.lookahead_hops, (framing.bins,))
        past_hops = min(round(_PAST_MS / framing.hop_ms), 5 * self.lookahead_hops)
        self._along_time = TimeMedian(past_hops + 1 + self.lookahead_hops, framing.bins)
        slope = _STEEPEST_TONE_HZ_PER_S * framing.hop * framing.size / framing.sample_rate**2
        self._sharing = _Sharing(
            lowness=np.exp(-((framing.frequencies_hz / np.float32(_KICK_HZ)) ** 2)),
            abruptness=np.zeros(framing.bins, np.float32),
            ring=np.float32(np.exp(-framing.hop_ms / _RING_MS)),
            flat=np.float32(np.cos(2 * np.arctan(slope))),
            margin=np.float32(_HIT_OVER_NOISE if residual else 1),
        )

    def process(self, power: Audio) -> Generator[None, None, Audio]:
        present, masks = self._present.process(power), np.empty((len(power), 2, power.shape[1]), np.float32)
        # A fourth root lies between the magnitude, ruled by loud partials, and the log, ruled by noise.
        tensor = self._tensor.process(np.sqrt(np.sqrt(self._for_tensor.process(power))))
        yield
        steady, broad = self._along_time.process(power), rough_frequency_median(present)
        _share_out(self._sharing, present, steady, broad, tensor, masks)
        return masks


@pinned_kernel
def _share_out(
    sharing: _Sharing, power: Audio, steady: Audio, broad: Audio, tensor: Audio, masks: Audio
) -> None:
    lowness, abruptness, ring, flat, margin = sharing
    zero, one = np.float32(0), np.float32(1)
    for frame in range(len(power)):
        for k in range(power.shape[1]):
            tt, tf, ff = tensor[frame, 0, k], tensor[frame, 1, k], tensor[frame, 2, k]
            total, difference = tt + ff + _TINY, np.sqrt((ff - tt) ** 2 + np.float32(4) * tf * tf) + _TINY
            gentle = min(one, max(zero, ((ff - tt) / difference - flat) * np.float32(12) + np.float32(0.5)))
            line = gentle * min(
                one, max(zero, ((difference / total) ** 2 - _FAINT_LINE) / (_CLEAR_LINE - _FAINT_LINE))
            )
            abruptness[k] = max(tt / total, abruptness[k] * ring, _TINY)
            masks[frame, 0, k] = line
        # A loop of its own, as one that touches many arrays is not vectorised.
        for k in range(power.shape[1]):
            line = masks[frame, 0, k]
            here = power[frame, k] + _TINY
            new = max(zero, one - margin * steady[frame, k] / here)
            wide = min(one, _PEAK * (one + _KICK_ALLOWANCE * lowness[k]) * broad[frame, k] / here)
            percussive = new * np.sqrt(abruptness[k] * wide) * (one - line * (one - lowness[k]))
            peak = one - _PEAK * broad[frame, k] / max(steady[frame, k] + _TINY, here / _PEAK)
            masks[frame, 0, k] = (one - percussive) * max(line, peak)
            masks[frame, 1, k] = percussive
