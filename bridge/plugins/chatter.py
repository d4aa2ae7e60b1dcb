"""lilv, which reads LV2s for minihost, prints remarks on every bundle of the computer. This drops them."""

import os
import re
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from threading import Lock

_CHATTER = re.compile(rb"lilv_\w+\(\): (warning|note): |error: attempt to map invalid URI")
_holding = Lock()  # two at once would each put back the other's file


@contextmanager
def without_chatter() -> Iterator[None]:
    """Whatever else goes to stderr meanwhile is printed afterwards."""
    with _holding, ExitStack() as stack:
        with suppress(OSError):
            held, stderr = stack.enter_context(tempfile.TemporaryFile()), os.dup(2)

            @stack.callback
            def print_the_rest() -> None:
                os.dup2(stderr, 2)
                os.close(stderr)
                held.seek(0)
                with suppress(OSError):
                    os.write(2, b"".join(line for line in held if not _CHATTER.match(line)))

            os.dup2(held.fileno(), 2)
        yield
