"""Paths as a shell hands them over. Windows' shells leave ~ and *.wav for the program to expand."""

import glob
import os
import sys
from argparse import Action, ArgumentError, ArgumentParser, ArgumentTypeError, Namespace
from pathlib import Path
from typing import Any


def typed_path(text: str) -> Path:
    if sys.platform == "win32" and '"' in text:
        # In "My songs\" the backslash escapes the quote, which then swallows the rest of the line.
        text, _, swallowed = text.partition('"')
        if swallowed.strip():
            raise ArgumentTypeError(f"Windows misreads the backslash at the end of {text}. Leave it out")
    is_home = text.replace(os.sep, "/").partition("/")[0] == "~"
    return Path(text).expanduser() if is_home else Path(text)


def one_file(text: str) -> Path:
    """A path, or a pattern that matches just one."""
    first, *others = _matches(typed_path(text))
    if others:
        raise ArgumentTypeError(f"{text} matches {len(others) + 1} files. Name one")
    return first


class ExpandPatterns(Action):
    """Stores paths, with its matches in place of each pattern; and `has_pattern`."""

    def __call__(self, _: ArgumentParser, namespace: Namespace, values: Any, __: str | None = None) -> None:
        try:
            paths = [match for path in values for match in _matches(path)]
        except ArgumentTypeError as error:
            raise ArgumentError(self, str(error)) from None
        setattr(namespace, self.dest, paths)
        namespace.has_pattern = paths != values


def _matches(path: Path) -> list[Path]:
    """A pattern has * or ?, and names no file as it stands."""
    text = str(path)
    wildcards = {"*", "?"}.intersection(text.removeprefix(path.drive))
    if not wildcards or os.path.lexists(text):
        return [path]
    # Brackets are common in the names of songs, and mean nothing to Windows' shells.
    found = sorted(glob.glob(text.replace("[", "[[]"), recursive=True))  # noqa: PTH207 (Path needs a root)
    if not found:
        raise ArgumentTypeError(f"no file matches {text}")
    return [Path(each) for each in found]
