"""The lines of a chord sheet that state its key, tempo, metre, capo and the like."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass, replace

from effects.core.errors import InputError
from effects.music.key import Key, parse_key
from effects.music.notes import plain_accidentals
from effects.music.sheet_words import words_of
from effects.music.tempo_map import check_bpm, parse_metre
from effects.music.transposing import ROMAN

MOST_CENTS = 100
_LATEST_START_S = 86_400
_NUMBER = r"\d{1,6}(?:[.,]\d+)?"
_KEY = r"(?-i:[A-G])[#b♯♭]? ?(?:major|minor|maj|min|m)?(?=$|[\s,;|])(?! [a-z]+(?![a-z]*(?::| ?\d)))"
_REMARK = r"\([^()]*\)"
_STEP = r"(?:a[ ]|one[ ])?(?:half|1/2|whole)[ -]step"
# Most names are words of lyrics too, so they need a colon, or a value that leaves no doubt.
_NAME = re.compile(
    rf"""(?<![^\s,;|])(?:
    (?P<key>key(?:\ change)?\ ?[:=]|key(?:\ of|\ change\ to)?\ (?={_KEY.replace(" ", "[ ]")}))
    | (?P<tempo>(?:tempo|bpm)(?:\ ?[:=]|\ (?=\d))|(?=[♩♪]\.?\ ?=|{_NUMBER}\ ?bpm\b))
    | (?P<time>(?:time(?:\ sig(?:nature)?)?|met(?:re|er))(?:\ ?[:=]|\ (?=\d+/\d)))
    | (?P<capo>capo(?:\ ?[:=]|(?=\ ?-?\ ?\d|\ (?:on|at|fret|off|none|[IVX]+)\b))|(?=no\ capo\b))
    | (?P<tuning>tuning\ ?[:=]|(?=standard\ tuning)
        |(?=(?:tuned?\ down\ {_STEP}|(?:tuned?\ )?{_STEP}\ down)(?:$|[,;.])))
    | (?P<transpose>transpose\ ?[:=]) | (?P<start>start\ ?[:=](?=\ ?-?\d))
    | (?P<loop>loop\ ?[:=](?=\ ?(?:yes|no)\b))
    )""",
    re.VERBOSE | re.IGNORECASE,
)
_USUAL_METRE = re.compile(r"([2-7]/4|(?:3|5|6|7|9|12)/8|2/2)(?: time)?")
_BEFORE_MORE = {
    "key": r"[A-G][#b♯♭]? ?(?:major|minor|maj|min|m)?",
    "tempo": rf"(?:\S+ ?= ?)?{_NUMBER}(?: ?(?i:bpm))?",
    "time": r"\d+/\d+",
    "capo": r"\d+",
    "transpose": r"[+-]?\d+",
}
"""The values after which a line may go on."""
_TEMPO = re.compile(
    rf"(?:(?P<note>♩\.?|♪|1/[248]|3/8) ?= ?|[a-z~≈., (]*)(?P<count>{_NUMBER}) ?(?:bpm)?\)?", re.IGNORECASE
)
_QUARTERS = {"♩": 1, "♩.": 1.5, "♪": 0.5, "1/2": 2, "1/4": 1, "1/8": 0.5, "3/8": 1.5}
_LOWERED_GUITARS = {-1: r"half|1/2|^eb( standard|$| ?ab)|^d# ?g#", -2: r"whole|full|^d( standard| ?g ?c)"}


@dataclass(frozen=True)
class Settings:
    """What holds at one place in a sheet."""

    metre: tuple[int, int]
    key: Key | None = None
    bpm: float | None = None
    names_its_note: bool = False
    """Whether the tempo said what it counts, as in 3/8 = 60."""
    capo: int = 0
    transpose: int = 0
    strings_semitones: int = 0
    tuning_cents: float = 0.0
    first_bar_s: float | None = None
    loops: bool = True

    @property
    def semitones(self) -> int:
        """From what is written to what sounds."""
        return self.capo + self.transpose + self.strings_semitones

    @property
    def beat_quarters(self) -> float:
        return 4 / self.metre[1]

    @property
    def bar_quarters(self) -> float:
        return self.metre[0] * self.beat_quarters


def stated_in(line: str) -> tuple[list[tuple[str, str]], str]:
    """The names and values that a line begins with, as in "Key: G, Capo 2 | G | C |"; and the rest of it."""
    is_bracketed = line[:1] + line[-1:] in ("()", "[]")
    # Of a remark in brackets only a capo counts.
    stated = _statements(re.sub(r"(?i)\((capo[^()]*)\)", r"\1", line[1:-1].strip() if is_bracketed else line))
    if not stated:
        return [], line
    name, value = stated[-1]
    found = re.fullmatch(rf"({_BEFORE_MORE.get(name, '(?!)')})(?:[,;]? |(?=\|))(.+)", value)
    if found and not re.fullmatch(_REMARK, found[2]) and any(word.is_chord for word in words_of(found[2])):
        return [*stated[:-1], (name, found[1])], found[2]
    return [*stated[:-1], (name, re.sub(f" {_REMARK}$", "", value.strip(" |")))], ""


def _statements(line: str) -> list[tuple[str, str]]:
    if found := _USUAL_METRE.fullmatch(line):
        return [("time", found[1])]
    names: list[re.Match[str]] = []
    for name in _NAME.finditer(line):
        # In "Tempo: 96 bpm" the value is no second statement.
        if name[0] or not names or name.lastgroup != names[-1].lastgroup:
            names.append(name)
    if not names or names[0].start():
        return []
    ends = [*(name.start() for name in names[1:]), len(line)]
    return [
        (name.lastgroup or "", line[name.end() : end].lstrip().rstrip(" ,;" if end == len(line) else " ,;|-"))
        for name, end in zip(names, ends, strict=True)
    ]


def changed(settings: Settings, name: str, value: str) -> tuple[Settings, str]:
    """The settings after that statement, and any warning."""
    match name:
        case "key":
            return replace(settings, key=parse_key(value)), ""
        case "tempo":
            return _with_tempo(settings, value)
        case "time":
            return replace(settings, metre=_metre(value)), ""
        case "capo":
            return replace(settings, capo=_fret(value)), ""
        case "transpose":
            if not re.fullmatch(r"[+-]?\d\d?", value):
                raise InputError(f"{value!r} is no number of semitones. Write such as Transpose: -2.")
            return replace(settings, transpose=int(value)), ""
        case "tuning":
            return _with_tuning(settings, value)
        case "start":
            found = re.fullmatch(rf"(?:(\d{{1,4}}):)?({_NUMBER}) ?s?", value)
            if not found or (at_s := 60 * int(found[1] or 0) + _number(found[2])) > _LATEST_START_S:
                raise InputError(f"{value!r} is no time for the first bar. Write such as Start: 1.25 s.")
            return replace(settings, first_bar_s=at_s), ""
    if value.lower() not in ("yes", "no"):
        raise InputError(f"Loop must be yes or no, not {value!r}.")
    return replace(settings, loops=value.lower() == "yes"), ""


def _number(text: str) -> float:
    return float(text.replace(",", "."))


def _metre(value: str) -> tuple[int, int]:
    with suppress(InputError):
        return parse_metre({"c": "4/4", "common": "4/4", "cut": "2/2"}.get(value.lower(), value))
    raise InputError(f"{value!r} is not a metre. Write one such as Time: 3/4 or Time: 6/8.")


def _with_tempo(settings: Settings, value: str) -> tuple[Settings, str]:
    if found := _TEMPO.fullmatch(value):
        bpm = check_bpm(_number(found["count"]) * _QUARTERS.get(found["note"], 1))
        return replace(settings, bpm=bpm, names_its_note=bool(found["note"])), ""
    if re.fullmatch(r"\D+", value) and "|" not in value:
        return settings, f"the tempo {value!r} is passed over. Give a number, as in Tempo: 96."
    raise InputError(f"{value!r} is not a tempo. Write one such as Tempo: 96.")


def _fret(value: str) -> int:
    if re.fullmatch(r"no capo|no|none|off|-", value, re.IGNORECASE):
        return 0
    fret = re.sub(r"(?i)\([^()]*\)$|\b(on|at|the|fret)\b|(?<=\d)(st|nd|rd|th)|^- |[ .]", "", value)
    frets = (*ROMAN, "VIII", "IX", "X", "XI", "XII")
    if fret.upper() in frets:
        return frets.index(fret.upper()) + 1
    if not re.fullmatch(r"1?\d", fret):
        raise InputError(f"{value!r} is not a fret for a capo. Write such as Capo 2, on a line of its own.")
    return int(fret)


def _with_tuning(settings: Settings, value: str) -> tuple[Settings, str]:
    """That of a recording, or of a guitar's strings."""
    text = plain_accidentals(value).lower().replace("−", "-")
    if found := re.fullmatch(rf"(?:a4? ?= ?)?([+-]?{_NUMBER}) ?(cents?|hz)", text):
        number = _number(found[1])
        cents = number if found[2] != "hz" else 1200 * math.log2(max(number, 1) / 440)
        if abs(cents) > MOST_CENTS:
            raise InputError(f"the tuning must be within {MOST_CENTS} cents of A = 440 Hz, not {value!r}.")
        is_second = settings.tuning_cents not in (0, cents)
        warning = "a song has one tuning, so this one holds throughout." if is_second else ""
        return replace(settings, tuning_cents=cents), warning
    for semitones, pattern in _LOWERED_GUITARS.items():
        if re.search(pattern, text) and "up" not in text:
            return replace(settings, strings_semitones=semitones), ""
    if re.match(
        r"standard|e standard|drop d$|[ed]adgbe|gcea", re.sub(r"\b([a-g])[ ,-]+(?=[a-g]\b)", r"\1", text)
    ):
        return settings, ""
    return settings, f"the tuning {value!r} is passed over. To move the chords, write such as Transpose: -1."
