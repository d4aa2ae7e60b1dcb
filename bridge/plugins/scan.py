"""What is known of each plug-in. It is probed once, in a child process, and again when its files change."""

import hashlib
import json
import os
import re
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from bridge.files.atomic import write_text
from bridge.files.errors import PathLike, expanded
from bridge.plugins.folders import HOSTED_SUFFIXES, VST2_SUFFIXES, installed_plugins
from effects.core.cache import cache_folder
from effects.core.errors import InputError, suggest

_CACHE_VERSION = 1
_DEFAULT_TIMEOUT_S = 20
_RETRY = "Update or remove it, then run `vocalboard plugins --rescan`."


@dataclass(frozen=True)
class PluginInfo:
    path: Path
    part: str = ""
    """Which plug-in of a file that holds several."""
    name: str = ""
    maker: str = ""
    is_instrument: bool = False
    channels: list[int] = field(default_factory=list)
    latency_frames: int = 0
    parameters: list[dict[str, Any]] = field(default_factory=list)
    problem: str = ""
    """Why it cannot be used, with the remedy."""

    def usable(self) -> "PluginInfo":
        if self.problem:
            raise InputError(f"the plug-in {self.path} cannot be used: {self.problem}")
        return self


def scan(*, again: bool = False) -> list[PluginInfo]:
    with ThreadPoolExecutor(os.cpu_count()) as threads:
        return list(threads.map(lambda path: inspect(path, again=again), installed_plugins()))


def find_plugin(name_or_path: PathLike, folder: Path = Path(), part: str = "") -> PluginInfo:
    """A plug-in by its file's name, its own name or a path, which may be relative to `folder`."""
    text = os.fspath(name_or_path)
    if "/" in text or "\\" in text or Path(text).suffix.lower() in HOSTED_SUFFIXES + VST2_SUFFIXES:
        if os.path.exists(path := folder / expanded(text)):  # noqa: PTH110, as Path raises for a name too long
            return inspect(path.absolute(), part).usable()
        if Path(text).name != text:
            raise InputError(f"the plug-in {path} does not exist. Check the path, or give its name alone.")
        text = Path(text).stem
    installed = installed_plugins()
    if path_found := next((each for each in installed if _plain(each.stem) == _plain(text)), None):
        return inspect(path_found, part).usable()
    if found := next((each for each in scan() if each.name and _plain(each.name) == _plain(text)), None):
        return found
    hint = suggest(text, [each.stem for each in installed])
    remedy = hint if hint.endswith("?") else "Install it, or give its path; `vocalboard plugins` lists them."
    raise InputError(f"no plug-in called {text!r} is installed. {remedy}")


def inspect(path: Path, part: str = "", *, again: bool = False) -> PluginInfo:
    if path.suffix.lower() in VST2_SUFFIXES:
        return PluginInfo(
            path, problem="it is a VST2 plug-in, which cannot be hosted. Install its VST3 version."
        )
    cache = _cache_file(path, part)
    if not again:
        with suppress(OSError, ValueError, TypeError):
            return PluginInfo(path, part, **json.loads(cache.read_text(encoding="utf-8")))
    found = _probe(path, part)
    with suppress(InputError):  # without a cache it is only slower
        write_text(cache, json.dumps(found))
    return PluginInfo(path, part, **found)


def _probe(path: Path, part: str) -> dict[str, Any]:
    timeout_s = float(os.environ.get("VOCALBOARD_PLUGIN_TIMEOUT_S", _DEFAULT_TIMEOUT_S))
    with tempfile.TemporaryDirectory() as folder:
        answer = Path(folder, "answer.json")
        command = [
            sys.executable,
            "-P",
            str(Path(__file__).with_name("probe.py")),
            str(path),
            part,
            str(answer),
        ]
        try:
            nowhere = subprocess.DEVNULL
            subprocess.run(
                command, stdin=nowhere, stdout=nowhere, stderr=nowhere, timeout=timeout_s, check=False
            )
        except subprocess.TimeoutExpired:
            return {
                "problem": f"it hung for {timeout_s:g} s while loading, perhaps on a licence dialog. {_RETRY}"
            }
        if not answer.exists():
            return {"problem": f"it crashed when it was tried. {_RETRY}"}
        found: dict[str, Any] = json.loads(answer.read_text(encoding="utf-8"))
    return {"problem": f"it does not load ({found['problem']}). {_RETRY}"} if "problem" in found else found


def _cache_file(path: Path, part: str) -> Path:
    files = sorted(path.glob("Contents/*/*")) if path.is_dir() else [path]
    stamps = [(each.name, each.stat().st_mtime_ns, each.stat().st_size) for each in files if each.exists()]
    key = hashlib.sha256(ascii((_CACHE_VERSION, str(path), part, stamps)).encode()).hexdigest()[:32]
    return cache_folder() / "plugins" / f"{key}.json"


def _plain(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())
