"""Keeps the processors from sleeping, as a computer that is set up for audio does."""

import os
import subprocess
import sys
from contextlib import contextmanager

# It gets only the time that nothing else wants, and does not outlive its parent.
_SPIN = """
import os, sys
os.sched_setaffinity(0, {int(sys.argv[1])})
os.sched_setscheduler(0, os.SCHED_IDLE, os.sched_param(0))
while os.getppid() == int(sys.argv[2]):
    pass
"""


@contextmanager
def processors_awake():
    """A virtual machine's host may take several blocks' time to wake a processor that went idle."""
    cores = os.sched_getaffinity(0) if sys.platform == "linux" else ()
    spinners = [
        subprocess.Popen([sys.executable, "-c", _SPIN, str(each), str(os.getpid())]) for each in cores
    ]
    try:
        yield
    finally:
        for each in spinners:
            each.kill()
            each.wait()
