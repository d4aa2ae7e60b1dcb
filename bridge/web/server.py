"""Serves the pages and their sockets, from a thread of the session's process."""

import asyncio
import socket
import threading
from contextlib import suppress
from pathlib import Path

from aiohttp import WSMsgType, web

from bridge.chain.catalogue import catalogue
from bridge.live.engine.rack import NOT_ADDABLE
from bridge.live.session import Session
from bridge.plugins.scan import scan
from bridge.web import view
from bridge.web.commands import MAX_MESSAGE_BYTES, Commands
from bridge.web.guard import Guard
from effects.core.errors import InputError

_STATIC = Path(__file__).with_name("static")
# Named here, because Windows takes them from the registry, where scripts are often plain text.
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
_MAX_TABS = 32
_PATIENCE_S = 4.0


class WebServer:
    """Each tab is sent only the newest state, so a slow one gets fewer, and holds nothing up."""

    def __init__(self, session: Session, host: str, port: int) -> None:
        self._session, self._guard = session, Guard(host)
        self._effects = [name for name in catalogue(installed=True) if name not in NOT_ADDABLE]
        self._plugins: list[str] = []
        self._commands = Commands(session, self._effects, self._plugins)
        self._files = {path.name: path.read_bytes() for path in _STATIC.iterdir() if path.suffix in _TYPES}
        self._texts = {"layout": "", "state": "", "overlay": ""}
        self._shown: object = None
        self._tabs: set[asyncio.Event] = set()
        try:
            listener = socket.create_server(
                (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
            )
        except OSError as error:
            raise InputError(
                f"cannot serve on {host} port {port}: {error.strerror}. Give --web another port."
            ) from None
        name = socket.gethostname() if host in ("0.0.0.0", "::") else f"[{host}]" if ":" in host else host
        root = f"http://{name}:{listener.getsockname()[1]}"
        self.announcement = f"Panel: {root}/?token={self._guard.token}\nOverlay for OBS: {root}/overlay"
        self._loop, self._closing = asyncio.new_event_loop(), asyncio.Event()
        self._thread = threading.Thread(
            target=self._loop.run_until_complete, args=(self._serve(listener),), daemon=True
        )
        self._thread.start()
        threading.Thread(target=self._find_plugins, daemon=True).start()

    def publish(self) -> None:
        session = self._session
        if session.lesson and session.lesson.finished:
            session.end_lesson()
        session.engine.wants_values = bool(self._tabs)
        if not self._tabs:
            return
        if (shown := (session.revision, len(self._plugins))) != self._shown:
            self._shown, self._texts["layout"] = (
                shown,
                view.as_text(view.layout(session, self._effects, self._plugins)),
            )
        self._texts.update(
            state=view.as_text(view.state(session)), overlay=view.as_text(view.overlay(session))
        )
        self._loop.call_soon_threadsafe(self._wake_tabs)

    def close(self) -> None:
        self._loop.call_soon_threadsafe(self._closing.set)
        self._thread.join(2)

    def _find_plugins(self) -> None:
        with suppress(RuntimeError):  # the program ended during the scan
            self._plugins.extend(sorted({each.path.stem for each in scan() if not each.problem}))

    def _wake_tabs(self) -> None:
        for news in self._tabs:
            news.set()

    async def _serve(self, listener: socket.socket) -> None:
        application = web.Application(middlewares=[self._guard.check])
        for route, handler in (
            ("/socket", self._socket),
            ("/overlay/socket", self._socket),
            ("/{name:.*}", self._file),
        ):
            application.router.add_get(route, handler)
        runner = web.AppRunner(application, access_log=None, shutdown_timeout=0.1)
        await runner.setup()
        await web.SockSite(runner, listener).start()
        await self._closing.wait()
        await runner.cleanup()

    async def _file(self, request: web.Request) -> web.StreamResponse:
        name = request.match_info["name"]
        name = {"": "index.html", "overlay": "overlay.html"}.get(name, name)
        if name == "index.html":
            self._guard.require_token(request)
        if name not in self._files:
            raise web.HTTPNotFound
        return web.Response(body=self._files[name], content_type=_TYPES[Path(name).suffix], charset="utf-8")

    async def _socket(self, request: web.Request) -> web.StreamResponse:
        controls = request.path == "/socket"
        if controls:
            self._guard.require_token(request)
        if len(self._tabs) >= _MAX_TABS:
            raise web.HTTPServiceUnavailable(text="Too many tabs are open. Close some.")
        tab = web.WebSocketResponse(
            heartbeat=_PATIENCE_S, max_msg_size=16 * MAX_MESSAGE_BYTES, compress=False
        )
        await tab.prepare(request)
        self._tabs.add(news := asyncio.Event())
        sender = asyncio.create_task(
            self._keep_shown(tab, request, news, ("layout", "state") if controls else ("overlay",))
        )
        try:
            async for message in tab:
                if message.type not in (WSMsgType.TEXT, WSMsgType.BINARY):
                    break
                try:
                    if not controls:
                        raise InputError("the overlay only displays.")
                    self._commands.obey(news, message.data)
                except InputError as error:
                    with suppress(ConnectionError):
                        await tab.send_str(view.as_text({"type": "error", "message": str(error)}))
        finally:
            sender.cancel()
            self._tabs.discard(news)
            self._commands.hold(news, ())
        return tab

    async def _keep_shown(
        self, tab: web.WebSocketResponse, request: web.Request, news: asyncio.Event, kinds: tuple[str, ...]
    ) -> None:
        sent: dict[str, str] = {}
        try:
            while await news.wait():
                news.clear()
                for kind in kinds:
                    if (text := self._texts[kind]) is not sent.get(kind):
                        await asyncio.wait_for(tab.send_str(text), _PATIENCE_S)
                        sent[kind] = text
        except (TimeoutError, ConnectionError):
            if request.transport:
                request.transport.abort()
