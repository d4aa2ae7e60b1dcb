"""Finds a strip's table in a remix's text, and writes times into it."""

from typing import Any

from bridge.presets.editing import key_in, put, take_out, value_in
from bridge.remix.plan import MASTER, Remix
from bridge.remix.times import written_place
from effects.music.tempo_map import TempoMap

_SECOND_DECIMALS = 6


def table_of(top: Any, remix: Remix, strip: int) -> Any:
    """The master gets one if it has none."""
    if strip < len(remix.tracks):
        return value_in(top, "track")[strip]
    if strip < len(remix.strips) - 1:
        return value_in(top, "bus")[strip - len(remix.tracks)]
    if key_in(top, MASTER) not in top:
        top[MASTER] = {}
    return value_in(top, MASTER)


def put_or_take_out(table: Any, name: str, value: Any) -> None:
    if value is None:
        take_out(table, name)
    else:
        put(table, name, value)


def put_time(table: Any, name: str, seconds: float | None, bars: TempoMap | None = None) -> None:
    """As a place in those bars if they are given, and else in seconds. None takes it out."""
    in_seconds = f"{name}_s"
    if seconds is not None and bars:
        take_out(table, in_seconds)
        put(table, name, written_place(bars, seconds))
    else:
        take_out(table, name)
        put_or_take_out(
            table, in_seconds, None if seconds is None else round(max(0, seconds), _SECOND_DECIMALS)
        )
