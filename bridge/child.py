"""Starts one of our modules in another Python process."""

import gc
import os
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

_LOWEST_PRIORITY = 19


def start_module(
    module: str, arguments: Sequence[str] = (), *, in_background: bool = False, **options: Any
) -> subprocess.Popen[bytes]:
    """Call the module's `main`. Ctrl-C does not reach it, so the caller must end it.

    in_background: it gets only the time that no other process wants.
    options: for `subprocess.Popen`.
    """
    # The child must find the very modules that this process found. It collects garbage as rarely, too.
    program = (
        f"import sys; sys.path[:] = {[*map(str, sys.path)]!a}; "
        f"import gc; gc.set_threshold({gc.get_threshold()[0]}); "
        f"from bridge.log import catch_strays; catch_strays(); from {module} import main; main()"
    )
    command = [sys.executable, "-c", program, *arguments]
    if sys.platform == "win32":
        flags = subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.IDLE_PRIORITY_CLASS * in_background
        process = subprocess.Popen(command, creationflags=flags, **options)
    else:
        process = subprocess.Popen(command, process_group=0, **options)
        if in_background:
            with suppress(OSError):
                os.setpriority(os.PRIO_PROCESS, process.pid, _LOWEST_PRIORITY)
    return process
