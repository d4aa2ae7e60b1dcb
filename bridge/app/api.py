"""The routes under /api/, all of which need the token. Runs on the server's thread."""

import asyncio
import re
from collections.abc import Callable
from concurrent.futures import Future
from pathlib import Path
from typing import Any

from aiohttp import web

from bridge.app import uploads
from bridge.app.folder import Folder
from bridge.log import unexpected
from bridge.web.commands import Fields
from effects.core.errors import InputError

_PREVIEW = re.compile(r"[\w-]+\.(pcm|peaks)", re.ASCII)


class Api:
    """`ask` hands a command to the app's own thread."""

    def __init__(self, folder: Folder, previews: Path, ask: Callable[[Fields], Future[Any]]) -> None:
        self._folder, self._previews, self._ask = folder, previews, ask

    async def handle(self, request: web.Request) -> web.StreamResponse:
        try:
            return await self._answer(request, request.query.get("path", ""))
        except InputError as error:
            return web.json_response({"error": str(error)}, status=400)
        except (web.HTTPException, ConnectionError):
            raise
        except Exception as error:
            return web.json_response({"error": f"that failed with {unexpected(error)}"}, status=500)

    async def _answer(self, request: web.Request, path: str) -> web.StreamResponse:
        match request.method, request.match_info["name"]:
            case "POST", "command":
                return web.json_response(await asyncio.wrap_future(self._ask(Fields(await request.read()))))
            case "PUT", "upload":
                return web.json_response(await uploads.receive(self._folder, request))
            case "GET", "files":
                return web.json_response(await asyncio.to_thread(self._folder.listing))
            case "GET", "file":
                return uploads.send(self._folder.inside(path), as_download="download" in request.query)
            case "GET", "preview" if _PREVIEW.fullmatch(path):
                return uploads.send(self._previews / path, as_download=False)
        raise web.HTTPNotFound
