"""The app's own files, in the user's folder: JSON with a version."""

import json
from collections.abc import Callable
from typing import Any, TypeVar

from bridge.app.folder import unused
from bridge.config import config_folder
from bridge.files.atomic import write_text
from effects.core.errors import InputError

T = TypeVar("T")


class Stored:
    """A file that cannot be understood is never overwritten."""

    def __init__(self, name: str, version: int, warn: Callable[[str], None]) -> None:
        self._path, self._version, self._warn = config_folder() / name, version, warn
        self._may_write = True

    def read(self, understood: Callable[[dict[str, Any]], T]) -> T:
        """`understood` gets the contents, or an empty table, and raises if they make no sense."""
        try:
            facts = json.loads(self._path.read_text(encoding="utf-8-sig"))
            if facts.pop("version") <= self._version:
                return understood(facts)
            self._leave("it is from a newer Vocalboard")
        except FileNotFoundError:
            pass
        except OSError as error:
            self._leave(str(error.strerror))
        except (ValueError, TypeError, KeyError, AttributeError, InputError):
            self._set_aside()
        return understood({})

    def write(self, facts: dict[str, Any]) -> None:
        try:
            if self._may_write:
                write_text(self._path, json.dumps({"version": self._version, **facts}, indent=1) + "\n")
        except InputError as error:
            self._warn(str(error))

    def _leave(self, reason: str) -> None:
        self._may_write = False
        self._warn(f"{self._path} is left as it is, and nothing is kept there: {reason}.")

    def _set_aside(self) -> None:
        try:
            kept = self._path.rename(unused(self._path.with_suffix(".damaged")))
            self._warn(f"{self._path.name} was damaged, and is set aside as {kept}.")
        except OSError:
            self._leave("it is damaged")
