"""Tells a chord sheet's lines apart: chords, lyrics, headings and settings."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from enum import Enum, auto

from effects.core.errors import InputError
from effects.music.notes import SYLLABLES
from effects.music.sheet_settings import stated_in
from effects.music.sheet_words import (
    REPEAT_COUNT,
    Kind,
    Word,
    lettered_chord,
    looks_like_a_chord,
    times_in,
    words_of,
)

_LONGEST_LINE = 20_000
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\xad"))
_COMMENT = re.compile(r"^#(?![1-7IViv]+(?![a-z]{4})(?:\b|m|dim|[°o]))|^//(?! ?/)|\s#(?=\s|$)")
_SITE_TAGS = re.compile(r"\[/?(?:ch|tab)\]")
_NOT_PLAYED = re.compile(
    r"""(?i:title|subtitle|artist|album|author|by|composer|words|music|year|genre|difficulty|duration
        |strum(?:ming)?(?:\ pattern)?|chords(?:\ used)?|note|ccli)\ ?:.*
    | (?:[A-Ga-g][#b]?\ ?[|:]?|\|)[^ ]*--[-\d|hpbrsvx/\\~^().*<> ]*(?:x\d+)?   # tablature
    | (?:\S+\ ?[-:=]?\ [(\[]?(?:[xX\d][ -]?){5}[xX\d][)\]]?(?<=[xX0][xX\d]|[xX\d]{2}|[-)\]].|.[)\]])\ ?)
    | [-=_*~]{3,}""",
    re.VERBOSE,
)
_SECTION = (
    r"(?i:(?:(?:pre|post)[- ]?|final |last |guitar |piano )?"
    r"(?:intro|verse|chorus|refrain|bridge|solo|interlude|instrumental|break|outro|ending|coda|tag|hook|riff"
    r"|turnaround|vamp)(?: ?\d\d?(?=$|[:)\]]| \(?[x×]\d))?)"
)
_HEADINGS = (
    re.compile(rf"\[(?P<name>[^\[\]]+?)(?: (?P<times>{REPEAT_COUNT}))?\]:?(?P<rest>.*)"),
    re.compile(rf"(?P<name>[^\W\d_][\w' -]{{0,30}}?)(?: (?P<times>{REPEAT_COUNT}))? ?:(?P<rest>$|[ |].*)"),
    re.compile(rf"[(*]*(?i:repeat )?(?P<name>{_SECTION})(?: (?P<times>{REPEAT_COUNT}))?[)*]*(?P<rest>$| .*)"),
)
_JUMP = re.compile(
    r"(?i)(?:^|[\s(\[|])(?:D\. ?[CS]\.|(?:D[CS] )?al (?:coda|fine)\b|da capo|dal segno|to coda)"
)
_TEMPO_IN_THE_MARGIN = re.compile(r"(?i)(?<!bpm\) )(?<!bpm\))\(([\d.]+ ?bpm)\)$")
_DIRECTIVE = re.compile(r"\{\s*([\w-]+)\s*:?\s*([^{}]*?)\s*\}")
_SECTION_DIRECTIVES = {"soc": "chorus", "sov": "verse", "sob": "bridge"}
_UNPLAYED_BLOCK = re.compile(r"sot|start_of_(?:tab|abc|ly|svg|textblock)")
_IN_BRACKETS = re.compile(r"\[([^\[\]]*)\]")
_SYLLABLE = re.compile(rf"(?:{'|'.join(SYLLABLES)})(?!ug|dd|lt|m?$(?<=^dom))", re.IGNORECASE)
_ALSO_WORDS = re.compile(r"(?i:a|am|ami|amin|ab|e|em|eb|h+m|[a-h]o|i|vi|r|rest)")


class Role(Enum):
    BLANK = auto()
    CHORDS = auto()
    LYRIC = auto()
    HEADING = auto()
    SETTING = auto()


@dataclass
class Line:
    number: int
    role: Role
    text: str = ""
    """Of a heading or a setting, its name in lower case. A heading with none only ends a section."""
    value: str = ""
    words: list[Word] = field(default_factory=list)
    times: int = 1
    has_lyric: bool = False
    is_pickup: bool = False
    may_be_lyric: bool = False
    """Each of its chords is a word too, as in "La la la"."""


@contextmanager
def at_line(number: int) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"line {number}: {error}") from None


def read_lines(text: str) -> tuple[list[Line], list[str]]:
    """The lines that matter, and warnings."""
    reader = _LineReader()
    for number, line in enumerate(text.splitlines(), 1):
        with at_line(number):
            reader.read(number, " ".join(line.translate(_INVISIBLE).split()))
    reader.finish()
    return reader.lines, reader.warnings


class _LineReader:
    def __init__(self) -> None:
        self.lines: list[Line] = []
        self.warnings: list[str] = []
        self._number = 0
        self._unplayed_from = 0

    def read(self, number: int, text: str) -> None:
        self._number = number
        if len(text) > _LONGEST_LINE:
            raise InputError("this is too long for a line of a chord sheet. Break it into several.")
        if self._unplayed_from:
            if re.match(r"(?i)\{ ?(eot|end_of_)", text):
                self._unplayed_from = 0
        elif not text:
            self._add(Role.BLANK)
        elif text.startswith("{") and _DIRECTIVE.match(text):
            for name, value in _DIRECTIVE.findall(text):
                self._directive(name.lower(), value)
            self._content(_DIRECTIVE.sub("", text).strip())
        else:
            self._content(_SITE_TAGS.sub("", _COMMENT.split(text)[0]).strip())

    def finish(self) -> None:
        """A line that may be either is chords if it is written as the sheet's other chords are."""
        if self._unplayed_from:
            raise InputError(f"line {self._unplayed_from}: this block never ends. Add its {{end_of_...}}.")
        played = [line for line in self.lines if line.role is Role.CHORDS]
        usual = {notation for line in played if not line.may_be_lyric for notation in _notations(line.words)}
        for line in played:
            notations = _notations(line.words)
            if not usual and len(notations) == 1:
                usual = notations
            if line.may_be_lyric and not (len(notations) == 1 and notations <= usual):
                line.role = Role.LYRIC
                self._warn_of_lyric(line.number, line.text)

    def _add(self, role: Role, text: str = "", value: str = "") -> Line:
        self.lines.append(Line(self._number, role, text, value))
        return self.lines[-1]

    def _directive(self, name: str, value: str) -> None:
        """ChordPro's. Most are about how the page looks."""
        if name == "meta":
            name, _, value = value.partition(" ")
        if name in ("key", "tempo", "time", "capo", "transpose"):
            self._add(Role.SETTING, name, value)
        elif _UNPLAYED_BLOCK.fullmatch(name):
            self._unplayed_from = self._number
        elif name in _SECTION_DIRECTIVES or name.startswith("start_of_"):
            self._add(Role.HEADING, _SECTION_DIRECTIVES.get(name, name.removeprefix("start_of_")))
        elif name in ("eoc", "eov", "eob") or name.startswith("end_of_"):
            self._add(Role.HEADING)
        elif name == "chorus":
            self._add(Role.HEADING, name)
            self._add(Role.HEADING)
        elif name in ("c", "ci", "cb") or name.startswith("comment"):
            heading = _HEADINGS[-1].fullmatch(value.rstrip(":"))
            if (
                (heading and re.fullmatch(f"(?: {REPEAT_COUNT})?", heading["rest"]))
                or re.fullmatch(REPEAT_COUNT, value)
                or re.match(r"(?i)capo \d+$", value)
            ):
                self._content(value)
        elif name in ("new_song", "ns") and any(line.role is Role.CHORDS for line in self.lines):
            raise InputError("a second song begins here. Give each song a file of its own.")

    def _content(self, text: str) -> None:
        if not text or (len(text) < 400 and _NOT_PLAYED.fullmatch(text)):
            return
        if stated := stated_in(text):
            for name, value in stated:
                self._add(Role.SETTING, name, value)
        elif jump := _JUMP.search(text):
            raise InputError(f"{jump[0].strip(' ([|')!r} cannot be followed. Name the section to play again.")
        elif margin := _TEMPO_IN_THE_MARGIN.search(text):
            self._add(Role.SETTING, "tempo", margin[1])
            self._content(text[: margin.start()].strip())
        elif not self._heading(text):
            self._chords_or_lyric(text)

    def _heading(self, text: str) -> bool:
        for pattern in _HEADINGS:
            found = pattern.fullmatch(text)
            if found and _is_heading(found, is_marked=pattern is not _HEADINGS[-1]):
                break
        else:
            return False
        name, rest, times = found["name"].lower(), found["rest"].strip(), found["times"]
        if re.fullmatch(REPEAT_COUNT, rest):
            rest, times = "", rest
        name = " ".join(name.removeprefix("repeat ").rstrip(":").replace("-", " ").split())
        self._add(Role.HEADING, name).times = times_in(times) if times else 1
        if stated := stated_in(rest):
            for setting, value in stated:
                self._add(Role.SETTING, setting, value)
        elif rest:
            self._chords_or_lyric(rest)
            self.lines[-1].is_pickup = name == "pickup"
        return True

    def _chords_or_lyric(self, text: str) -> None:
        outside = words_of(_IN_BRACKETS.sub(" ", text))
        if _IN_BRACKETS.search(re.sub(rf"{REPEAT_COUNT}|\[[1-9]\.\]", "", text)):
            has_lyric = any(word.kind is Kind.UNKNOWN or _is_also_a_word(word) for word in outside)
            line = self._add(Role.CHORDS, text)
            line.words, line.has_lyric = _bracketed(text, has_lyric=has_lyric), has_lyric
            return
        words = _with_endings([word for word in words_of(text) if word.kind is not Kind.REMARK])
        if any(word.kind is Kind.UNKNOWN for word in words):
            self._lyric(text, words)
        elif words:
            line = self._add(Role.CHORDS, text)
            line.words, line.may_be_lyric = words, _may_be_lyric(words)
            if not line.may_be_lyric and {Kind.CHORD, Kind.NUMERAL} <= {word.kind for word in words}:
                numeral = next(word.text for word in words if word.kind is Kind.NUMERAL)
                raise InputError(
                    f"{numeral!r} stands among lettered chords. Write a line in letters or in numerals, "
                    "a length as in C:2, and a repeat as x2."
                )

    def _lyric(self, text: str, words: list[Word]) -> None:
        """Unless it is a line of chords with a mistake in it."""
        unknown = [word for word in words if word.kind is Kind.UNKNOWN]
        mistyped = [word for word in unknown if looks_like_a_chord(word.text)]
        chords = [word for word in words if word.is_chord]
        telling = mistyped + [
            word for word in chords if not _is_also_a_word(word) and not word.text.isdigit()
        ]
        likely = chords + mistyped
        others = len(unknown) - len(mistyped)
        is_barred = any(word.kind in (Kind.BAR, Kind.OPEN, Kind.CLOSE) for word in words)
        begins_so = words[0] in likely and (len(likely) == others or (words[1:2] and words[1] in telling))
        if (is_barred and len(likely) >= others) or (telling and (len(likely) > others or begins_so)):
            _refuse((mistyped or unknown)[0].text, "If the line is not chords, begin it with #.")
        is_under_chords = bool(self.lines) and self.lines[-1].role is Role.CHORDS
        is_chord_shaped = all(word.is_chord or re.fullmatch(r"[A-H]\w{0,4}", word.text) for word in words)
        if telling or len(chords) > others or (is_chord_shaped and not is_under_chords):
            self._warn_of_lyric(self._number, text)
        line = self._add(Role.LYRIC, text)
        if words[-1].kind is Kind.TIMES and re.search(r"\d ?[x×X]|[x×X] ?\d|\)$", words[-1].text):
            line.times = times_in(words[-1].text)

    def _warn_of_lyric(self, number: int, text: str) -> None:
        self.warnings.append(
            f"line {number}: {text[:40]!r} is read as words, and not played. "
            "If it is chords, check them and put them between bar lines."
        )


