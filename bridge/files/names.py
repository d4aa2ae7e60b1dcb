"""File names made from users' text."""

import re
from collections.abc import Iterable
from itertools import count

WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)
_MAX_BYTES = 120


def safe_name(text: str) -> str:
    """One part of a path, which every system accepts and which leads nowhere else."""
    name = re.sub(r'[\x00-\x1f\x7f<>:"/\\|?*]', "_", text).encode(errors="replace")[:_MAX_BYTES]
    cleaned = name.decode(errors="ignore").strip(" .") or "untitled"
    return f"_{cleaned}" if WINDOWS_DEVICE.fullmatch(cleaned) else cleaned


def distinct(names: Iterable[str]) -> list[str]:
    """Number the repeats. Letter case does not tell names apart on every disk."""
    taken: dict[str, str] = {}
    for name in names:
        free = next(
            each for n in count(1) if (each := f"{name} {n}" if n > 1 else name).casefold() not in taken
        )
        taken[free.casefold()] = free
    return list(taken.values())
