"""The log, which all of Vocalboard's processes share. It holds the traceback of every unexpected error."""

import logging
import os
import sys
import threading
from contextlib import suppress
from functools import cache
from pathlib import Path

import platformdirs

_MAX_BYTES = 1_000_000
_MAX_RECORD_CHARACTERS = 50_000


def log_path() -> Path:
    usual = platformdirs.user_log_path("vocalboard", appauthor=False)
    return Path(os.environ.get("VOCALBOARD_LOG") or usual) / "vocalboard.log"


class _SharedFile(logging.Handler):
    """Opens the file for each record, as Windows cannot rename one that another process holds."""

    def emit(self, record: logging.LogRecord) -> None:
        path = log_path()
        with suppress(OSError):
            if path.stat().st_size > _MAX_BYTES:
                path.replace(path.with_suffix(".old.log"))
        with suppress(OSError):  # a full disk must not stop the sound
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("a", encoding="utf-8", errors="backslashreplace") as file:
                file.write(self.format(record)[-_MAX_RECORD_CHARACTERS:] + "\n")


@cache
def logger() -> logging.Logger:
    handler, own = _SharedFile(), logging.getLogger("vocalboard")
    handler.setFormatter(logging.Formatter("%(asctime)s [%(process)d] %(levelname)s %(message)s"))
    own.addHandler(handler)
    own.setLevel(logging.INFO)
    own.propagate = False
    return own


def unexpected(error: BaseException) -> str:
    """Log the error with its traceback. Return it in a line for the user, with where the log is."""
    logger().error("An unexpected error", exc_info=error)
    return f"{type(error).__name__}: {' '.join(str(error).split()).rstrip('.')}. {where_to_look()}"


def where_to_look() -> str:
    return f"The details are in {log_path()}"


def catch_strays() -> None:
    """For a process of our own: also log what no thread catches, and what libraries log."""

    def report(error: BaseException | None) -> None:
        if error:
            print(f"error: unexpected {unexpected(error)}", file=sys.stderr, flush=True)

    sys.excepthook = lambda _, error, __: report(error)
    threading.excepthook = lambda caught: report(caught.exc_value)
    logging.getLogger().addHandler(logger().handlers[0])
