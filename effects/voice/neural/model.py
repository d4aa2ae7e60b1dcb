"""Where the model is kept, and whether it can be used. Quick to import."""

import os
from importlib.util import find_spec
from pathlib import Path

from effects.core.cache import cache_folder
from effects.core.errors import InputError

INSTALL_COMMAND = "vocalboard models install spleeter"
INSTALL_EXTRA = 'pip install ".[neural]"'

# Raise it when the graph's inputs or outputs change, so that an older file is not mistaken for the new one.
_FORMAT_VERSION = 1


def model_path() -> Path:
    return cache_folder() / f"spleeter-2stems-v{_FORMAT_VERSION}.onnx"


def has_runtime() -> bool:
    return find_spec("onnxruntime") is not None


def has_model() -> bool:
    return os.path.isfile(model_path())  # noqa: PTH113 (Path.is_file raises on a folder it may not enter)


def is_installed() -> bool:
    return has_model() and has_runtime()


def require_installed() -> None:
    """Raise an `InputError` that says what to install, if anything is missing."""
    if not has_runtime():
        then = "" if has_model() else f", then `{INSTALL_COMMAND}`"
        raise InputError(
            f"the neural method needs onnxruntime. Run `{INSTALL_EXTRA}` in your clone of Vocalboard{then}."
        )
    if not has_model():
        raise InputError(f"the neural method needs a model that is not installed. Run `{INSTALL_COMMAND}`.")
