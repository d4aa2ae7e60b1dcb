"""How a track uses its source, as that is written: which part, how often, at what pitch and tempo."""

import re
from dataclasses import dataclass
from typing import Any, Literal

from bridge.remix.times import Span, span_in
from effects.core.errors import InputError
from effects.core.parameters import Integer, Level, Number, Parameterised, Switch

_TIMES = ("start", "from", "to", "length", "end", "fade_in", "fade_out")
_LOOP = Integer(1, 1, 100_000, "").named("loop")
_GAIN = Level("").named("gain_db")
_ABOUT = re.compile(r"about (\d{1,4}(?:\.\d+)?)")
_ABOUT_BPM = Number(120, 30, 400, "").named("a rough source_bpm")


class _Settings(Parameterised):
    transpose_semitones = Number(0, -24, 24, "Its pitch, with its length kept")
    keep_formants = Switch(False, "Transposes a voice without changing its size")
    source_bpm = Number(120, 10, 1000, "Its own tempo, from which it is stretched to the remix's")
    downbeat_s = Number(0, 0, 86400, "Where its first bar begins")


PLACING_KEYS = ("loop", *_TIMES, *(f"{name}_s" for name in _TIMES))
"""A track that lists clips leaves these to them, but for its `start`."""
SOURCE_KEYS = tuple(_Settings.parameters())
INHERITED_KEYS = ("transpose_semitones", "keep_formants")
"""Those of a track that one of its clips may overrule."""


@dataclass(frozen=True)
class ClipPlan:
    start: Span | None
    length: Span | None
    end: Span | None
    """These three are in the remix."""
    part_from: Span | None
    part_to: Span | None
    """These two are in the source."""
    passes: int | None
    """None goes on until its end, or else until the other tracks end."""
    fade_in: Span | None
    fade_out: Span | None
    gain_db: float
    transpose_semitones: float | Literal["auto"]
    keep_formants: bool | None
    source_bpm: float | Literal["auto"] | None
    downbeat_s: float
    is_listed: bool
    """Whether it is a [[track.clip]], and not made of the track's own keys."""


def is_auto(value: object) -> bool:
    return isinstance(value, str) and value.strip().lower() == "auto"


def about_bpm_in(track: dict[str, Any]) -> float | None:
    """Of source_bpm = "about 85", which is "auto" with a hint of how to count."""
    value = track.get("source_bpm")
    found = isinstance(value, str) and _ABOUT.fullmatch(" ".join(value.lower().split()))
    return _ABOUT_BPM.check(float(found[1])) if found else None


def clip_of(track: dict[str, Any], listed: dict[str, Any] | None = None) -> ClipPlan:
    """One of a track's [[track.clip]] tables, or without one the track's own keys."""
    own = track if listed is None else listed
    given = {key: table[key] for table in (track, own) for key in SOURCE_KEYS if key in table}
    is_warped = is_auto(given.get("source_bpm")) or about_bpm_in(track) is not None
    automatic = {"source_bpm": is_warped, "transpose_semitones": is_auto(given.get("transpose_semitones"))}
    for key in automatic:
        if isinstance(given.get(key), str) and not automatic[key]:
            texts = '"auto" or such as "about 85"' if key == "source_bpm" else '"auto"'
            raise InputError(f"{key} must be a number without quotes, or {texts}, not {given[key]!r}.")
    settings = _Settings(**{key: value for key, value in given.items() if not automatic.get(key)})
    length, end = span_in(own, "length", is_place=False), span_in(own, "end", is_place=True)
    if length and end:
        raise InputError("it has both a length and an end. Keep one.")
    loop = own.get("loop", False)
    return ClipPlan(
        start=span_in(own, "start", is_place=True),
        length=length,
        end=end,
        part_from=span_in(own, "from", is_place=True, may_be_pickup=True),
        part_to=span_in(own, "to", is_place=True, may_be_pickup=True),
        passes=None if loop is True else 1 if loop is False else _LOOP.check(loop),
        fade_in=span_in(own, "fade_in", is_place=False),
        fade_out=span_in(own, "fade_out", is_place=False),
        gain_db=_GAIN.check(listed.get("gain_db", 0)) if listed else 0.0,
        transpose_semitones="auto" if automatic["transpose_semitones"] else settings.transpose_semitones,
        keep_formants=settings.keep_formants if "keep_formants" in given else None,
        source_bpm="auto" if is_warped else settings.source_bpm if "source_bpm" in given else None,
        downbeat_s=settings.downbeat_s,
        is_listed=listed is not None,
    )
