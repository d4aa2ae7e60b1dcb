"""What loading and saving agree on, and the checks of a TOML document's shape."""

from collections.abc import Collection
from pathlib import Path
from typing import Any

from bridge.files.errors import expanded
from effects.core.errors import InputError, match_name

VERSION = 1
MAX_NODES = 256
IMPULSE_RESPONSE_KEY = "impulse_response_filename"


def known_keys(table: dict[str, Any], valid: Collection[str], what: str = "key") -> dict[str, Any]:
    """Return the table with its keys spelt as in `valid`."""
    result = {}
    for key, value in table.items():
        name = match_name(key, valid, what)
        if name in result:
            raise InputError(f"{name} is given twice. Keep one.")
        result[name] = value
    return result


def tables(value: object, key: str) -> list[dict[str, Any]]:
    if not isinstance(value, list) or not all(isinstance(each, dict) for each in value):
        raise InputError(f"{key} must be a list of tables. Start each with [[{key}]], in double brackets.")
    return value


def text(value: object, key: str) -> str:
    if not isinstance(value, str) or "\0" in value:
        raise InputError(f"{key} must be text in quotes, not {value!r}.")
    return value


def portable(path: str) -> str:
    """Backslashes part folders on every system."""
    return path.replace("\\", "/")


def path_in(folder: Path, value: object, key: str) -> Path:
    """The file that a key names, which may be relative to the document's folder."""
    name = text(value, key)
    if any(character < " " for character in name):
        raise InputError(
            f"{key} holds a backslash that TOML read as an escape. Put the path in 'single quotes'."
        )
    return folder / expanded(portable(name))


def check_version(document: dict[str, Any], newest: int) -> None:
    version = document.get("version")
    if version is None:
        raise InputError(f"the version is missing. Add the line version = {newest} at the top.")
    if type(version) is not int or version < 1:
        raise InputError(f"version must be a whole number such as {newest}, not {version!r}.")
    if version > newest:
        raise InputError(
            f"version {version} is newer than this Vocalboard reads ({newest}). Upgrade Vocalboard."
        )
