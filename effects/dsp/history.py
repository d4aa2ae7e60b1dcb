"""The last few frames of something, for filters along time."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


class History:
    """Keeps `length` rows. Before the stream began, they were all `fill`."""

    def __init__(
        self, length: int, row_shape: tuple[int, ...], dtype: Any = np.float32, fill: float = 0
    ) -> None:
        self._rows = np.full((length, *row_shape), fill, dtype)

    def extend(self, rows: NDArray[Any]) -> NDArray[Any]:
        """Return the kept rows followed by the new ones."""
        joined = np.concatenate((self._rows, rows))
        self._rows = joined[len(rows) :]
        return joined


class RowDelay:
    """Returns rows `length` later. Before the stream began, they were all zeros."""

    def __init__(self, length: int, row_shape: tuple[int, ...], dtype: Any = np.float32) -> None:
        self._ring = np.zeros((length, *row_shape), dtype)
        self._oldest = 0

    def process(self, rows: NDArray[Any]) -> NDArray[Any]:
        ring, oldest = self._ring, self._oldest
        if len(rows) == 1 and len(ring):  # as when live, where copying all that is kept would cost most
            delayed = ring[oldest : oldest + 1].copy()
            ring[oldest] = rows[0]
            self._oldest = (oldest + 1) % len(ring)
            return delayed
        joined = np.concatenate((ring[oldest:], ring[:oldest], rows))
        self._ring, self._oldest = joined[len(rows) :], 0
        return joined[: len(rows)]
