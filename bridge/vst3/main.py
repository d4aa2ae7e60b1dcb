"""The start of a plug-in's session. Its engine is launched first, so that the two load side by side."""

import gc
import os
import sys
from contextlib import suppress
from typing import NoReturn

from bridge.live.launch import Launched, launch
from bridge.vst3.channel import Channel
from bridge.vst3.messages import Kind, ShellLine
from bridge.vst3.version import can_talk, difference, shell_version

_MOST_ENGINES_FOR_A_BLOCK = 6
_OBJECTS_BETWEEN_COLLECTIONS = 50_000


class Engines:
    """Launches each of the session's engines on the shell's channel."""

    def __init__(self, channel: Channel) -> None:
        self._channel = channel
        self._tried_at = (-1, 0)
        self._newest, self._is_taken = self._launch(), False

    def next(self) -> Launched:
        if self._is_taken:
            self._newest = self._launch()
        self._is_taken = True
        return self._newest

    def kill(self) -> None:
        with suppress(OSError):
            self._newest.process.kill()

    def _launch(self) -> Launched:
        exchange, (block, count) = self._channel.exchange, self._tried_at
        is_stuck = exchange.asked == block != exchange.answered
        self._tried_at = (exchange.asked, count + 1 if is_stuck else 1)
        if self._tried_at[1] > _MOST_ENGINES_FOR_A_BLOCK:  # a bounce would wait for ever
            raise RuntimeError("the engine keeps ending")
        return launch("bridge.vst3.daw_host", self._channel.handles, **self._channel.handed_on())


def main(installed_presets: list[str]) -> NoReturn:
    version, *handles = sys.argv[1:]
    if sys.platform != "win32":  # whatever the DAW left open, such as its sound card
        os.closerange(int(handles[-1]) + 1, min(os.sysconf("SC_OPEN_MAX"), 1 << 16))
    shell = ShellLine()
    mismatch = difference(version, shell_version())
    if mismatch and not can_talk(version, shell_version()):
        shell.send(Kind.FAILURE, f"Dry: {mismatch}")
        os._exit(1)
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    engines = Engines(Channel(handles))

    def end() -> NoReturn:
        engines.kill()
        os._exit(0)

    shell.listen(on_end=end)
    from bridge.log import catch_strays, unexpected

    catch_strays()
    try:
        from bridge.vst3.instance import run_instance

        run_instance(shell, engines.next, installed_presets, mismatch)
    except Exception as error:
        shell.send(Kind.FAILURE, f"Dry: it failed with {unexpected(error)}")
    end()
