"""A download that goes on where it was interrupted."""

import http.client
import urllib.error
import urllib.request
from collections.abc import Callable
from pathlib import Path

from bridge.files.errors import explained
from effects.core.errors import InputError

_PIECE_BYTES = 1 << 18
_TIMEOUT_S = 30
_FRUITLESS_TRIES = 3
_PARTIAL_CONTENT = 206


def download(url: str, path: Path, size_bytes: int, progress: Callable[[float], None]) -> None:
    """Complete `path`. What has arrived stays there, whatever happens."""
    with explained("write", path):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch()
    tries, most_bytes, reason = 0, path.stat().st_size, "it ended early"
    while path.stat().st_size < size_bytes:
        if tries == _FRUITLESS_TRIES:
            raise InputError(f"the download failed ({reason})")
        try:
            _fetch_rest(url, path, size_bytes, progress)
        except (OSError, http.client.HTTPException) as error:
            reason = str(getattr(error, "reason", error))
        tries = 0 if path.stat().st_size > most_bytes else tries + 1
        most_bytes = max(most_bytes, path.stat().st_size)


def _fetch_rest(url: str, path: Path, size_bytes: int, progress: Callable[[float], None]) -> None:
    request = urllib.request.Request(url, headers={"Range": f"bytes={path.stat().st_size}-"})
    with (
        urllib.request.urlopen(request, timeout=_TIMEOUT_S) as response,
        path.open("ab" if response.status == _PARTIAL_CONTENT else "wb") as file,
    ):
        while piece := response.read1(min(_PIECE_BYTES, size_bytes - file.tell())):
            with explained("write", path):
                file.write(piece)
                file.flush()
            progress(file.tell() / size_bytes)
