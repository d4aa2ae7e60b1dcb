"""Where plug-ins are installed, and which format each has."""

import mmap
import os
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

HOSTED_SUFFIXES = (".vst3", ".component", ".lv2")
"""Of plug-ins that share a name, the one that comes first here is meant."""
_OTHER_FORMATS = {".clap": "a CLAP", ".aaxplugin": "an AAX", ".vst": "a VST2"}
_LIBRARY_SUFFIXES = (".dll", ".so", ".dylib")
PLUGIN_SUFFIXES = (*HOSTED_SUFFIXES, *_OTHER_FORMATS, *_LIBRARY_SUFFIXES)
# A bare library shows its format by the function that it offers.
_ENTRY_POINTS = {"VSTPluginMain": "a VST2", "dssi_descriptor": "a DSSI", "ladspa_descriptor": "a LADSPA"}
SHELL_SETTINGS = "Contents/Resources/vocalboard.json"


def standard_folders() -> list[Path]:
    """Those of formats that cannot be hosted are among them, so that their plug-ins can be explained."""
    folders = [*_listed_in("VST3_PATH"), *_folders_of("VST3"), *_folders_of("Components")]
    for kind in ("LV2", "VST", "CLAP", "LADSPA"):
        folders += _searched_for(kind)
    return folders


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
    """Files and bundles, in the order of `PLUGIN_SUFFIXES`."""
    found = {path.resolve(): path for folder in standard_folders() for path in _plugins_in(folder)}
    return sorted(found.values(), key=lambda path: PLUGIN_SUFFIXES.index(path.suffix.lower()))


def bundle_around(path: Path) -> Path:
    """The bundle, for a path that leads to an LV2's library or to its description."""
    return path.parent if path.parent.suffix.lower() == ".lv2" else path


def preset_manifests(uri: str, bundle: Path) -> list[Path]:
    """Those of the other bundles that speak of an LV2. Hosts save each of a user's presets as one."""
    manifests = []
    for folder in _searched_for("LV2"):
        for manifest in sorted(folder.glob("*/manifest.ttl")):
            with suppress(OSError):
                if manifest.parent != bundle and f"<{uri}>".encode() in manifest.read_bytes():
                    manifests.append(manifest)
    return manifests


def other_format(path: Path) -> str:
    """Such as "a CLAP", or empty for one that can be hosted."""
    if path.suffix.lower() not in _LIBRARY_SUFFIXES:
        return _OTHER_FORMATS.get(path.suffix.lower(), "")
    # The oldest VST2s offer only `main`.
    return next((kind for name, kind in _ENTRY_POINTS.items() if mentions(path, name)), "a VST2")


def mentions(path: Path, text: str) -> bool:
    """Whether a plug-in's code holds that text, in either encoding that plug-ins use."""
    for code in code_files(path):
        with (
            suppress(OSError, ValueError),
            code.open("rb") as file,
            mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data,
        ):
            if any(data.find(text.encode(encoding)) >= 0 for encoding in ("utf-8", "utf-16-le")):
                return True
    return False


def code_files(path: Path) -> list[Path]:
    """Those of a bundle that say what the plug-in is."""
    if not path.is_dir():
        return [path]
    return sorted(path.glob("*" if path.suffix.lower() == ".lv2" else "Contents/*/*"))


def _searched_for(kind: str) -> list[Path]:
    """As in other hosts, a variable such as LV2_PATH replaces the usual folders."""
    return _listed_in(f"{kind}_PATH") or _folders_of(kind)


def _listed_in(variable: str) -> list[Path]:
    folders = filter(None, os.environ.get(variable, "").split(os.pathsep))
    return [Path(os.path.expanduser(each)).absolute() for each in folders]  # noqa: PTH111, as Path may raise


def _folders_of(kind: str) -> list[Path]:
    if sys.platform == "darwin":
        return [root / "Library/Audio/Plug-Ins" / kind for root in (Path.home(), Path("/"))]
    if kind == "Components":
        return []
    if sys.platform == "win32":
        places = {
            "LV2": {"APPDATA": kind, "COMMONPROGRAMFILES": kind},
            "VST": {"PROGRAMFILES": "VSTPlugins"},
        }.get(kind, {"LOCALAPPDATA": f"Programs/Common/{kind}", "COMMONPROGRAMFILES": kind})
        return [Path(os.environ[name], rest) for name, rest in places.items() if name in os.environ]
    homes = [f"{Path.home()}/.", "/usr/local/lib/", "/usr/lib/", "/usr/lib64/"]
    if architecture := sysconfig.get_config_var("MULTIARCH"):
        homes.append(f"/usr/lib/{architecture}/")
    return [Path(home + kind.lower()) for home in homes]


def _plugins_in(folder: Path) -> Iterator[Path]:
    for parent, folders, files in os.walk(folder):
        for name in sorted([*folders, *files]):
            if Path(name).suffix.lower() in PLUGIN_SUFFIXES:
                yield Path(parent, name)
                if name in folders:
                    folders.remove(name)  # a bundle is one plug-in
