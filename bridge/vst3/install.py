"""Installs the plug-in, checks it, and takes it away."""

import json
import os
import shutil
import subprocess
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from bridge.child import start_module
from bridge.files.errors import explained, is_held_open
from bridge.plugins.folders import SHELL_SETTINGS, is_our_shell
from bridge.vst3.bundle import NAME, build_bundle
from bridge.vst3.version import difference, shell_version
from effects.core.errors import InputError

_TRIAL_TIME_S = 120
_AGAIN = "Run `vocalboard daw install`."


def install(folder: Path, tell: Callable[[str], None]) -> Path:
    """One that is there stays until the new one has played."""
    from bridge.vst3.warm_up import compile_kernels

    bundle = folder.absolute() / NAME
    _refuse_to_touch(bundle)
    with explained("write", bundle):
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(
            ".part", ".vocalboard-", bundle.parent, ignore_cleanup_errors=True
        ) as scratch:
            tell("Building the plug-in. The first time can take a few minutes.")
            build_bundle(new := Path(scratch, NAME))
            compile_kernels()
            if problem := _try_in_a_host(new):
                raise InputError(f"the plug-in was built, but is not installed, as {problem}")
            if bundle.exists():
                bundle.rename(Path(scratch, "old"))
            new.rename(bundle)
    return bundle


def uninstall(folder: Path) -> Path | None:
    """Return what was removed."""
    if not (bundle := folder.absolute() / NAME).exists():
        return None
    _refuse_to_touch(bundle)
    with explained("write", bundle):
        bundle.unlink() if bundle.is_symlink() else shutil.rmtree(bundle)
    return bundle


def examine(bundle: Path) -> tuple[dict[str, str], str]:
    """The facts about one that is installed, and what is wrong with it, if anything."""
    try:
        shell = str(json.loads((bundle / SHELL_SETTINGS).read_text(encoding="utf-8"))["shell"])
        python = os.fsdecode((bundle / SHELL_SETTINGS).with_name("engine.txt").read_bytes().splitlines()[0])
    except (OSError, ValueError, KeyError, TypeError, IndexError):
        return {}, "it is damaged, or not ours. Remove it. Then run `vocalboard daw install`."
    facts = {"version": shell, "python": python}
    if not os.path.isfile(python):  # noqa: PTH113, as Path may raise
        return facts, f"its Python, {python}, is missing or was moved, so the sound passes dry. {_AGAIN}"
    return facts, _try_in_a_host(bundle) or difference(shell, shell_version())


def _refuse_to_touch(bundle: Path) -> None:
    if bundle.exists() and not is_our_shell(bundle):
        raise InputError(f"{bundle} is not one that Vocalboard made. Move it away, or give another --dir.")
    if any(map(is_held_open, bundle.glob("Contents/*/*.vst3"))):
        raise InputError(f"{bundle} is in use. Close your DAW, and try again.")


def _try_in_a_host(bundle: Path) -> str:
    """Return what is wrong. The host is another process, which may crash in our place."""
    nothing = subprocess.DEVNULL
    host = start_module(
        "bridge.vst3.trial", [str(bundle)], stdin=nothing, stdout=subprocess.PIPE, stderr=nothing
    )
    try:
        with suppress(ValueError, IndexError):
            return str(json.loads(host.communicate(timeout=_TRIAL_TIME_S)[0].splitlines()[-1]))
        return f"it crashed its host. {_AGAIN}"
    except subprocess.TimeoutExpired:
        return f"it hung for {_TRIAL_TIME_S} s. Run `vocalboard doctor`."
    finally:
        host.kill()
        host.wait()
