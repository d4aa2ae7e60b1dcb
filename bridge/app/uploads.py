"""Files on their way in and out."""

import asyncio
import re
import shutil
from collections import deque
from contextlib import suppress
from pathlib import Path, PurePosixPath
from urllib.parse import quote

from aiohttp import web

from bridge.app.folder import Folder, new_folder
from bridge.files.atomic import placing
from bridge.files.errors import explained
from bridge.files.names import safe_name, unused
from effects.core.errors import InputError

MAX_UPLOAD_GB = 4
_PIECE_BYTES, _SPARE_BYTES = 1 << 20, 200 << 20
_PLAYABLE = {".wav": "audio/wav", ".flac": "audio/flac"}


class Uploads:
    """It knows which files came by upload and have not been used yet, as only those may be discarded."""

    def __init__(self, folder: Folder) -> None:
        self._folder = folder
        self._new: deque[Path] = deque()
        self._new_folders: set[Path] = set()

    async def receive(self, request: web.Request, query: dict[str, str]) -> dict[str, str]:
        """The body goes to `name` in the folder `into`, or in a new one named after it. No file is lost."""
        folder = self._folder
        given = PurePosixPath(query.get("name", ""))
        suffix = given.suffix if re.fullmatch(r"\.\w{1,10}", given.suffix, re.ASCII) else ""
        stem = safe_name(given.name.removesuffix(suffix))
        _check_size(given.name, request.content_length or 0)
        if shutil.disk_usage(folder.root).free < (request.content_length or 0) + _SPARE_BYTES:
            raise InputError(f"there is no room for {given.name} in {folder.root}. Free some space.")
        into = query.get("into")
        place = new_folder(folder.root / stem) if into is None else folder.inside(into)
        path = unused(place / f"{stem}{suffix}")  # so that no link is followed
        try:
            with (
                placing(path, overwrite=False) as output,
                explained("write", path),
                output.temporary.open("wb") as file,
            ):
                async for piece in request.content.iter_chunked(_PIECE_BYTES):
                    _check_size(given.name, file.tell() + len(piece))
                    await asyncio.to_thread(file.write, piece)
        finally:
            if into is None:
                with suppress(OSError):
                    place.rmdir()  # if nothing arrived
        self._new.append(output.path)
        if into is None:
            self._new_folders.add(place)
        return {"path": folder.name_of(output.path), "folder": folder.name_of(place)}

    def take_new(self) -> list[Path]:
        """Those since the last call. Any command that may use a file calls it, on the app's thread."""
        return [self._new.popleft() for _ in range(len(self._new))]

    def discard(self, paths: list[Path]) -> None:
        for path in paths:
            with suppress(OSError):
                path.unlink()
                if path.parent in self._new_folders:
                    path.parent.rmdir()  # if it is empty


def send(path: Path, *, as_download: bool) -> web.FileResponse:
    """Only as sound or as a download, so that no upload becomes a page of ours."""
    if not path.is_file():
        raise web.HTTPNotFound
    kind = _PLAYABLE.get(path.suffix.lower(), "application/octet-stream")
    disposition = (
        f"{'attachment' if as_download else 'inline'}; filename*=UTF-8''{quote(path.name, errors='replace')}"
    )
    return web.FileResponse(path, headers={"Content-Type": kind, "Content-Disposition": disposition})


def _check_size(name: str, size_bytes: int) -> None:
    if size_bytes > MAX_UPLOAD_GB * 10**9:
        raise InputError(f"{name} is over the limit of {MAX_UPLOAD_GB} GB. Copy it into the working folder.")
