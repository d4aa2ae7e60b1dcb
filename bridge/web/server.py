"""Serves the pages and their sockets, from a thread of the session's process."""

import asyncio
import socket
import threading
from collections import deque
from contextlib import suppress
from pathlib import Path
from time import monotonic
from typing import Any, Protocol

from aiohttp import WSMsgType, web
from aiohttp.typedefs import Handler

from bridge.files.json_text import as_json
from bridge.live.actions import HoldNotes
from bridge.live.messages import Notice
from bridge.live.session.session import Session
from bridge.plugins.scan import scan_gently
from bridge.web import view
from bridge.web.commands import MAX_MESSAGE_BYTES, action_of
from bridge.web.guard import Guard
from effects.core.errors import InputError

_STATIC = Path(__file__).with_name("static")
# Named here, because Windows takes them from the registry, where scripts are often plain text.
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
_MAX_TABS = 32
_PATIENCE_S = 4.0
_MOST_NOTICES, _NOTICE_LASTS_S = 8, 20.0


class Extension(Protocol):
    """What the app adds to the pages of a session."""

    @property
    def handle(self) -> Handler:
        """For every route under /api/."""

    def view(self) -> dict[str, Any]: ...


def listen(host: str, port: int, option: str = "it", *, or_any: bool = False) -> socket.socket:
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        if or_any:
            return listen(host, 0, option)
        raise InputError(
            f"cannot serve on {host} port {port}: {error.strerror}. Give {option} another port."
        ) from None


class WebServer:
    """Each tab is sent only the newest state, so a slow one gets fewer, and holds nothing up."""

    def __init__(
        self, session: Session, host: str, listener: socket.socket, app: Extension | None = None
    ) -> None:
        self._session, self._guard, self._app = session, Guard(host), app
        self._plugins: list[str] = []
        self._notices: deque[tuple[float, tuple[int, str, str]]] = deque(maxlen=_MOST_NOTICES)
        """Each with its time."""
        self._notice_count = 0
        session.listeners.append(self._keep_notice)
        self._files = {path.name: path.read_bytes() for path in _STATIC.iterdir() if path.suffix in _TYPES}
        self._texts = {"app": "", "layout": "", "state": "", "overlay": ""}
        self._shown: object = None
        self._tabs: set[asyncio.Event] = set()
        name = socket.gethostname() if host in ("0.0.0.0", "::") else f"[{host}]" if ":" in host else host
        root = f"http://{name}:{listener.getsockname()[1]}"
        self.address = f"{root}/?token={self._guard.token}"
        self.announcement = f"Panel: {self.address}\nOverlay for OBS: {root}/overlay"
        self._loop, self._closing = asyncio.new_event_loop(), asyncio.Event()
        self._thread = threading.Thread(
            target=self._loop.run_until_complete, args=(self._serve(listener),), daemon=True
        )
        self._thread.start()
        self._stop_scan = threading.Event()
        self._scan = threading.Thread(target=self._find_plugins, daemon=True)
        self._scan.start()

    def publish(self) -> None:
        seen, self._session.wants_values = self._session.view, bool(self._tabs)
        if not self._tabs:
            return
        news = [each for at_s, each in self._notices if monotonic() - at_s < _NOTICE_LASTS_S]
        if (shown := (view.layout_key(seen), len(self._plugins), news)) != self._shown:
            layout = view.layout(seen, self._plugins, news, is_app=bool(self._app))
            self._shown, self._texts["layout"] = shown, as_json(layout)
        if self._app and (text := as_json(self._app.view())) != self._texts["app"]:
            self._texts["app"] = text
        self._texts.update(state=as_json(view.state(seen)), overlay=as_json(view.overlay(seen)))
        self._loop.call_soon_threadsafe(self._wake_tabs)

    def close(self) -> None:
        self._stop_scan.set()
        self._session.listeners.remove(self._keep_notice)
        self._session.wants_values = False
        self._loop.call_soon_threadsafe(self._closing.set)
        for thread in (self._thread, self._scan):
            thread.join(2)

    def _keep_notice(self, notice: Notice) -> None:
        """Numbered, so that a page shows it again when it is said again."""
        if notice.text not in self._session.hints:  # which a page shows for just as long as they hold
            self._notice_count += 1
            self._notices.append((monotonic(), (self._notice_count, *notice)))

    def _find_plugins(self) -> None:
        try:
            lv2s, others = set[str](), set[str]()
            for found in scan_gently(self._stop_scan):
                if not found.problem:
                    (lv2s if found.is_lv2 else others).add(found.label)
                    self._plugins[:] = sorted(lv2s | others | {f"{name}.lv2" for name in lv2s & others})
        except InputError as error:
            self._session.warn(f"the plug-ins cannot be listed: {error}")

    def _wake_tabs(self) -> None:
        for wake in self._tabs:
            wake.set()

    async def _serve(self, listener: socket.socket) -> None:
        application = web.Application(middlewares=[self._guard.check])
        application.router.add_route("*", "/api/{name}", self._api)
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

    async def _api(self, request: web.Request) -> web.StreamResponse:
        self._guard.require_token(request)
        if not self._app:
            raise web.HTTPNotFound
        return await self._app.handle(request)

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
        self._tabs.add(wake := asyncio.Event())
        sender = asyncio.create_task(
            self._keep_shown(tab, request, wake, ("layout", "app", "state") if controls else ("overlay",))
        )

        async def send_error(problem: str) -> None:
            with suppress(ConnectionError):
                await tab.send_str(as_json({"type": "error", "message": problem}))

        def complain(problem: str) -> None:
            if self._loop.is_running():
                asyncio.run_coroutine_threadsafe(send_error(problem), self._loop)

        try:
            async for message in tab:
                if message.type not in (WSMsgType.TEXT, WSMsgType.BINARY):
                    break
                try:
                    if not controls:
                        raise InputError("the overlay only displays.")
                    self._session.request(action_of(message.data, wake, self._plugins), complain)
                except InputError as error:
                    await send_error(str(error))
        finally:
            sender.cancel()
            self._tabs.discard(wake)
            self._session.request(HoldNotes(wake, frozenset()))
        return tab

    async def _keep_shown(
        self, tab: web.WebSocketResponse, request: web.Request, wake: asyncio.Event, kinds: tuple[str, ...]
    ) -> None:
        sent: dict[str, str] = {}
        try:
            while await wake.wait():
                wake.clear()
                for kind in kinds:
                    if (text := self._texts[kind]) and text is not sent.get(kind):
                        await asyncio.wait_for(tab.send_str(text), _PATIENCE_S)
                        sent[kind] = text
        except (TimeoutError, ConnectionError):
            if request.transport:
                request.transport.abort()
