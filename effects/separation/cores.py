"""How many cores a separation may use."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_share: ContextVar[int] = ContextVar("cores", default=0)


def usable_cores() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    return _share.get() or (len(affinity(0)) if affinity else os.cpu_count() or 1)


@contextmanager
def on_cores(count: int) -> Iterator[None]:
    """For one job of several. 0 is all of them."""
    token = _share.set(count)
    try:
        yield
    finally:
        _share.reset(token)
