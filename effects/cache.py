"""Where what can be made again is kept. Quick to import."""

import os
from pathlib import Path

import platformdirs


def cache_folder() -> Path:
    usual = platformdirs.user_cache_path("vocalboard", appauthor=False)
    return Path(os.environ.get("VOCALBOARD_CACHE") or usual)
