"""Undo and redo, as the texts that a remix has had."""

from collections import deque
from time import monotonic

_MOST_STEPS = 200
_GESTURE_S = 1.0


class History:
    def __init__(self) -> None:
        self.earlier: deque[str] = deque(maxlen=_MOST_STEPS)
        self.later: list[str] = []
        self._gesture: tuple[object, float] = (None, 0.0)

    def leave(self, text: str, gesture: object = None) -> None:
        """For an edit. Those of one `gesture` that come close together, as of a knob, are one step."""
        last, last_s = self._gesture
        if gesture is None or gesture != last or monotonic() - last_s > _GESTURE_S:
            self.earlier.append(text)
        self.later.clear()
        self._gesture = (gesture, monotonic())

    def step(self, text: str, *, is_back: bool) -> None:
        """From `text` to the last of `earlier` or of `later`."""
        taken, given = (self.earlier, self.later) if is_back else (self.later, self.earlier)
        taken.pop()
        given.append(text)
        self._gesture = (None, 0.0)
