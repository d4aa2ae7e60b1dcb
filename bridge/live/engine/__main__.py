"""The engine process. It takes (method, arguments) on stdin, and answers on stdout."""

import faulthandler
import os
import sys
import threading
from collections.abc import Callable
from typing import IO

from bridge.live.engine.engine import Engine
from bridge.live.messages import News, receive, send
from effects.core.errors import InputError
from effects.dsp.kernel import on_first_compile

_CLOSING_TIME_S = 1.0


def main() -> None:
    faulthandler.enable()
    commands = sys.stdin.buffer
    # Libraries and plug-ins print, so the answers get a descriptor of their own.
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    lock = threading.Lock()

    def answer(message: object) -> None:
        with lock:
            send(answers, message)

    on_first_compile(lambda: answer(News("compiling", None)))
    try:
        engine = Engine(receive(commands))
        answer(engine.format)
        threading.Thread(target=_obey, args=(engine, commands, answer), daemon=True).start()
        engine.work()
        answer(engine.status())
    except InputError as error:
        answer(error)
    except BrokenPipeError:
        pass
    os._exit(0)  # audio libraries may hang or crash in their clean-up, above all when their server is gone


def _obey(engine: Engine, commands: IO[bytes], answer: Callable[[object], None]) -> None:
    engine.give_way()
    try:
        while message := receive(commands):
            method, arguments = message
            if (result := getattr(engine, method)(*arguments)) is not None:
                answer(result)
    finally:  # the session is gone, perhaps killed, and the engine must not outlive it
        engine.stop()
        threading.Event().wait(_CLOSING_TIME_S)
        os._exit(0)


if __name__ == "__main__":
    main()
