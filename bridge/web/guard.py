"""Keeps other sites from driving a microphone."""

import ipaddress
import secrets
import socket

from aiohttp import web
from aiohttp.typedefs import Handler

_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; connect-src 'self' ws://{host}; frame-ancestors 'none'",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-cache",
}


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


class Guard:
    def __init__(self, bound_host: str) -> None:
        self.token = secrets.token_urlsafe(16)
        self._bound_host = bound_host.lower()

    @web.middleware
    async def check(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        """A foreign Host is a site that points its name here; a foreign Origin is its script."""
        if not self._is_ours(request):
            raise web.HTTPForbidden(text="Unknown host. Use the address that Vocalboard printed.")
        if request.headers.get("Origin", f"http://{request.host}") != f"http://{request.host}":
            raise web.HTTPForbidden(text="Other sites may not use this panel.")
        response = await handler(request)
        if not response.prepared:
            response.headers.update(
                {name: value.format(host=request.host) for name, value in _HEADERS.items()}
            )
        return response

    def require_token(self, request: web.Request) -> None:
        if not secrets.compare_digest(
            request.query.get("token", "").encode(errors="replace"), self.token.encode()
        ):
            raise web.HTTPForbidden(
                text="The token is missing or old. Open the address that Vocalboard printed."
            )

    def _is_ours(self, request: web.Request) -> bool:
        try:
            host = request.url.host or ""
            if is_loopback(host) or host == self._bound_host:
                return True
            if is_loopback(self._bound_host):
                return False
            name = socket.gethostname().lower()
            return host in (name, f"{name}.local") or bool(ipaddress.ip_address(host))
        except ValueError:
            return False
