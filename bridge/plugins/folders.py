"""Where plug-ins are installed."""

import os
import sys
from collections.abc import Iterator
from pathlib import Path

HOSTED_SUFFIXES = (".vst3", ".component")
VST2_SUFFIXES = (".vst", ".dll", ".so")
SHELL_SETTINGS = "Contents/Resources/vocalboard.json"


def standard_folders() -> list[Path]:
    """Those in VST3_PATH come first. VST2 folders are among them, so that their plug-ins can be explained."""
    folders = [Path(each) for each in os.environ.get("VST3_PATH", "").split(os.pathsep) if each]
    if sys.platform == "darwin":
        roots = (Path.home() / "Library/Audio/Plug-Ins", Path("/Library/Audio/Plug-Ins"))
        return folders + [root / kind for kind in ("VST3", "Components", "VST") for root in roots]
    if sys.platform == "win32":
        places = {
            "LOCALAPPDATA": "Programs/Common/VST3",
            "COMMONPROGRAMFILES": "VST3",
            "PROGRAMFILES": "VSTPlugins",
        }
        return folders + [Path(os.environ[name], rest) for name, rest in places.items() if name in os.environ]
    homes = (f"{Path.home()}/.", "/usr/local/lib/", "/usr/lib/", "/usr/lib64/")
    return folders + [Path(home + kind) for kind in ("vst3", "vst") for home in homes]


def user_vst3_folder() -> Path:
    if sys.platform == "darwin":
        return Path.home() / "Library/Audio/Plug-Ins/VST3"
    if sys.platform == "win32":
        return Path(os.environ.get("LOCALAPPDATA") or Path.home() / "AppData/Local", "Programs/Common/VST3")
    return Path.home() / ".vst3"


def is_our_shell(path: Path) -> bool:
    """The bundle under any name, or the binary inside it."""
    bundles = (path, *path.parents[2:3])
    return any(os.path.isfile(each / SHELL_SETTINGS) for each in bundles)  # noqa: PTH113, as Path may raise


def installed_plugins() -> list[Path]:
    found = {path.resolve(): path for folder in standard_folders() for path in _plugins_in(folder)}
    return list(found.values())


def _plugins_in(folder: Path) -> Iterator[Path]:
    for parent, folders, files in os.walk(folder):
        for name in sorted([*folders, *files]):
            if Path(name).suffix.lower() in HOSTED_SUFFIXES + VST2_SUFFIXES:
                yield Path(parent, name)
                if name in folders:
                    folders.remove(name)  # a bundle is one plug-in
