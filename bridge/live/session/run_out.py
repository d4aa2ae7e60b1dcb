"""When a take in time is over: one who drags is still singing after the last target."""

_BREATH_S = 0.6
# Within a bound, as a radio or a talker would keep it going.
_LEAST_WAIT_S, _WAIT_SHARE, _MOST_WAIT_S = 1.0, 0.5, 15.0


class RunOut:
    """The targets last from `start_s` to `end_s`."""

    def __init__(self, start_s: float, end_s: float) -> None:
        self._latest_s = end_s + min(_MOST_WAIT_S, _LEAST_WAIT_S + _WAIT_SHARE * (end_s - start_s))
        self._voiced_s = -_BREATH_S

    def hear_voice(self, now_s: float) -> None:
        self._voiced_s = now_s

    def is_waiting(self, now_s: float) -> bool:
        return now_s <= min(self._latest_s, self._voiced_s + _BREATH_S)
