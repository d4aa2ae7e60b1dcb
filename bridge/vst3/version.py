"""Tells whether a shell and this Vocalboard belong together. It is quick to import."""

import zlib
from importlib.metadata import version
from pathlib import Path

SOURCE = Path(__file__).with_name("shell")


def shell_version() -> str:
    """The release, and a digest of the shell's source."""
    digest = 0
    for path in sorted(each for each in SOURCE.iterdir() if each.suffix in (".c", ".h", ".py")):
        digest = zlib.crc32(path.read_bytes().replace(b"\r", b""), digest)
    return f"{version('vocalboard')}/{digest:08x}"


def can_talk(one: str, other: str) -> bool:
    return one.partition("/")[2] == other.partition("/")[2]


def difference(shell: str, engine: str) -> str:
    """Empty if there is none."""
    if shell == engine:
        return ""
    return f"the plug-in is version {shell}, but its engine is {engine}. Run `vocalboard daw install`."
