"""How a track uses its source: which part, how often, at what pitch and tempo, and with which fades."""

from dataclasses import dataclass
from typing import Any

from bridge.remix.times import Span, span_in
from effects.core.errors import InputError
from effects.core.parameters import Integer, Number, Parameterised, Switch
from effects.music.tempo_map import Tempo, TempoMap
from effects.separation.model import VOCALS

_TIMES = ("from", "to", "length", "end", "fade_in", "fade_out")
_LOOP = Integer(1, 1, 100_000, "").named("loop")


class _Settings(Parameterised):
    transpose_semitones = Number(0, -24, 24, "Its pitch, with its length kept")
    keep_formants = Switch(False, "Transposes a voice without changing its size")
    source_bpm = Number(120, 10, 1000, "Its own tempo, from which it is stretched to the remix's")
    downbeat_s = Number(0, 0, 86400, "Where its first bar begins")


CLIP_KEYS = ("loop", *_Settings.parameters(), *_TIMES, *(f"{each}_s" for each in _TIMES))


@dataclass(frozen=True)
class Clip:
    from_s: float = 0.0
    to_s: float | None = None
    """In the source. None is its end."""
    passes: int | None = 1
    """None goes on until `end_s`, or else until the other tracks end."""
    end_s: float | None = None
    """In the remix."""
    fade_in: Span | None = None
    fade_out: Span | None = None
    transpose_semitones: float = 0.0
    keep_formants: bool = False
    source_bpm: float | None = None


def clip_of(entry: dict[str, Any], start_s: float, tempo_map: TempoMap, stem: str | None) -> Clip:
    given = _Settings(**{key: value for key, value in entry.items() if key in _Settings.parameters()})
    source_bpm = given.source_bpm if "source_bpm" in entry else None
    own_map = TempoMap([Tempo(0.0, source_bpm)], [tempo_map.metre_at(start_s)]) if source_bpm else tempo_map

    def in_source_s(name: str) -> float | None:
        span, is_musical = span_in(entry, name, is_place=True), "bar" in str(entry.get(name)).lower()
        return None if span is None else span.end_s(own_map) + given.downbeat_s * is_musical

    from_s, to_s = in_source_s("from") or 0.0, in_source_s("to")
    if to_s is not None and to_s <= from_s:
        raise InputError(
            f"its part runs from {from_s:g} s to {to_s:g} s of the source. Put `to` after `from`."
        )
    loop = entry.get("loop", False)
    return Clip(
        from_s,
        to_s,
        None if loop is True else 1 if loop is False else _LOOP.check(loop),
        _end_s(entry, start_s, tempo_map),
        span_in(entry, "fade_in", is_place=False),
        span_in(entry, "fade_out", is_place=False),
        given.transpose_semitones,
        given.keep_formants
        if "keep_formants" in entry
        else stem == VOCALS and bool(given.transpose_semitones),
        source_bpm,
    )


def _end_s(entry: dict[str, Any], start_s: float, tempo_map: TempoMap) -> float | None:
    length, end = span_in(entry, "length", is_place=False), span_in(entry, "end", is_place=True)
    if length and end:
        raise InputError("it has both a length and an end. Keep one.")
    end_s = length.end_s(tempo_map, start_s) if length else end.end_s(tempo_map) if end else None
    if end_s is not None and end_s <= start_s:
        raise InputError(f"it starts at {start_s:g} s and ends at {end_s:g} s. Put its end later.")
    return end_s
