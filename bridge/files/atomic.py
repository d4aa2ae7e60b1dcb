"""Output that appears whole or not at all."""

import os
import secrets
import shutil
import sys
import tempfile
import time
import zlib
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from bridge.files.errors import HELD_OPEN, explain, explained, is_held_open
from bridge.files.names import WINDOWS_DEVICE
from effects.core.errors import InputError

ABANDONED_S = 24 * 3600
"""Work in progress that is untouched for this long was left by a process that died."""
_PATIENCE_S = 1.0
_WORK_PREFIX = ".vocalboard-work-"


def check_output(path: Path, *, overwrite: bool, inputs: Iterable[Path] = ()) -> None:
    """Refuse an output that would destroy something."""
    for name in path.parts[bool(path.anchor) :] if sys.platform == "win32" else ():
        # It would go to a device, or into a hidden stream of another file.
        if WINDOWS_DEVICE.fullmatch(name) or ":" in name:
            raise InputError(f"Windows cannot have a file called {name}. Choose another name.")
    with explained("write", path):
        if not path.exists():
            return
        if not path.is_file():
            raise InputError(f"{path} is a folder or a device. Name a file to write.")
        if any(each.exists() and path.samefile(each) for each in inputs):
            raise InputError(f"{path} is also an input, which is never overwritten. Choose another name.")
    if not overwrite:
        raise InputError(f"{path} exists. Pass --overwrite to replace it, or choose another name.")
    if not _is_let_go(path):
        raise InputError(f"cannot write {path}: {HELD_OPEN}")


def check_writable(path: Path) -> None:
    """For a file that is written only once a performance is under way, when an error would cost the take."""
    with explained("write", path):
        if not os.path.lexists(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            path.touch(exist_ok=False)
            path.unlink()
        elif path.exists():
            path.open("ab").close()


@contextmanager
def scratch_beside(path: Path) -> Iterator[Path]:
    """Yield an empty temporary file, which `remove_unfinished(path)` finds if this process dies."""
    target = path.resolve()
    temporary = target.with_name(f"{_prefix(target)}{secrets.token_hex(4)}.part")
    try:
        with explained("write", path):
            target.parent.mkdir(parents=True, exist_ok=True)
            temporary.touch(exist_ok=False)
        yield temporary
    finally:
        with suppress(OSError):
            temporary.unlink()


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield an empty temporary file, which takes the place of `path` if the block ends without error."""
    target = path.resolve()
    with scratch_beside(path) as temporary:
        yield temporary
        _is_let_go(temporary)
        _is_let_go(target)
        try:
            temporary.replace(target)
        except OSError as error:
            raise InputError(f"{explain(error, 'write', path)}{_keep_beside(temporary, target)}") from error


def work_folder(parent: Path) -> tempfile.TemporaryDirectory[str]:
    """A hidden folder in `parent`, as the system's own may be in memory. Abandoned ones are removed."""
    with explained("write", parent):
        parent.mkdir(parents=True, exist_ok=True)
        remove_abandoned(parent, _WORK_PREFIX)
        # On Windows a virus scanner may hold a file at the end.
        return tempfile.TemporaryDirectory(prefix=_WORK_PREFIX, dir=parent, ignore_cleanup_errors=True)


def remove_abandoned(parent: Path, prefix: str) -> None:
    for each in parent.glob(f"{prefix}*"):
        with suppress(OSError):
            if time.time() - each.stat().st_mtime > ABANDONED_S:
                shutil.rmtree(each)


def write_text(path: Path, text: str) -> None:
    with replacing(path) as temporary, explained("write", path):
        temporary.write_text(text, encoding="utf-8")


def remove_unfinished(*paths: Path) -> None:
    """Clear away what processes that died were writing to `paths`. Each folder is listed once."""
    prefixes = defaultdict(set)
    for target in (Path(os.path.realpath(each)) for each in paths):
        prefixes[target.parent].add(_prefix(target))
    for folder, wanted in prefixes.items():
        with suppress(OSError):
            for leftover in folder.glob(".vocalboard-*.part"):
                if leftover.name.rpartition("-")[0] + "-" in wanted:
                    _is_let_go(leftover)  # on Windows, a killed Python outlives its launcher by a moment
                    leftover.unlink(missing_ok=True)


def _is_let_go(path: Path) -> bool:
    """Wait a little for it: virus scanners and cloud folders hold a file for a moment."""
    deadline_s = time.monotonic() + _PATIENCE_S
    while is_held_open(path):
        if time.monotonic() > deadline_s:
            return False
        time.sleep(0.05)
    return True


def _keep_beside(finished: Path, target: Path) -> str:
    """Save finished work that cannot have its name. Return a sentence that says where."""
    with suppress(OSError):
        names = (target.with_stem(f"{target.stem} ({number})") for number in count(2))
        return f" The result is kept as {finished.rename(next(each for each in names if not each.exists()))}."
    return ""


def _prefix(target: Path) -> str:
    return f".vocalboard-{zlib.crc32(ascii(target.name).encode()):08x}-"
