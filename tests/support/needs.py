"""Things from outside the repository that some tests need."""

import os
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
CORPUS = Path(os.environ.get("VOCALBOARD_CORPUS", ROOT.parent / "shared" / "corpus"))


def require(present, reason):
    """Skip for want of something, except in CI, where everything must be there."""
    if not present:
        (pytest.fail if os.environ.get("VOCALBOARD_NO_SKIPS") else pytest.skip)(reason)


def require_program(name):
    require(shutil.which(name), f"{name} is not installed")
