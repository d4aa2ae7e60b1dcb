"""Lets reading and encoding go on in threads of their own, beside the effects."""

from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager

from effects.core.audio import Audio

_MOST_WAITING_BLOCKS = 8


@contextmanager
def reading_ahead(blocks: Iterator[Audio]) -> Iterator[Iterator[Audio]]:
    """The same blocks, each read while the one before is in use. Nothing is being read once this ends."""

    def ahead() -> Iterator[Audio]:
        coming = thread.submit(next, blocks, None)
        while (block := coming.result()) is not None:
            coming = thread.submit(next, blocks, None)
            yield block

    with ThreadPoolExecutor(1, "vocalboard-reading") as thread:
        yield ahead()


@contextmanager
def writing_behind(write: Callable[[Audio], None]) -> Iterator[Callable[[Audio], None]]:
    """A `write` that returns at once. Its errors come from a later call, or at the end, when all is done."""
    waiting: deque[Future[None]] = deque()

    def submit(block: Audio) -> None:
        if len(waiting) == _MOST_WAITING_BLOCKS:
            waiting.popleft().result()
        waiting.append(thread.submit(write, block))

    thread = ThreadPoolExecutor(1, "vocalboard-writing")
    try:
        yield submit
        for each in waiting:
            each.result()
    finally:
        thread.shutdown(cancel_futures=True)
