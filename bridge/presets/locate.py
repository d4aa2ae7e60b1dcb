"""Where presets live."""

import os
import re
from pathlib import Path

from bridge.config import config_folder
from bridge.files.errors import PathLike, expanded
from bridge.files.names import WINDOWS_DEVICE
from effects.core.errors import InputError, match_name

_NAME = re.compile(r"\w[\w .+&'()-]{0,79}")


def factory_folder() -> Path:
    installed = Path(__file__).with_name("factory")
    return installed if installed.is_dir() else Path(__file__).parents[2] / "presets"


def user_folder() -> Path:
    return config_folder() / "presets"


def all_presets() -> dict[str, Path]:
    """By name. One of the user's hides a factory preset of the same name."""
    files = [path for folder in (factory_folder(), user_folder()) for path in sorted(folder.glob("*"))]
    return {path.stem: path for path in files if path.suffix.lower() == ".toml"}


def is_path(preset: PathLike) -> bool:
    return (
        not isinstance(preset, str) or preset.lower().endswith(".toml") or "/" in preset or os.sep in preset
    )


def find_preset(preset: PathLike) -> Path:
    """The file for a path, one of the user's names or a factory name."""
    if is_path(preset):
        return expanded(preset)
    presets = all_presets()
    try:
        return presets[match_name(preset, presets, "preset")]
    except InputError:
        if os.path.isfile(preset):  # noqa: PTH113, as Path raises for a name too long
            return Path(preset)
        raise


def user_preset_path(name: str) -> Path:
    """The file for a name in the user's folder; no name leads out of it."""
    if not _NAME.fullmatch(name) or WINDOWS_DEVICE.fullmatch(name):
        raise InputError(f"{name!r} cannot name a preset. Use up to 80 letters, digits, spaces and hyphens.")
    return user_folder() / f"{name}.toml"


def writable_path(path: Path) -> Path:
    """Where changes to that preset go: a factory preset gets a copy in the user's folder."""
    return user_preset_path(path.stem) if path.parent == factory_folder() else path