def _refuse(text: str, remedy: str = "") -> None:
    try:
        lettered_chord(text[:200])
    except InputError as error:
        raise InputError(f"{error} {remedy}".strip()) from None
    raise InputError(f"{text!r} is too long for a chord. {remedy}".strip())


def _is_heading(found: re.Match[str], *, is_marked: bool) -> bool:
    """is_marked: by brackets or a colon."""
    name, rest = found["name"], found["rest"].strip()
    after = words_of(rest)
    is_all_known = all(word.kind is not Kind.UNKNOWN for word in after)
    if not is_marked:  # "Break my fall" is a lyric
        return is_all_known and not (after and _may_be_lyric(after))
    if re.match(_SECTION, name):
        return True
    words = words_of(name)
    if found[0].startswith("["):
        if name.startswith("*") or re.match(r"[^\s:]", found["rest"]):  # it marks a syllable
            return False
        is_chords = all(word.kind is not Kind.UNKNOWN or looks_like_a_chord(word.text) for word in words)
        return not is_chords and (len(name) > 4 or (not rest and not re.match("[A-H]", name)))
    if len(words) == 1 and (words[0].is_chord or looks_like_a_chord(name)):
        return name in "ABCDEF" and rest[:1] in ("", "|")  # a rehearsal letter
    is_chords = any(word.is_chord and not _is_also_a_word(word) for word in after)
    return len(words) <= 3 and not words[0].is_chord and (is_chords or not rest)


