"""The words of a chord sheet: chords with their lengths, and the signs between them."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from enum import Enum, auto
from functools import lru_cache
from typing import NamedTuple

from effects.core.errors import InputError
from effects.music.chord_symbols import parse_chord
from effects.music.transposing import is_numeral

RESTS = ("-", "nc", "n.c.", "rest", "r")
_BEATS_RANGE = (1 / 16, 1024)
_LONGEST_WORD = 60

TIMES = r"(?:[x×X*] ?\d{1,9}|\d{1,9} ?(?:[x×X]|(?i:times))|(?i:twice))"
REPEAT_COUNT = rf"(?:[(\[]?(?:(?i:repeat|play) )?{TIMES}[)\]]?|\((?i:repeat)\))"
_SIGN = re.compile(
    rf"""(?P<TIMES>{REPEAT_COUNT.replace(" ", "[ ]")})(?![^\s,;|])
    | (?P<CLOSE>:\|+(?=:)|:\|+\]?|𝄇) | (?P<OPEN>\|*:(?<=\|:)|𝄆) | (?P<BAR>\|+(?:\]|\.(?!\S))?)
    | (?P<ENDING>[\[(]?[1-9](?:\.?,[ ]?[1-9]){{0,8}}\.[\])]?(?![.\d])|\[[1-9](?=\s)
        |(?i:[1-9](?:st|nd|rd|th)[ ](?:ending|time):?))
    | (?P<BASS>(?<=[^\s/][ ])/[A-G][#b♯♭]?(?![^\s|]))
    | (?P<SIMILE>%%?|𝄎|\./\.) | (?P<SLASH>/|\.(?![^\s|])) | (?P<DASH>(?:->|[-–—→>])(?![^\s|]))
    | (?P<BRACKETS>\([^()]*\))
    | (?P<WORD>(?:\([^()|;]*\)|:(?!\|)|[^\s,;|:𝄆𝄇])+)""",
    re.VERBOSE,
)
_SECONDS = re.compile(r"(.+):(\d{1,5}(?:\.\d+)?)s")


class Kind(Enum):
    CHORD = auto()
    NUMERAL = auto()
    REST = auto()
    SLASH = auto()
    DASH = auto()
    SIMILE = auto()
    BAR = auto()
    OPEN = auto()
    CLOSE = auto()
    ENDING = auto()
    TIMES = auto()
    REMARK = auto()
    UNKNOWN = auto()


BAR_LINES = (Kind.BAR, Kind.OPEN, Kind.CLOSE)


class Word(NamedTuple):
    kind: Kind
    text: str
    """Without its length."""
    beats: float | None = None
    """Quarter notes."""
    length_s: float | None = None

    @property
    def is_chord(self) -> bool:
        return self.kind in (Kind.CHORD, Kind.NUMERAL, Kind.REST)

    @property
    def has_length(self) -> bool:
        return self.beats is not None or self.length_s is not None


def split_length(word: str, beats: float) -> tuple[str, float]:
    """Part "Am:3/2" into its name and its beats, which are `beats` if it gives none."""
    symbol, colon, length = word.partition(":")
    if colon:
        numerator, slash, denominator = length.partition("/")
        try:
            beats = float(numerator) / (float(denominator) if slash else 1)
        except (ValueError, ZeroDivisionError):
            beats = math.nan
    if not _BEATS_RANGE[0] <= beats <= _BEATS_RANGE[1]:
        raise InputError(f"the length in {word!r} must be from 1/16 to 1024 beats, as in Am:2 or G:1.5.")
    return symbol, beats


@lru_cache(maxsize=1024)
def lettered_chord(text: str) -> Word:
    """A chord or a rest, with any length in beats. Raises what is wrong with any other word."""
    symbol, beats = split_length(text, 1)
    kind = Kind.REST if symbol.lower() in RESTS else Kind.CHORD
    if kind is Kind.CHORD:
        parse_chord(symbol)
    return Word(kind, symbol, beats if ":" in text else None)


def times_in(text: str) -> int:
    """The 3 of "(x3)"."""
    count = int(found[0]) if (found := re.search(r"\d+", text)) else 2
    if not count:
        raise InputError(f"{text!r} would play nothing. Write x2 or more, or take the chords out.")
    return count


def words_of(line: str) -> list[Word]:
    parted = re.sub(r"(?=\([x×X]\d+\))", " ", re.sub(r":\|+:", ":| |:", line))
    return list(_words(parted))


def _words(text: str) -> Iterator[Word]:
    found = list(_SIGN.finditer(text))
    chord = ""
    for sign, after in zip(found, [*found[1:], None], strict=False):
        if sign.lastgroup == "WORD":
            yield from (words := _chords_in(sign[0]))
            chord = re.sub("/[A-G].?$", "", words[-1].text)
        elif sign.lastgroup == "BASS":  # only the bass moves, as in Am /G
            yield _chord(chord + sign[0])
        elif sign.lastgroup != "BRACKETS":
            yield Word(Kind[sign.lastgroup or ""], sign[0])
        elif _is_remark(inner := list(_words(sign[0][1:-1]))):
            yield Word(Kind.REMARK, sign[0])
        elif after and after.lastgroup == "TIMES":
            yield from (Word(Kind.OPEN, "("), *inner, Word(Kind.CLOSE, ")"))
        else:
            yield from inner


def _is_remark(words: list[Word]) -> bool:
    """Such as (let ring) or (2 bars), but neither (G) nor (Gmja7)."""
    unknown = [word.text for word in words if word.kind is Kind.UNKNOWN]
    is_mostly_chords = 2 * sum(word.kind is Kind.CHORD for word in words) > len(words)
    return bool(unknown) and not is_mostly_chords and not any(map(looks_like_a_chord, unknown))


@lru_cache(maxsize=4096)
def _chords_in(text: str) -> tuple[Word, ...]:
    """One word may be several, as C/// and I-V-vi-IV are."""
    if len(text) > _LONGEST_WORD * 4:
        return (Word(Kind.UNKNOWN, text),)
    whole = _chord(text)
    parts = [part for part in re.split(r"(/{2,}|/$|-{2,})|[-–—]", text) if part]
    # 2-7 is a minor seventh, but 1-4-5 is three chords.
    is_a_run = re.fullmatch(r"[^-]+-[1-6]|[^-]+(-[^-]+){2,}", text) and whole.kind is Kind.NUMERAL
    if len(parts) > 1 and (is_a_run or not whole.is_chord):
        words: list[Word] = []
        for part in parts:
            sign = Word(Kind.SLASH if part[0] == "/" else Kind.DASH, part[0])
            words += [_chord(part)] if part.strip("/-") else [sign] * len(part)
        if all(word.kind is not Kind.UNKNOWN for word in words):
            return tuple(words)
    return (whole,)


def _chord(text: str) -> Word:
    if in_seconds := _SECONDS.fullmatch(text):
        word = _chord(in_seconds[1])
        if word.is_chord and not word.has_length and float(in_seconds[2]):
            return word._replace(length_s=float(in_seconds[2]))
    bare = text.rstrip("*")  # a footnote's mark
    if bare.upper() in ("N.C", "N/C"):
        return Word(Kind.REST, bare)
    if len(bare) <= _LONGEST_WORD:
        with suppress(InputError):
            return lettered_chord(bare)
        with suppress(InputError):
            symbol, beats = split_length(bare, 1)
            if is_numeral(symbol):
                return Word(Kind.NUMERAL, symbol, beats if ":" in bare else None)
    return Word(Kind.UNKNOWN, text)


_MISTYPED = re.compile(
    r"""[A-Ha-h]\S{0,7}[\d#♯♭]\S* | (?:Do|Re|Mi|Fa|Sol|La|Si)\S{0,4}[\d#]\S*  # Cmja7
    | [A-H][b]?m?/\S* | \S{1,4}/[A-H][b#]? | [A-H]b?m?:\S+                    # C/X
    | [BCDFG][b-df-hj-np-tv-xzA-Z] | [BCDFG][b-df-hj-np-tv-xz]{2,4}           # Gn, Fmj
    | [BCDFG]b?(?:m[a-z]{0,5})? | [A-G]b?(?:maj|min|sus|dim)[a-z]{1,2} | [A-G]b?add
    | [AE][bjmnx]{1,3} | [A-G]b?(?:m[aij]{2}|m[ai][jn].|su|s[su]{2}.?|dmi|dimm|agu|augg)
    | [I-Z][b#]?(?:m|m?[5679]|maj\d*|min\d*|dim7?|sus\d?)?  # Xm
    | [b#]?(?:[IV]{2,}|[iv]{3,}|[IViv]+\d|[089]|[1-7][b#m/])\S{0,4}           # VIII
    """,
    re.VERBOSE,
)
_WORDS_THAT_LOOK_SO = ("An", "Ann", "Cmon", "Dr", "I", "Im", "Mm", "O", "Om", "U", "Um")


def looks_like_a_chord(text: str) -> bool:
    """Of a word that is none: whether it is more like a mistyped chord than like a word of a lyric."""
    bare = text.strip("()[].!?")
    return bare not in _WORDS_THAT_LOOK_SO and bool(_MISTYPED.fullmatch(bare))
