"""Finds devices and ports by part of their name, since numbers and suffixes change on every replug."""

from collections.abc import Sequence

from effects.core.errors import InputError


def matching(part: str, names: Sequence[str]) -> list[str]:
    """The names equal to `part`, or else those that contain it, in any letter case."""
    wanted = part.casefold()
    exact = [name for name in names if name.casefold() == wanted]
    return exact or [name for name in names if wanted in name.casefold()]


def require_matching(part: str, names: Sequence[str], what: str) -> list[str]:
    if found := matching(part, names):
        return found
    known = (
        f"Choose from: {', '.join(map(repr, dict.fromkeys(names)))}"
        if names
        else "There are none; plug one in"
    )
    raise InputError(f"no {what} has {part!r} in its name. {known}. `vocalboard devices` lists them all.")
