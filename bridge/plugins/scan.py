"""Tries each plug-in once, and again when its files change."""

import hashlib
import json
import os
import zlib
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from threading import Event
from typing import Any

from bridge.files.names import is_utf8
from bridge.files.store import Store, typed
from bridge.plugins.folders import code_files, installed_plugins, is_our_shell, other_format, preset_manifests
from bridge.plugins.info import PluginInfo
from bridge.plugins.trial import UnfinishedError, try_plugin
from effects.cache import cache_folder
from effects.core.errors import InputError

# Raise it when the probe changes, so that old verdicts are not believed.
_CACHE_VERSION = 5
_MANY_TRIALS = 10


class Scanner:
    def __init__(
        self, stop: Event | None = None, *, again: bool = False, in_background: bool = False
    ) -> None:
        self._stop = stop or Event()
        self._again = again
        self._in_background = in_background

    def inspect(self, path: Path, part: str = "") -> PluginInfo:
        """With no `part`, a file that holds several gives only their names."""
        if problem := _evident_problem(path):
            return PluginInfo(path, problem=problem)
        if not self._again and (info := known(path, part)):
            return info
        if path.suffix.lower() != ".lv2":
            found = try_plugin(path, part, self._stop, in_background=self._in_background)
        elif part:
            whole = Scanner().inspect(path)
            found = try_plugin(path, part, self._stop, in_background=self._in_background)
            found["name"] = dict(zip(whole.parts, whole.part_names, strict=True)).get(part, part)
        else:
            found = _read_bundle(path)
        # As text, since plug-ins show levels such as minus infinity, which a store cannot hold as numbers.
        text = json.dumps(found)
        with suppress(InputError, OSError):  # without a cache it is only slower
            _cache(path, part).write({"found": text, "checksum": zlib.crc32(text.encode())})
        return PluginInfo(path, part, **found)


def scan(
    paths: Sequence[Path] | None = None, *, again: bool = False, tell: Callable[[int], None] = lambda _: None
) -> list[PluginInfo]:
    """Every plug-in in those files, or else in all that are installed, tried on all cores.

    tell: is given the number that are still to be tried, if that will take long.
    """
    stop, threads = Event(), ThreadPoolExecutor(os.cpu_count())
    scanner = Scanner(stop, again=again)
    try:
        files = [*threads.map(scanner.inspect, installed_plugins() if paths is None else paths)]
        untried = sum(again or not known(file.path, part) for file in files for part in file.parts)
        if untried >= _MANY_TRIALS:
            tell(untried)
        tried = [[threads.submit(scanner.inspect, file.path, part) for part in file.parts] for file in files]
        return [
            info
            for file, parts in zip(files, tried, strict=True)
            for info in [each.result() for each in parts] or _as_plugins(file)
        ]
    finally:  # after Ctrl-C, trials are still under way
        stop.set()
        threads.shutdown(cancel_futures=True)


def scan_gently(stop: Event) -> Iterator[PluginInfo]:
    """As `scan`, beside live sound: the known ones first, then one at a time until `stop` is set.

    An LV2 that has not been tried comes with its name alone. There are hundreds, and each is tried when it is
    first used.
    """
    scanner = Scanner(stop, in_background=True)
    for path in sorted(installed_plugins(), key=lambda path: path.suffix != ".lv2" and not known(path)):
        if stop.is_set():
            return
        with suppress(UnfinishedError):
            file = scanner.inspect(path)
            if file.part_names:
                for uri, name in zip(file.parts, file.part_names, strict=True):
                    yield known(path, uri) or PluginInfo(path, uri, name)
            else:
                yield from [scanner.inspect(path, part) for part in file.parts] or _as_plugins(file)


def known(path: Path, part: str = "") -> PluginInfo | None:
    try:
        return _cache(path, part).read()
    except OSError:  # the plug-in's own files cannot be looked at
        return None


def _as_plugins(file: PluginInfo) -> list[PluginInfo]:
    """Of one with no parts. Such an LV2 bundle holds only presets or definitions."""
    return [] if file.is_lv2 and not file.problem else [file]


def _evident_problem(path: Path) -> str:
    if kind := other_format(path):
        return f"it is {kind} plug-in, which cannot be hosted. Use its VST3 or LV2 version."
    if not is_utf8(str(path)):
        return "its path is not UTF-8, which the host needs. Rename or move it."
    if is_our_shell(path):  # it would start an engine, which might load it again
        return "it is Vocalboard itself. Put the effects straight into the chain."
    return ""


def _read_bundle(path: Path) -> dict[str, Any]:
    from bridge.plugins.lv2.turtle import plugins_in

    try:
        names = plugins_in(path)
    except (OSError, SyntaxError, ValueError) as error:
        return {"problem": f"its manifest.ttl cannot be read ({error}). Install it again, or remove it."}
    return {"parts": [*names], "part_names": [*names.values()]}


def _cache(path: Path, part: str) -> Store[PluginInfo]:
    def understood(facts: dict[str, Any]) -> PluginInfo:
        text = typed(facts, "found", str)
        if zlib.crc32(text.encode()) != facts["checksum"]:  # a changed digit would move a knob
            raise ValueError("it has changed")
        return PluginInfo(path, part, **json.loads(text))

    presets = preset_manifests(part, path) if part and path.suffix.lower() == ".lv2" else []
    files = [*code_files(path), *presets, *_host_files()]
    stamps = [(each.name, each.stat().st_mtime_ns, each.stat().st_size) for each in files if each.exists()]
    key = hashlib.sha256(ascii((_CACHE_VERSION, str(path), part, stamps)).encode()).hexdigest()[:32]
    return Store(cache_folder() / "plugins" / f"{key}.json", _CACHE_VERSION, understood, is_disposable=True)


@cache
def _host_files() -> list[Path]:
    """So that what minihost could not do is tried again once that is installed or updated."""
    found = find_spec("minihost")
    return [Path(found.origin)] if found and found.origin else []
