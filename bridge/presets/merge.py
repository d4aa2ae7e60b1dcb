"""Merges two edits of a preset's text."""

from difflib import SequenceMatcher

Change = tuple[int, int, list[str]]
"""The lines of the base from start to stop, and what takes their place."""

_NAMING_KEYS = ("effect", "plugin", "target")


def merged(base: str, ours: str, theirs: str) -> tuple[str, bool]:
    """Both sets of changes to `base`, by lines. Where they clash theirs win, and the flag says so."""
    lines = _lines(base)
    our_changes, their_changes = _changes(lines, ours), _changes(lines, theirs)
    ours_alone = [each for each in our_changes if each not in their_changes]
    kept = [each for each in ours_alone if not any(_clash(lines, each, other) for other in their_changes)]
    # A key added to a table goes in before a table added after it.
    in_order = sorted([*their_changes, *kept], key=lambda each: (*each[:2], _starts_table(each[2])))
    for start, stop, new in reversed(in_order):
        lines[start:stop] = new
    return "".join(lines), len(kept) < len(ours_alone)


def _clash(base: list[str], one: Change, other: Change) -> bool:
    overlap = one[0] < other[1] and other[0] < one[1]
    return overlap or _loses_its_table(base, one, other) or _loses_its_table(base, other, one)


def _loses_its_table(base: list[str], change: Change, other: Change) -> bool:
    """Whether `other` takes away the effect whose keys `change` sets, so that they would land on another."""
    start, _, new = change
    if not new or not new[0].strip() or _starts_table(new[:1]):
        return False
    headers = [index for index, line in enumerate(base) if _starts_table([line])]
    first = max((each for each in headers if each < start), default=0)
    last = min((each for each in headers if each >= start), default=len(base))
    gone = range(max(first, other[0]), min(last, other[1]))
    return any(_key(base[index]).lower() in _NAMING_KEYS for index in gone)


def _lines(text: str) -> list[str]:
    return [f"{line}\n" for line in text.rstrip("\n").split("\n")]


def _starts_table(lines: list[str]) -> bool:
    return any(line.lstrip().startswith("[") for line in lines)


def _changes(base: list[str], text: str) -> list[Change]:
    lines, changes = _lines(text), []
    for kind, start, stop, new_start, new_stop in SequenceMatcher(None, base, lines, False).get_opcodes():
        if kind == "replace":  # line by line, so that neighbouring keys do not clash
            while min(stop - start, new_stop - new_start) and _key(base[start]) == _key(lines[new_start]):
                changes.append((start, start + 1, [lines[new_start]]))
                start, new_start = start + 1, new_start + 1
        if kind != "equal" and (start < stop or new_start < new_stop):
            changes.append((start, stop, lines[new_start:new_stop]))
    return changes


def _key(line: str) -> str:
    return line.partition("=")[0].strip()
