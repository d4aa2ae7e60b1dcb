"""How other programs find a running session, and prove that they may control it. Quick to import."""

import os
import secrets
import time
from pathlib import Path
from typing import NamedTuple

from bridge.config import config_folder, read_private, write_private

USUAL_PORT = 8766
_LEAST_CHARACTERS = 16


class Contact(NamedTuple):
    port: int
    token: str
    """For this run alone, so that the lasting secret never goes to whatever has the port after a crash."""
    path: Path


def secret_path() -> Path:
    return config_folder() / "secret.json"


def lasting_secret(*, renew: bool = False) -> str:
    """Made if there is none. Raises `OSError`."""
    secret = read_private(secret_path()).get("secret")
    if renew or not isinstance(secret, str) or len(secret) < _LEAST_CHARACTERS:
        write_private(secret_path(), {"secret": (secret := secrets.token_hex(16))})
    return secret


def announce(port: int) -> Contact:
    """Delete its `path` at the end. Raises `OSError`."""
    path = config_folder() / "running" / f"{time.time_ns()}-{os.getpid()}.json"
    write_private(path, {"port": port, "token": (token := secrets.token_hex(16))})
    return Contact(port, token, path)


def contacts() -> list[Contact]:
    """The newest first. Those of sessions that crashed are among them."""
    paths = sorted((config_folder() / "running").glob("*.json"), reverse=True)
    return [
        Contact(facts["port"], facts["token"], path)
        for path in paths
        if isinstance((facts := read_private(path)).get("port"), int) and isinstance(facts.get("token"), str)
    ]
