"""Output that appears whole or not at all."""

import secrets
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from bridge.files.errors import explained
from effects.core.errors import InputError


def check_output(path: Path, *, overwrite: bool, inputs: Iterable[Path] = ()) -> None:
    """Refuse an output that would destroy something."""
    with explained("write", path):
        if not path.exists():
            return
        if not path.is_file():
            raise InputError(f"{path} is a folder or a device. Name a file to write.")
        if any(each.exists() and path.samefile(each) for each in inputs):
            raise InputError(f"{path} is also an input, which is never overwritten. Choose another name.")
    if not overwrite:
        raise InputError(f"{path} exists. Pass --overwrite to replace it, or choose another name.")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield an empty temporary file, which takes the place of `path` if the block ends without error."""
    target = path.resolve()
    temporary = target.with_name(f"{_prefix(target)}{secrets.token_hex(4)}.part")
    try:
        with explained("write", path):
            target.parent.mkdir(parents=True, exist_ok=True)
            temporary.touch(exist_ok=False)
        yield temporary
        with explained("write", path):
            temporary.replace(target)
    finally:
        with suppress(OSError):
            temporary.unlink()


def write_text(path: Path, text: str) -> None:
    with replacing(path) as temporary, explained("write", path):
        temporary.write_text(text, encoding="utf-8")


def remove_unfinished(path: Path) -> None:
    """Clear away what a process that died was writing to `path`."""
    target = path.resolve()
    with suppress(OSError):
        for leftover in target.parent.glob(f"{_prefix(target)}*.part"):
            leftover.unlink()


def _prefix(target: Path) -> str:
    return f".vocalboard-{zlib.crc32(ascii(target.name).encode()):08x}-"
