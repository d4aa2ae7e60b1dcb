"""Finds the plug-in that a user means by a name, a URI or a path."""

import os
import re
from collections.abc import Iterator
from pathlib import Path

from bridge.files.errors import PathLike, expanded
from bridge.plugins.folders import PLUGIN_SUFFIXES, bundle_around, installed_plugins, mentions, other_format
from bridge.plugins.info import PluginInfo
from bridge.plugins.scan import Scanner, known, scan
from effects.core.errors import InputError, match_name, suggest

_URI = re.compile(r"urn:|[a-z][a-z0-9+.-]+://", re.IGNORECASE)  # a drive or a name may have a colon too


def is_uri(text: str) -> bool:
    return bool(_URI.match(text))


def find_plugin(name_or_path: PathLike, folder: Path = Path(), part: str = "") -> PluginInfo:
    """A plug-in by its file's name, its own name, its URI or a path, which may be relative to `folder`."""
    text = os.fspath(name_or_path)
    has_folder = "/" in text or "\\" in text
    if not is_uri(text) and (has_folder or _suffix_of(text)):
        if os.path.exists(path := folder / expanded(text)):  # noqa: PTH110, as Path raises for a name too long
            return _one_of(bundle_around(path.absolute()), part)
        if has_folder and (_suffix_of(text) or not _lv2_called(text)):  # some have a slash in their name
            raise InputError(f"the plug-in {path} does not exist. Check the path, or give its name alone.")
    return find_installed(text, part)


def find_installed(text: str, part: str = "") -> PluginInfo:
    """Among the installed. A name that two formats share means the VST3, unless it ends in .lv2."""
    suffix = "" if is_uri(text) else _suffix_of(text)
    name = text[: len(text) - len(suffix)]
    files = [each for each in installed_plugins() if _plain(each.stem) == _plain(name)]
    if is_uri(part) or is_uri(text) or suffix == ".lv2":
        found = _lv2_called(part if is_uri(part) else name) or _in_a_file(files, ".lv2", part)
    else:
        found = (
            _in_a_file(files, ".vst3", part) or _in_a_file(files, ".component", part) or _among_known(name)
        )
        if not (found or suffix) and (lv2 := _lv2_called(name) or _in_a_file(files, ".lv2", part)):
            # Only these untried files can hold a VST3 of that name, and trying all may take minutes.
            rivals = [each for each in _all_but_lv2s() if not known(each) and mentions(each, lv2.name)]
            found = _among(scan(rivals), name) or lv2
        found = found or _among(scan(_all_but_lv2s()), name)
    if found and found.is_lv2 and part and _plain(part) not in map(_plain, (found.part, found.name)):
        raise InputError(f"plugin_name is {part!r}, but {text!r} is another plug-in. Take one of them out.")
    if found:
        return found.usable()
    if suffix == ".lv2" and os.environ.get("LV2_PATH"):
        raise InputError(f"no LV2 called {name!r} is in the folders of LV2_PATH. Add its folder there.")
    for file in () if suffix == ".lv2" else filter(other_format, files):
        return _one_of(file, part)
    names = [*(each.label for each in scan(_all_but_lv2s())), *(name for _, _, name in _lv2s())]
    hint = suggest(text, [uri for _, uri, _ in _lv2s()] if is_uri(text) else names)
    remedy = hint if hint.endswith("?") else "Install it, or give its path; `vocalboard plugins` lists them."
    raise InputError(f"no plug-in called {text!r} is installed. {remedy}")


def source_of(asked: PathLike, info: PluginInfo) -> str:
    """What a preset should say: the name or URI if that was given, which works on any computer."""
    text = os.fspath(asked)
    is_name = not _suffix_of(text) and Path(text).name == text
    if info.is_lv2:  # its suffix tells it from a VST3 of the same name
        is_name = text in (info.name, info.part) or (
            Path(text).name == text and info.path in installed_plugins()
        )
    return text if is_name else info.path.as_posix()


def _in_a_file(files: list[Path], suffix: str, part: str) -> PluginInfo | None:
    return next((_one_of(each, part) for each in files if each.suffix.lower() == suffix), None)


def _among_known(name: str) -> PluginInfo | None:
    """Before any scan, which may take minutes."""
    for whole in filter(None, map(known, _all_but_lv2s())):
        if part := next((each for each in whole.parts if _plain(each) == _plain(name)), None):
            return _one_of(whole.path, part)
        if _plain(name) and _plain(whole.name) == _plain(name):
            return whole
    return None


def _among(plugins: list[PluginInfo], name: str) -> PluginInfo | None:
    wanted = _plain(name)
    return next((each for each in plugins if wanted and _plain(each.part or each.name) == wanted), None)


def _all_but_lv2s() -> list[Path]:
    return [each for each in installed_plugins() if each.suffix.lower() in (".vst3", ".component")]


def _lv2s() -> Iterator[tuple[Path, str, str]]:
    """The bundle, URI and name of each, which are known without a trial."""
    for path in installed_plugins():
        if path.suffix.lower() == ".lv2":
            whole = Scanner().inspect(path)
            yield from ((path, *each) for each in zip(whole.parts, whole.part_names, strict=True))


def _lv2_called(text: str) -> PluginInfo | None:
    """An exact name comes first, as some differ only in a sign."""
    installed = [*_lv2s()]
    exact = [(path, uri) for path, uri, name in installed if text in (uri, name)]
    near = [(path, uri) for path, uri, name in installed if _plain(text) and _plain(name) == _plain(text)]
    return next((Scanner().inspect(*each) for each in exact or near), None)


def _one_of(path: Path, part: str) -> PluginInfo:
    """With no `part`, a file that holds several gives the one that has its name."""
    scanner = Scanner()
    whole = scanner.inspect(path).usable()
    if whole.is_lv2 and not whole.parts:
        raise InputError(f"{path} holds no plug-in, only presets or definitions. Name the plug-in itself.")
    if not whole.parts:
        return whole
    parts = dict(zip(whole.part_names or whole.parts, whole.parts, strict=True))
    if part in whole.parts:
        return scanner.inspect(path, part).usable()
    part = part or next((each for each in parts if _plain(each) == _plain(path.stem) or len(parts) == 1), "")
    if not part:
        raise InputError(
            f"{path} holds several plug-ins. Name one, or give it as plugin_name: {', '.join(parts)}."
        )
    return scanner.inspect(path, parts[match_name(part, parts, "plugin_name")]).usable()


def _suffix_of(text: str) -> str:
    """A plug-in's own name may have a full stop in it."""
    return next((each for each in PLUGIN_SUFFIXES if text.lower().endswith(each)), "")


def _plain(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())
