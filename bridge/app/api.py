"""The routes under /api/, all of which need the token. Runs on the server's thread."""

import asyncio
import re
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any
from urllib.parse import parse_qsl

from aiohttp import web

from bridge.app.folder import Folder
from bridge.app.scratch import Scratch
from bridge.app.studio.sound import AskForSound, send_sound
from bridge.app.uploads import Uploads, send
from bridge.files.json_text import as_json
from bridge.log import unexpected
from bridge.web.commands import Fields
from effects.core.errors import InputError

_PREVIEW = re.compile(r"[\w-]+\.peaks", re.ASCII)


class Api:
    """`ask` hands a command to the app's own thread."""

    def __init__(
        self,
        folder: Folder,
        scratch: Scratch,
        uploads: Uploads,
        ask: Callable[[Fields], Future[Any]],
        ask_for_sound: AskForSound,
    ) -> None:
        self._folder, self._scratch, self._ask = folder, scratch, ask
        self._uploads, self._ask_for_sound = uploads, ask_for_sound

    async def handle(self, request: web.Request) -> web.StreamResponse:
        # Byte for byte, as a file's name need not be UTF-8.
        query = dict(parse_qsl(request.rel_url.raw_query_string, True, errors="surrogateescape"))
        try:
            return await self._answer(request, query)
        except InputError as error:
            return _as_response({"error": str(error)}, status=400)
        except (web.HTTPException, ConnectionError):
            raise
        except Exception as error:
            return _as_response({"error": f"that failed with {unexpected(error)}"}, status=500)

    async def _answer(self, request: web.Request, query: dict[str, str]) -> web.StreamResponse:
        path = query.get("path", "")
        match request.method, request.match_info["name"]:
            case "POST", "command":
                return _as_response(await asyncio.wrap_future(self._ask(Fields(await request.read()))))
            case "POST", "sound":
                return await send_sound(self._ask_for_sound, Fields(await request.read()))
            case "PUT", "upload":
                return _as_response(await self._uploads.receive(request, query))
            case "GET", "files":
                return _as_response(await asyncio.to_thread(self._folder.listing))
            case "GET", "file":
                return send(self._folder.inside(path), as_download="download" in query)
            case "GET", "preview" if _PREVIEW.fullmatch(path):
                return send(self._scratch.find(path), as_download=False)
        raise web.HTTPNotFound


def _as_response(data: Any, status: int = 200) -> web.Response:
    return web.json_response(data, status=status, dumps=as_json)
