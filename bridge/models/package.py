"""Downloads a wheel through the user's own pip, which knows their index, proxies and certificates."""

import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path

from bridge.files.errors import explained
from effects.core.errors import InputError

# Only a wheel, as pip would run the code of a source package.
_DOWNLOAD = ("download", "--no-deps", "--only-binary=:all:")
_UNATTENDED = ("--quiet", "--no-input", "--no-color", "--disable-pip-version-check", "--retries=2")


class PipError(InputError):
    """The wheel could not be had through pip. It may still be had some other way."""


def pip_command(package: str) -> str:
    """For the user to type."""
    return f"pip download --no-deps {package}"


@contextmanager
def downloaded_wheel(package: str) -> Iterator[Path]:
    """Nothing is installed, and the wheel is deleted afterwards."""
    pip = _find_pip()
    with explained("write", Path(tempfile.gettempdir())):
        scratch = tempfile.TemporaryDirectory(prefix="vocalboard-", ignore_cleanup_errors=True)
    with scratch as folder:
        try:
            result = subprocess.run(
                [*pip, *_DOWNLOAD, *_UNATTENDED, "--dest", folder, package],
                stdin=subprocess.DEVNULL,
                capture_output=True,
                text=True,
                errors="replace",
            )
        except OSError as error:
            raise PipError(f"{pip[0]} cannot be run ({error.strerror}). Install pip again.") from error
        wheel = next(Path(folder).glob("*.whl"), None)
        if result.returncode != 0 or wheel is None:
            raise PipError(
                f"pip could not download {package} ({_last_line(result.stderr)}). Check the connection "
                "and pip's settings, and run this again."
            )
        yield wheel


def _find_pip() -> list[str]:
    """The environments of pipx and uv have no pip of their own, but any other serves as well."""
    if find_spec("pip") is not None:
        return [sys.executable, "-P", "-m", "pip"]  # -P, or a pip.py in the working folder would be run
    if program := shutil.which("pip3") or shutil.which("pip"):
        return [program]
    raise PipError(
        "downloading needs pip, and there is none here. Install it, as with `pipx install pip` or "
        "`uv tool install pip`, and run this again."
    )


def _last_line(errors: str) -> str:
    lines = errors.strip().splitlines()
    return lines[-1].removeprefix("ERROR: ").rstrip(".") if lines else "it gave no reason"
