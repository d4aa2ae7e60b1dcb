"""Lengths as musicians name them: "1/8 dotted", "1/4 triplet", "2 beats", "1 bar"."""

import re
from functools import lru_cache

from effects.core.errors import InputError
from effects.music.tempo_map import bar_beats

EXAMPLES = '"1/8 dotted", "1/4 triplet" or "1 bar"'
_STRETCHES = {"dotted": 1.5, "triplet": 2 / 3}
_SHORT_FORMS = {".": "dotted", "d": "dotted", "t": "triplet"}
_MEANT = re.compile(r"/|bar|beat|dotted|triplet", re.IGNORECASE)
_WRITTEN = re.compile(
    r"""(?:(?P<before>dotted|triplet)\ )?
    (?P<count>[0-9]{1,4}(?:\.[0-9]{1,6})?) (?:\ ?/\ ?(?P<parts>[0-9]{1,3}))?
    \ ?(?P<unit>bar|beat|note)?s?
    \ ?(?P<after>dotted|triplet|[.dt])?""",
    re.VERBOSE,
)


def is_meant_as_note_value(text: str) -> bool:
    return _MEANT.search(text) is not None


@lru_cache(256)
def note_value_beats(text: str, metre: tuple[int, int]) -> float:
    """In quarter notes. A "beat" is the metre's, so an eighth in 6/8."""
    found = _WRITTEN.fullmatch(" ".join(text.lower().split()))
    if not (found and (found["parts"] or found["unit"])) or (found["before"] and found["after"]):
        raise InputError(f"{text!r} is not a note value. Write one such as {EXAMPLES}.")
    count, parts = float(found["count"]), int(found["parts"] or 1)
    if not (count and parts):
        raise InputError(f"the note value {text!r} has no length. Write one such as {EXAMPLES}.")
    unit_beats = {"bar": bar_beats(metre), "beat": 4 / metre[1]}.get(found["unit"], 4)
    stretch = found["before"] or _SHORT_FORMS.get(found["after"], found["after"])
    return count / parts * unit_beats * _STRETCHES.get(stretch, 1)
