"""Single key presses from the terminal, without waiting."""

import os
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

# Arrows, Page Down and the like arrive as several characters, of which the last is often a letter.
_ESCAPE_SEQUENCE = re.compile(r"\x1b(\[\[?[0-?]*[ -/]*[@-~]|O.|.)?")
_WINDOWS_PREFIXES = ("\x00", "\xe0")


@contextmanager
def key_presses() -> Iterator[Callable[[], str]]:
    """Yield a function that returns the keys pressed since its last call."""
    if sys.stdin is None or not sys.stdin.isatty():
        yield lambda: ""
    else:
        with _terminal_keys() as pressed:
            yield pressed


if sys.platform == "win32":
    import msvcrt

    @contextmanager
    def _terminal_keys() -> Iterator[Callable[[], str]]:
        follows_prefix = False

        def pressed() -> str:
            nonlocal follows_prefix
            keys = ""
            while msvcrt.kbhit():
                key = msvcrt.getwch()
                is_prefix = key in _WINDOWS_PREFIXES and not follows_prefix
                keys += "" if is_prefix or follows_prefix else key
                follows_prefix = is_prefix
            return keys

        yield pressed

else:
    import select
    import termios
    import tty

    @contextmanager
    def _terminal_keys() -> Iterator[Callable[[], str]]:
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
                    return _ESCAPE_SEQUENCE.sub("", os.read(terminal, 4096).decode(errors="ignore"))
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