def _bracketed(text: str, *, has_lyric: bool) -> list[Word]:
    """The chords of a ChordPro line. Of a lyric only the bar lines count, and an x2 at its end."""
    words: list[Word] = []
    for index, part in enumerate(parts := _IN_BRACKETS.split(text)):
        if index % 2:
            words += [] if part.startswith("*") else words_of(part)
        elif not has_lyric:
            words += words_of(part)
        else:
            if re.search(r"\[[A-H]|(?<!\S)[A-H]\S*\]", part):
                raise InputError("a chord lacks one of its square brackets. Write it as in [Am].")
            signs = words_of(re.sub(r"[()]", " ", part))
            words += [word for word in signs if word.kind in (Kind.BAR, Kind.OPEN, Kind.CLOSE)]
            if index == len(parts) - 1:
                words += [
                    word
                    for word in signs[-1:]
                    if word.kind is Kind.TIMES and "x" in word.text.lower().replace("×", "x")
                ]
    for word in words:
        if word.kind is Kind.UNKNOWN:
            _refuse(word.text, "Begin a remark in square brackets with *.")
    return [word for word in words if word.kind is not Kind.REMARK]


def _with_endings(words: list[Word]) -> list[Word]:
    """Among lettered chords, the numbers of |1 and :|2 need no full stop."""
    if not any(word.kind is Kind.CHORD for word in words):
        return words
    return [
        Word(Kind.ENDING, word.text)
        if index and words[index - 1].kind in (Kind.BAR, Kind.CLOSE) and word.text in ("1", "2", "3", "4")
        else word
        for index, word in enumerate(words)
    ]


