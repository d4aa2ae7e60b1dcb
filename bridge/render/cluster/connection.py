"""Reaches a Dask scheduler, and calls functions on its workers."""

import json
import logging
import os
import pickle
import threading
import warnings
from collections.abc import Callable
from concurrent.futures import Future
from pathlib import Path
from typing import Any, TypeVar

from bridge.files.errors import expanded, read_limited
from effects.core.errors import InputError, how_to_add

_Result = TypeVar("_Result")
_CONNECTING_S = 5.0
ANSWER_S = 30.0


def connect(scheduler: str) -> Any:
    """A `distributed.Client`, for an address or a scheduler file."""
    try:
        import distributed
    except ImportError:
        raise InputError(f"--scheduler needs the cluster extra. {how_to_add('cluster')}.") from None
    # What Dask has to say goes to our log, and not between the lines for the user.
    logging.getLogger("distributed").handlers.clear()
    logging.getLogger("distributed").propagate = True
    warnings.filterwarnings("ignore", module="distributed")
    address = _address_of(scheduler)
    try:
        return within(
            2 * _CONNECTING_S,
            lambda: distributed.Client(address, timeout=_CONNECTING_S, set_as_default=False),
        )
    except Exception as error:  # Dask raises all kinds for an address that it cannot use
        reason = "it does not answer" if isinstance(error, OSError) else str(error).rstrip(".")
        raise InputError(
            f"cannot reach a Dask scheduler at {address}: {reason}. Check the address, and that "
            "`dask scheduler` runs there."
        ) from error


def within(seconds: float, work: Callable[[], _Result]) -> _Result:
    """Or raise `TimeoutError`. Dask waits for ever on a peer that takes a connection and says nothing."""
    outcome: Future[_Result] = Future()

    def run() -> None:
        try:
            outcome.set_result(work())
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return outcome.result(seconds)


def sealed(function: Callable[..., object], *arguments: object) -> tuple[Callable[[bytes], Any], bytes]:
    """That call, for `submit` or `run`. A scheduler unpickles what it is sent, but may lack Vocalboard."""

    class Call:
        def __reduce__(self) -> tuple[Any, ...]:
            return function, arguments

    return pickle.loads, pickle.dumps(Call())


def _address_of(scheduler: str) -> str:
    path = expanded(scheduler)
    has_port = scheduler.rpartition(":")[2].isdecimal() or "://" in scheduler
    if has_port and not os.path.isfile(path):  # noqa: PTH113 (Path raises for a name too long)
        return scheduler
    return _address_in(path)  # Dask would wait for ever for a file that is missing


def _address_in(path: Path) -> str:
    remedy = "Give an address such as tcp://HOST:8786, or the file of `dask scheduler --scheduler-file`."
    if not os.path.isfile(path):  # noqa: PTH113 (as above)
        raise InputError(f"{path} is neither a scheduler's address nor a file. {remedy}")
    data = read_limited(path, 16, "a scheduler file")
    try:
        return str(json.loads(data)["address"])
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path} is not a scheduler file. {remedy}") from None
