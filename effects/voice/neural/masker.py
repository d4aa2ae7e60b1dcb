"""Turns a stream of magnitudes into a stream of masks, by way of overlapping patches."""

from collections import deque
from dataclasses import dataclass
from functools import partial

import numpy as np

from effects.core.audio import Audio
from effects.core.worker import Runner, Task
from effects.separation.network import Network
from effects.separation.spleeter import BINS
from effects.voice.neural.patch import patch_masks


@dataclass(frozen=True)
class Patching:
    """Every `step_hops`, the network sees a patch of `size_hops`."""

    size_hops: int
    step_hops: int
    fade_hops: int
    """Over these, one patch's masks give way to the next one's. At most `step_hops`."""
    lookahead_hops: int = 0
    """Hops after those that a patch masks, which it may use as context."""

    def fade(self) -> list[float]:
        """The later patch's share of each mask. Mostly a half, since an even mean cancels most error."""
        position = (np.arange(self.fade_hops) + 0.5) / self.fade_hops
        return [float(share) for share in np.interp(position, (0, 0.1, 0.9, 1), (0, 0.5, 0.5, 1))]

    @property
    def least_delay_hops(self) -> int:
        return self.step_hops + self.fade_hops + self.lookahead_hops - 1

    @property
    def kept_hops(self) -> int:
        """Enough for a patch to slide either way."""
        return self.size_hops + 2 * self.lookahead_hops

    @property
    def used(self) -> slice:
        stop = self.kept_hops - self.lookahead_hops
        return slice(stop - self.step_hops - self.fade_hops, stop)


class PatchMasker:
    """Masks come `delay_hops` after their magnitudes. What the patching leaves of that is the runner's."""

    def __init__(
        self, network: Network, patching: Patching, channels: int, delay_hops: int, runner: Runner
    ) -> None:
        self.late_hops = 0
        self._network = network
        self._patching = patching
        self._runner = runner
        self._slack_hops = delay_hops - patching.least_delay_hops
        self._mask = np.zeros((channels, BINS), np.float32)
        self._recent = deque([self._mask] * patching.kept_hops, maxlen=patching.kept_hops)
        self._shares = patching.fade()
        self._hops = 0
        self._jobs: deque[Task] = deque()
        self._due: Task | None = None
        self._current: Audio | None = None
        self._previous: Audio | None = None

    def next_mask(self, magnitudes: Audio) -> Audio:
        """Take one hop's (channels, BINS), and return the mask of an earlier one."""
        patching = self._patching
        self._recent.append(magnitudes)
        self._hops += 1
        if self._hops % patching.step_hops == 0:
            work = partial(patch_masks, self._network, tuple(self._recent), patching.used, patching.size_hops)
            self._jobs.append(self._runner.submit(work))

        patch, row = divmod(self._hops - self._slack_hops, patching.step_hops)
        if patch > 0 and row == 0:
            self._move_on()
        if self._due is None:
            return self._mask
        if self._current is None:
            self._current = self._runner.result(self._due)
        if self._current is None:
            self.late_hops += 1  # and the last mask is held
        elif self._previous is not None and row < patching.fade_hops:
            share = self._shares[row]
            self._mask = share * self._current[row] + (1 - share) * self._previous[patching.step_hops + row]
        else:
            self._mask = self._current[row]
        return self._mask

    def _move_on(self) -> None:
        if self._due is not None:
            self._due.future.cancel()  # if it has not even begun, so that a slow machine builds no backlog
        self._due, self._previous, self._current = self._jobs.popleft(), self._current, None
