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

    def delay(self, rows: NDArray[Any]) -> NDArray[Any]:
        """Return as many rows, `length` later."""
        return self.extend(rows)[: len(rows)]
