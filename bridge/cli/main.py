"""The `vocalboard` command."""

import argparse
import atexit
import gc
import io
import os
import re
import signal
import sys
from collections.abc import Sequence
from typing import Any, NoReturn

from bridge.cli import (
    analyse,
    app,
    daw,
    demo,
    devices,
    doctor,
    effects,
    live,
    models,
    pitch,
    plugins,
    presets,
    remix,
    render,
    secret,
    send,
    split,
    train,
)
from bridge.cli.console import MISTAKE_STATUS, announce_compiling

_COMMANDS = (
    app,
    demo,
    render,
    live,
    send,
    secret,
    daw,
    analyse,
    split,
    remix,
    pitch,
    train,
    presets,
    effects,
    plugins,
    models,
    devices,
    doctor,
)
_OBJECTS_BETWEEN_COLLECTIONS = 50_000
_INTERRUPTED = 130


class _StoreLast(argparse.Action):
    """As argparse's own, but an option that is given twice does not drop the first in silence."""

    def __call__(
        self,
        _: argparse.ArgumentParser,
        namespace: argparse.Namespace,
        value: object,
        flag: str | None = None,
    ) -> None:
        given = vars(namespace).setdefault("_given", {})
        if self.dest in given and given[self.dest] != value:
            print(f"warning: {flag} takes one value, so {given[self.dest]} is passed over.", file=sys.stderr)
        given[self.dest] = value
        setattr(namespace, self.dest, value)


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        for name in (None, "store"):
            self.register("action", name, _StoreLast)

    def error(self, message: str) -> NoReturn:
        if re.match(r"unrecognized arguments: [^-]", message):
            message += '. Put a value with spaces in quotes, as in --chords "C Am F G"'
        self.exit(MISTAKE_STATUS, f"error: {message}. See `{self.prog} --help`.\n")


class _ShowVersion(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from importlib.metadata import version

        print(f"vocalboard {version('vocalboard')}")
        parser.exit()


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="vocalboard", description="A plug-in host with a chord vocoder played by MIDI.")
    parser.add_argument("--version", action=_ShowVersion, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for module in _COMMANDS:
        name = module.__name__.rpartition(".")[2]
        # No abbreviations: a later flag could make one that a script relies on ambiguous.
        command = commands.add_parser(
            name, help=module.__doc__, description=module.__doc__, allow_abbrev=False
        )
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # Into a file or a pipe Windows would write its old code page, in which a preset no longer loads.
            is_legacy = sys.platform == "win32" and "PYTHONIOENCODING" not in os.environ
            stream.reconfigure(encoding="utf-8" if is_legacy else None, errors="backslashreplace")
    # Searching numba's objects for garbage, as they are made and at the end, costs a third of a short run.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(_skip_last_collection)
    arguments = build_parser().parse_args(argv)
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # clean up as after Ctrl-C
    if sys.platform != "win32" and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # as nohup has it
        signal.signal(signal.SIGHUP, signal.default_int_handler)
    try:
        return send.run(arguments) if arguments.run is send.run else _run(arguments)
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        return _INTERRUPTED
    except BrokenPipeError:  # the reader, such as `head`, has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0


def _skip_last_collection() -> None:
    if "pylibrb" not in sys.modules:  # which would report a leak
        gc.freeze()


def _run(arguments: argparse.Namespace) -> int:
    from bridge.log import catch_strays
    from effects.core.errors import InputError

    catch_strays()
    announce_compiling()
    try:
        status: int = arguments.run(arguments) or 0
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return MISTAKE_STATUS
    sys.stdout.flush()
    return status
