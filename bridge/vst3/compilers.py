"""Compiles the shell, with the system's compiler or with ziglang."""

import os
import platform
import shlex
import shutil
import struct
import subprocess
import sys
from collections.abc import Iterator, Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

from bridge.log import logger, where_to_look
from bridge.vst3.version import SOURCE, shell_version
from effects.core.errors import InputError

_FLAGS = ("-std=c11", "-O2", "-fvisibility=hidden", "-Wall", "-Wextra", "-Wconversion", "-Wshadow")
_MAC_PROCESSORS = {"arm64": "aarch64", "x86_64": "x86_64"}
_MAC_PAGE_BITS = 14
_INSTALL_ZIG = "Run `pip install ziglang` in the Python of Vocalboard, which brings one"


class Target(NamedTuple):
    system: str
    """As `sys.platform` has it."""
    machine: str = "x86_64"

    @classmethod
    def here(cls) -> "Target":
        # On Windows on ARM, our Python is an x64 one, and so are the DAWs that load x64 plug-ins.
        return cls(sys.platform) if sys.platform == "win32" else cls(sys.platform, platform.machine())


def compile_shell(output: Path, target: Target, flags: Sequence[str] = ()) -> None:
    """For macOS it holds both processors, as a DAW may run under Rosetta."""
    output = output.absolute()
    if target.system != "darwin":
        _compile(output, target, flags)
        return
    slices = []
    for machine in _MAC_PROCESSORS:
        _compile(output, Target("darwin", machine), flags)
        slices.append(output.read_bytes())
    output.write_bytes(_universal(slices))


def _compile(output: Path, target: Target, flags: Sequence[str]) -> None:
    other = "posix.c" if target.system == "win32" else "windows.c"
    sources = sorted(str(each) for each in SOURCE.glob("*.c") if each.name != other)
    version = shell_version()
    names = (f'-DVOCALBOARD_VERSION="{version.partition("/")[0]}"', f'-DVOCALBOARD_SHELL="{version}"')
    linking = {"win32": ["-luser32"], "darwin": []}.get(target.system, ["-fPIC", "-pthread", "-ldl"])
    failure = ""
    for compiler in compilers_for(target):
        command = [*compiler, *_FLAGS, *names, "-shared", *sources, *linking, *flags, "-o", str(output)]
        try:
            # ziglang spends minutes on its own libraries again whenever it starts in another folder.
            done = subprocess.run(
                command, cwd=SOURCE, capture_output=True, text=True, errors="replace", check=False
            )
        except OSError as error:
            failure = f"{compiler[0]}: {error.strerror}"
            continue
        if not done.returncode and output.exists():
            for leftover in {*output.parent.iterdir()} - {output}:  # import libraries and symbols
                leftover.unlink()
            return
        logger().error("%s failed:\n%s", shlex.join(command), done.stderr)
        errors = [line for line in done.stderr.splitlines() if "error" in line]
        failure = f"{next(iter(errors), f'status {done.returncode}')}. {where_to_look()}"
    cause = f"the plug-in did not compile ({failure})" if failure else "the plug-in needs a C compiler"
    raise InputError(f"{cause}. {_INSTALL_ZIG}, and try again.")


def compilers_for(target: Target) -> Iterator[list[str]]:
    """In the order to try them. Only ziglang builds for another system."""
    if target.system == sys.platform:
        for_mac = ["-arch", target.machine, "-mmacosx-version-min=11.0"] * (target.system == "darwin")
        if chosen := os.environ.get("CC"):
            yield [
                *([str(Path(chosen).absolute())] if Path(chosen).is_file() else shlex.split(chosen)),
                *for_mac,
            ]
        elif found := _system_compiler():
            yield [found, *for_mac]
    if find_spec("ziglang"):
        machine = _MAC_PROCESSORS.get(target.machine, target.machine)
        system = {"win32": "windows-gnu", "darwin": "macos.11.0"}.get(target.system, "linux-gnu.2.28")
        yield [sys.executable, "-m", "ziglang", "cc", "-target", f"{machine}-{system}", "-s"]


def _system_compiler() -> str | None:
    if sys.platform == "win32":  # a gcc there may be for 32 bits, or need its own libraries beside the DAW
        return None if find_spec("ziglang") else shutil.which("x86_64-w64-mingw32-gcc")
    if sys.platform == "darwin":  # without the developer tools, its cc only opens a dialog
        has_tools = not subprocess.run(
            ["/usr/bin/xcode-select", "-p"], capture_output=True, check=False
        ).returncode
        return "/usr/bin/cc" if has_tools else None
    return next(filter(None, map(shutil.which, ("cc", "gcc", "clang"))), None)


def _universal(slices: list[bytes]) -> bytes:
    """Mach-O files joined as `lipo` joins them: a table, and then each on a page of its own."""
    page = 1 << _MAC_PAGE_BITS
    table, body = struct.pack(">2I", 0xCAFEBABE, len(slices)), b""
    for each in slices:
        body += bytes(-len(body) % page)
        processor = struct.unpack_from("<2I", each, 4)
        table += struct.pack(">5I", *processor, page + len(body), len(each), _MAC_PAGE_BITS)
        body += each
    return table.ljust(page, b"\0") + body
