"""Single key presses from the terminal, without waiting."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress


@contextmanager
def key_presses() -> Iterator[Callable[[], str]]:
    """Yield a function that returns the keys pressed since its last call."""
    if sys.stdin is None or not sys.stdin.isatty():
        yield lambda: ""
    elif sys.platform == "win32":
        import msvcrt

        yield lambda: msvcrt.getwch() if msvcrt.kbhit() else ""
    else:
        import select
        import termios
        import tty

        terminal = sys.stdin.fileno()

        def in_background() -> bool:
            """Touching the terminal from there would stop the process."""
            try:
                return os.tcgetpgrp(terminal) != os.getpgrp()
            except OSError:
                return False

        def pressed() -> str:
            with suppress(OSError):
                if not in_background() and select.select([terminal], [], [], 0)[0]:
                    keys = os.read(terminal, 64).decode(errors="ignore")
                    return "" if keys.startswith("\x1b") else keys  # arrows and the like end in letters
            return ""

        if in_background():
            yield pressed
            return
        settings = termios.tcgetattr(terminal)
        try:
            tty.setcbreak(terminal)
            yield pressed
        finally:
            with suppress(termios.error):
                termios.tcsetattr(terminal, termios.TCSADRAIN, settings)
