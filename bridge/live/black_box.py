"""Which foreign effect the engine was running when it died or hung.

The engine keeps that effect's label at the start of a file, which the session reads afterwards. The rest of
the file is what the engine printed.
"""

from __future__ import annotations

import faulthandler
import mmap
import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import IO, TYPE_CHECKING

if TYPE_CHECKING:  # so that an engine can be launched before anything heavy is imported
    from bridge.presets.plan import NodePlan
    from effects.core.audio import Audio
    from effects.core.block import Context

    Process = Callable[[Audio, Context], Audio]

_LABEL_BYTES = 128
_BUILDING, _PLAYING = slice(0, _LABEL_BYTES), slice(_LABEL_BYTES, 2 * _LABEL_BYTES)
_NOBODY = bytes(_LABEL_BYTES)
_LAST_WORDS_BYTES = 16384
_TIMED_OUT = re.compile(r"^Timeout \([\d:.]+\)!", re.MULTILINE)  # faulthandler's words


def label_of(node: NodePlan) -> bytes:
    return f"{node.id} {node.effect_name}".encode()[:_LABEL_BYTES].ljust(_LABEL_BYTES)


@contextmanager
def time_limit(patience_s: float) -> Iterator[None]:
    """Past it, the engine prints where it hangs and ends, even if Python's lock is held. 0 is for ever."""
    if not patience_s:
        yield
        return
    stderr = os.dup(2)  # sounddevice silences descriptor 2 while PortAudio starts
    faulthandler.dump_traceback_later(patience_s, file=stderr, exit=True)
    try:
        yield
    finally:
        faulthandler.cancel_dump_traceback_later()
        os.close(stderr)


def has_timed_out(printed: str) -> bool:
    """Whether `time_limit` ended the engine that printed this."""
    return bool(_TIMED_OUT.search(printed))


class BlackBox:
    """The engine's side. Without a `descriptor`, nobody reads it."""

    def __init__(self, descriptor: int = -1, patience_s: float = 0) -> None:
        """`patience_s` is how long a foreign effect may take to load; 0 is for ever."""
        self._patience_s = patience_s
        self._labels = mmap.mmap(descriptor, 2 * _LABEL_BYTES)

    @contextmanager
    def building(self, node: NodePlan) -> Iterator[None]:
        self._labels[_BUILDING] = label_of(node) if node.recipe.is_foreign else _NOBODY
        try:
            # The session sees no hang while the old chain plays on, so the engine ends itself.
            with time_limit(self._patience_s if node.recipe.is_foreign else 0):
                yield
        finally:
            self._labels[_BUILDING] = _NOBODY

    def watched(self, node: NodePlan, process: Process) -> Process:
        labels, label = self._labels, label_of(node)

        def process_block(audio: Audio, context: Context) -> Audio:
            labels[_PLAYING] = label
            try:
                return process(audio, context)
            finally:
                labels[_PLAYING] = _NOBODY

        return process_block


def prepare(file: IO[bytes]) -> None:
    file.write(2 * _NOBODY)
    file.flush()


def read(file: IO[bytes]) -> tuple[bytes | None, str]:
    """Once the engine has ended: the label of the effect that was running, and the last that was printed."""
    end = file.seek(0, os.SEEK_END)
    file.seek(0)
    labels = file.read(2 * _LABEL_BYTES)
    file.seek(max(len(labels), end - _LAST_WORDS_BYTES))
    suspects = (labels[each] for each in (_BUILDING, _PLAYING) if labels[each] != _NOBODY)
    return next(suspects, None), file.read().decode(errors="replace")
