"""Starts an engine's process. It is quick to import."""

import os
import subprocess
import tempfile
from collections.abc import Sequence
from typing import IO, Any, NamedTuple

from bridge.child import start_module
from bridge.live import black_box


class Launched(NamedTuple):
    process: subprocess.Popen[bytes]
    printed: IO[bytes]
    """Its black box, and then what it prints."""


def launch(
    module: str = "bridge.live.device_host", arguments: Sequence[str] = (), **options: Any
) -> Launched:
    """`options` are for `subprocess.Popen`."""
    printed = tempfile.TemporaryFile()  # noqa: SIM115 (closed when the engine has ended)
    black_box.prepare(printed)
    environment = {**os.environ, "OPENBLAS_NUM_THREADS": "1", "JACK_NO_START_SERVER": "1"}
    pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": printed}
    return Launched(start_module(module, arguments, env=environment, **pipes, **options), printed)
