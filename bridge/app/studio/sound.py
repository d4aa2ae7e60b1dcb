"""The route by which the page gets the mix. Runs on the server's thread."""

import asyncio
import struct
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

from aiohttp import web

from bridge.app.studio.player import METER_FRAMES, Answer
from bridge.files.json_text import as_json
from bridge.remix.fader import Fader
from bridge.web.commands import Fields
from effects.core.errors import InputError

AskForSound = Callable[[int, int, dict[int, dict[str, Any]]], Future[Answer]]

_MOST_FRAMES, _LAST_FRAME = 1 << 19, 1 << 40


async def send_sound(ask: AskForSound, field: Fields) -> web.Response:
    """The length of a JSON header in four bytes, that header, and then the left and the right as floats."""
    start, frames = field("start", int), field("frames", int)
    if not (0 <= start < _LAST_FRAME and 0 < frames <= _MOST_FRAMES):
        raise InputError(f"ask for 1 to {_MOST_FRAMES} frames, from frame 0 or later.")
    faders = {}
    for strip, moved in field("faders", dict).items():
        if not (strip.isdecimal() and isinstance(moved, dict)):
            raise InputError("faders must give settings by the strips' numbers.")
        faders[int(strip)] = {
            name: value for name, value in Fader.checked(moved)._asdict().items() if name in moved
        }
    answer = await asyncio.wrap_future(ask(start, start + frames, faders))
    if answer.audio is None:
        raise InputError(answer.error)
    header = as_json({"updates": answer.update, "meter_frames": METER_FRAMES, "peaks": answer.peaks}).encode()
    header += b" " * (-len(header) % 4)
    body = struct.pack("<I", len(header)) + header + answer.audio.astype("<f4").tobytes()
    return web.Response(body=body, content_type="application/octet-stream")
