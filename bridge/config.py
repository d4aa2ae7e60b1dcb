"""The user's own folder, and the files in it that no other user may read. Quick to import."""

import json
import os
import subprocess
import sys
from pathlib import Path
from typing import Any

import platformdirs

_VERSION = 1


def config_folder() -> Path:
    usual = platformdirs.user_config_path("vocalboard", appauthor=False, roaming=True)
    return Path(os.environ.get("VOCALBOARD_CONFIG") or usual)


def write_private(path: Path, facts: dict[str, Any]) -> None:
    """As JSON, whole or not at all. Raises `OSError`."""
    path.parent.mkdir(parents=True, exist_ok=True)
    unfinished = path.with_suffix(f".{os.getpid()}.part")
    unfinished.unlink(missing_ok=True)
    unfinished.touch(0o600, exist_ok=False)
    try:
        if sys.platform == "win32" and os.environ.get("VOCALBOARD_CONFIG"):  # AppData is private as it is
            only_the_owner = ["icacls", str(unfinished), "/inheritance:r", "/grant:r", "*S-1-3-4:F"]
            subprocess.run(only_the_owner, capture_output=True, check=False)
        unfinished.write_text(json.dumps({"version": _VERSION, **facts}) + "\n", encoding="utf-8")
        unfinished.replace(path)
    finally:
        unfinished.unlink(missing_ok=True)


def read_private(path: Path) -> dict[str, Any]:
    """Empty if it is missing or damaged."""
    try:
        facts = json.loads(path.read_text(encoding="utf-8-sig"))
    except (OSError, ValueError):
        return {}
    return facts if isinstance(facts, dict) and facts.get("version") == _VERSION else {}