def _is_also_a_word(word: Word) -> bool:
    is_spelt_so = _ALSO_WORDS.fullmatch(word.text) or (word.text.isalpha() and _SYLLABLE.match(word.text))
    return word.is_chord and not word.has_length and bool(is_spelt_so)


def _may_be_lyric(words: list[Word]) -> bool:
    chords = [word for word in words if word.is_chord]
    if any(word.kind in (Kind.BAR, Kind.OPEN, Kind.CLOSE, Kind.SLASH, Kind.SIMILE) for word in words):
        return False
    if all(word.text in ("A", "Am", "Ab", "E", "Em", "Eb") for word in chords):
        return False
    return all(_is_also_a_word(word) or (word.text.isdigit() and not word.has_length) for word in chords)


def _notations(words: list[Word]) -> set[str]:
    return {_notation(word) for word in words if word.kind in (Kind.CHORD, Kind.NUMERAL)}


def _notation(word: Word) -> str:
    if word.kind is Kind.NUMERAL:
        return "Nashville" if word.text.lstrip("b#♭♯")[0].isdigit() else "Roman"
    if _SYLLABLE.match(word.text):
        return "Do" if word.text[0].isupper() else "do"
    if re.fullmatch(r"(?i:[a-h]o|hm)", word.text):
        return "a word"
    return "C" if word.text[0].isupper() else "c"
