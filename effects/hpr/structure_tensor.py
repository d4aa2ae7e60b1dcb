"""The structure tensor of a spectrogram: which way its lines run, and how clearly."""

import numpy as np

from effects.core.audio import Audio
from effects.core.kernel import kernel
from effects.dsp.history import History

_SIGMA = 1.4
_REACH = 4


class StructureTensor:
    """Scharr derivatives, whose products are smoothed by a 9x9 Gaussian.

    The result is `lookahead_hops` late, from 1 to 5. Below 5, the Gaussian's future side is cut short.
    `silence` is the image's value for digital silence. In decibels the step from there is endless, so it
    counts as `step_from_silence` at most; else each start and end would drown five frames.
    """

    def __init__(
        self, bins: int, lookahead_hops: int, silence: float = 0, step_from_silence: float = np.inf
    ) -> None:
        self._edge = (np.float32(silence), np.float32(step_from_silence))
        gaussian = np.exp(-0.5 * (np.arange(-_REACH, _REACH + 1) / _SIGMA) ** 2)
        along_time = gaussian[: _REACH + lookahead_hops]
        self._along_frequency = (gaussian / gaussian.sum()).astype(np.float32)
        self._along_time = (along_time / along_time.sum()).astype(np.float32)
        self._image = History(2, (bins,), fill=silence)
        self._products = History(len(along_time) - 1, (3, bins))
        self._scratch = np.zeros((3, bins + 2 * _REACH), np.float32)

    def process(self, image: Audio) -> Audio:
        """For (frames, bins), return (frames, 3, bins): time², time × frequency and frequency²."""
        products = np.empty((len(image), 3, image.shape[1]), np.float32)
        _products(self._image.extend(image), self._along_frequency, *self._edge, self._scratch, products)
        tensor = np.zeros_like(products)
        _smooth(self._products.extend(products), self._along_time, tensor)
        return tensor


@kernel
def _products(
    image: Audio, gaussian: Audio, silence: np.float32, step: np.float32, scratch: Audio, products: Audio
) -> None:
    bins = image.shape[1]
    side, middle = np.float32(3 / 32), np.float32(10 / 32)
    tt, tf, ff = scratch[0, _REACH + 1 :], scratch[1, _REACH + 1 :], scratch[2, _REACH + 1 :]
    for frame in range(len(products)):
        before, now, after = image[frame], image[frame + 1], image[frame + 2]
        at_edge = min(before[bins // 8], now[bins // 8], after[bins // 8]) <= silence
        steepest = step if at_edge else np.float32(np.inf)
        for k in range(bins - 2):
            corners = after[k + 2] - before[k], after[k] - before[k + 2]
            by_time = side * (corners[0] + corners[1]) + middle * (after[k + 1] - before[k + 1])
            by_time = min(steepest, max(-steepest, by_time))
            by_frequency = side * (corners[0] - corners[1]) + middle * (now[k + 2] - now[k])
            tt[k], tf[k], ff[k] = by_time * by_time, by_time * by_frequency, by_frequency * by_frequency
        for part in range(3):
            source, target = scratch[part], products[frame, part]
            for k in range(bins):
                total = np.float32(0)
                for tap in range(2 * _REACH + 1):
                    total += gaussian[tap] * source[k + tap]
                target[k] = total


@kernel
def _smooth(products: Audio, weights: Audio, tensor: Audio) -> None:
    for frame in range(len(tensor)):
        for part in range(3):
            target = tensor[frame, part]
            for tap in range(len(weights)):
                source, weight = products[frame + tap, part], weights[tap]
                for k in range(len(target)):
                    target[k] += weight * source[k]
