"""Tells a chord sheet's lines apart: chords, lyrics, headings and settings."""

import re
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from enum import Enum, auto

from effects.core.errors import InputError, at
from effects.music.sheet import lyrics
from effects.music.sheet.settings import stated_in
from effects.music.sheet.words import REPEAT_COUNT, Kind, Word, looks_like_a_chord, times_in, words_of

_LONGEST_LINE = 20_000
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\xad"))
# A # may begin a numeral too, as in #iv°.
_COMMENT = re.compile(r"^#(?![1-7IViv]{1,3}(?:\b|m|dim|o\b))|^//(?! ?/)|\s#(?=\s|$)")
_SITE_TAGS = re.compile(r"\[/?(?:ch|tab)\]")
_NOT_PLAYED = re.compile(
    r"""(?i:title|subtitle|artist|album|author|by|composer|words|year|genre|difficulty|duration|ccli
        |original\ key|strum(?:ming)?(?:\ pattern)?|chords(?:\ used)?)\ ?:.*
    | (?=.*--)(?:[A-Ga-g][#b]?\ ?[|:]|[A-Ga-g](?=--)|\|)[-\d|hpbrsvx/\\~^().*<>]{6,}(?:\ .*)?  # tablature
    | (?:[A-H]\S*\ ?[-:=]?\ [(\[]?(?:[xX\d][ -]?){5}[xX\d][)\]]?\ ?)+                          # fingerings
    | [-=_*~]{3,}""",
    re.VERBOSE,
)
_SECTION = (
    r"(?i:(?:(?:pre|post)[- ]?|final |last |guitar |piano )?"
    r"(?:intro|verse|chorus|refrain|bridge|solo|interlude|instrumental|break|outro|ending|coda|tag|hook|riff"
    r"|turnaround|vamp)(?: ?\d\d?(?=$|[:)\]]| [(A-Za-z×]))?)"
)
_OTHER_SECTION = re.compile(r"(?i)(?:pickup|part|section|end|middle|drop|build|fill|[a-f])\b")
_TIMES = f"(?: (?P<times>{REPEAT_COUNT}))?"
_BRACKETED_HEADING = re.compile(rf"\[(?P<name>[^\[\]]{{1,60}}?){_TIMES}\]:?(?P<rest>.*)")
_COLON_HEADING = re.compile(rf"(?P<name>[^\W\d_][\w' -]{{0,30}}?){_TIMES} ?:(?P<rest>$|[ |].*)")
_BARE_HEADING = re.compile(rf"[(*]*(?P<name>(?i:repeat )?{_SECTION}){_TIMES}[)*]*(?P<rest>$| .*)")
_JUMP = re.compile(r"(?:^|[\s(\[|])(D\. ?[CS]\.(?=$|[)\]]| al )|(?i:al (?:coda|fine)\W*$|to coda|dal segno))")
_INSTRUCTION = re.compile(
    r"(?i)^\W*(?:repeat\b|temp\w* ?:|in \d+/\d)|\b(?:capo|bpm|tuning|tuned? down|\d (?:bars?|beats?))\b"
)
_TEMPO_IN_THE_MARGIN = re.compile(r"(?i)\(([\d.]+ ?bpm)\)$")
_DIRECTIVE = re.compile(r"\{ ?([\w-]++) ?:? ?([^{}]*+)\}")
_SECTION_DIRECTIVES = {"soc": "chorus", "sov": "verse", "sob": "bridge"}
_UNPLAYED_BLOCK = re.compile(r"sot|start_of_(?:tab|abc|ly|svg|textblock)")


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


def at_line(number: int) -> AbstractContextManager[None]:
    return at(f"line {number}")


def read_lines(text: str) -> tuple[list[Line], list[str]]:
    """The lines that matter, and warnings."""
    reader = _LineReader()
    for number, line in enumerate(text.splitlines(), 1):
        with at_line(number):
            reader.read(number, " ".join(line.translate(_INVISIBLE).split()))
    reader.finish()
    return reader.lines, [f"line {number}: {text}" for number, text in sorted(reader.warnings)]


class _LineReader:
    def __init__(self) -> None:
        self.lines: list[Line] = []
        self.warnings: list[tuple[int, str]] = []
        self._number = 0
        self._unplayed_from = 0
        self._comment_heading: Line | None = None

    def read(self, number: int, text: str) -> None:
        self._number = number
        if len(text) > _LONGEST_LINE:
            raise InputError("this is too long for a line of a chord sheet. Break it into several.")
        if self._unplayed_from:
            if re.match(r"(?i)\{ ?(eot|end_of_)", text):
                self._unplayed_from = 0
        elif not text:
            self._add(Role.BLANK)
        elif _DIRECTIVE.match(text):
            for name, value in _DIRECTIVE.findall(text):
                self._directive(name.lower(), value.strip())
            self._content(_DIRECTIVE.sub("", text).strip())
        else:
            self._content(_SITE_TAGS.sub("", _COMMENT.split(text)[0]).strip())

    def finish(self) -> None:
        """Settle what only the whole sheet can tell."""
        if self._unplayed_from:
            raise InputError(f"line {self._unplayed_from}: this block never ends. Add its {{end_of_...}}.")
        played = [line for line in self.lines if line.role is Role.CHORDS]
        if any("Nashville" in lyrics.notations(line.words) for line in played):
            _read_flats_as_numerals(played)
        self._settle_lyrics(played)
        for line, following in zip(self.lines, self.lines[1:], strict=False):
            is_letter = line.role is Role.CHORDS and re.fullmatch(r"\[[A-F]\]", line.text)
            if is_letter and following.role is Role.CHORDS and "[" not in following.text:
                remedy = f"To name a section, write {line.text[1]}: instead."
                self.warnings.append((line.number, f"{line.text} is played as a chord. {remedy}"))
        for line in played:
            numerals = [word.text for word in line.words if word.kind is Kind.NUMERAL]
            if line.role is Role.CHORDS and numerals and any(word.kind is Kind.CHORD for word in line.words):
                raise InputError(
                    f"line {line.number}: {numerals[0]!r} stands among lettered chords. Write a line in "
                    "letters or in numerals, a length as in C:2, and a repeat as x2."
                )

    def _settle_lyrics(self, played: list[Line]) -> None:
        """A line that may be either is chords if it is written as the others are, and not where words go."""
        usual = {way for line in played if not line.may_be_lyric for way in lyrics.notations(line.words)}
        has_lyrics = any(line.role is Role.LYRIC for line in self.lines)
        blank = Line(0, Role.BLANK)
        for above, line, below in zip(
            [blank, *self.lines], self.lines, [*self.lines[1:], blank], strict=False
        ):
            if not line.may_be_lyric:
                continue
            ways = lyrics.notations(line.words)
            if not usual and len(ways) == 1:
                usual = ways
            is_where_words_go = has_lyrics and above.role is Role.CHORDS and below.role is not Role.LYRIC
            if is_where_words_go or len(ways) != 1 or not ways <= usual - {lyrics.NO_NOTATION}:
                line.role = Role.LYRIC
                line.times = next((times_in(word.text) for word in lyrics.closing_repeat(line.words)), 1)
                self._warn_of_lyric(line.number, line.text)

    def _add(self, role: Role, text: str = "", value: str = "") -> Line:
        self.lines.append(Line(self._number, role, text, value))
        return self.lines[-1]

    def _is_under_chords(self) -> bool:
        return bool(self.lines) and self.lines[-1].role is Role.CHORDS

    def _directive(self, name: str, value: str) -> None:
        """ChordPro's. Most are about how the page looks."""
        if name == "meta":
            name, _, value = value.partition(" ")
        if name in ("key", "tempo", "time", "capo", "transpose"):
            self._add(Role.SETTING, name, value)
        elif _UNPLAYED_BLOCK.fullmatch(name):
            self._unplayed_from = self._number
        elif name in _SECTION_DIRECTIVES or name.startswith("start_of_"):
            self._begin_block(_SECTION_DIRECTIVES.get(name, name.removeprefix("start_of_")))
        elif name in ("eoc", "eov", "eob") or name.startswith("end_of_"):
            self._add(Role.HEADING)
        elif name == "chorus":
            self._begin_block(name)
            self._add(Role.HEADING)
        elif name in ("c", "ci", "cb") or name.startswith("comment"):
            self._comment(value)
        elif name in ("new_song", "ns") and any(line.role is Role.CHORDS for line in self.lines):
            raise InputError("a second song begins here. Give each song a file of its own.")

    def _comment(self, text: str) -> None:
        """One that is printed, and so may name a section or give an instruction."""
        heading = _BARE_HEADING.fullmatch(text.rstrip(":"))
        if heading and not any(
            word.is_chord or word.kind is Kind.UNKNOWN for word in words_of(heading["rest"])
        ):
            self._heading(heading)
            self._comment_heading = self.lines[-1]
        elif re.fullmatch(rf"{REPEAT_COUNT}|(?i:capo:? \d+)", text):
            self._content(text)
        else:
            self._pass_over(text)

    def _begin_block(self, name: str) -> None:
        """A comment right above it may have named it already."""
        if not (
            self.lines and self.lines[-1] is self._comment_heading and self.lines[-1].text.startswith(name)
        ):
            self._add(Role.HEADING, name)

    def _content(self, text: str) -> None:
        if not text or (len(text) < 400 and _NOT_PLAYED.fullmatch(text)):
            return
        if not (text := self._after_settings(text)):
            return
        if jump := _JUMP.search(text):
            raise InputError(
                f"{jump[1]!r} cannot be followed. Name the section to play again, as in [Chorus]."
            )
        if margin := _TEMPO_IN_THE_MARGIN.search(text):
            self._add(Role.SETTING, "tempo", margin[1])
            text = text[: margin.start()].strip()
        for pattern in (_BRACKETED_HEADING, _COLON_HEADING, _BARE_HEADING):
            if (found := pattern.fullmatch(text)) and self._is_heading(found):
                self._heading(found)
                return
        self._chords_or_lyric(text)

    def _after_settings(self, text: str) -> str:
        stated, rest = stated_in(text)
        for name, value in stated:
            self._add(Role.SETTING, name, value)
        return rest

    def _is_heading(self, found: re.Match[str]) -> bool:
        name, rest = found["name"], found["rest"].strip()
        words, after = words_of(name), words_of(rest)
        if found.re is _BARE_HEADING:  # "Break my fall" is a lyric
            unknown = [word.text for word in after if word.kind is Kind.UNKNOWN]
            return all(map(looks_like_a_chord, unknown)) and not lyrics.may_be_lyric(after)
        if re.match(f"(?i:repeat )?{_SECTION}", name):
            return True
        if found.re is _BRACKETED_HEADING:
            is_chords = all(word.kind is not Kind.UNKNOWN or looks_like_a_chord(word.text) for word in words)
            is_in_a_lyric = re.match(r"[^\s:]", found["rest"]) or (
                rest and re.fullmatch(r"[A-H]\S*|.{,4}", name)
            )
            return not (is_chords or is_in_a_lyric or name.startswith("*"))
        if len(words) == 1 and (words[0].is_chord or looks_like_a_chord(name)):
            return name in tuple("ABCDEF") and rest[:1] in ("", "|")  # a rehearsal letter
        if not 0 < len(words) <= 3 or words[0].is_chord:
            return False
        if not rest:
            return bool(_OTHER_SECTION.match(name)) or not self._is_under_chords()  # or "She said:"
        return any(word.is_chord and not lyrics.is_also_a_word(word) for word in after) or (
            all(word.kind is not Kind.UNKNOWN for word in after) and bool(_OTHER_SECTION.match(name))
        )

    def _heading(self, found: re.Match[str]) -> None:
        name, rest, times = found["name"].lower(), found["rest"].strip(), found["times"]
        if re.fullmatch(REPEAT_COUNT, rest):
            rest, times = "", rest
        section = " ".join(name.removeprefix("repeat ").rstrip(":").replace("-", " ").split())
        self._add(Role.HEADING, section).times = times_in(times) if times else 1
        self._pass_over(section)
        if name.startswith("repeat "):  # what follows is no part of it
            self._add(Role.HEADING)
        if rest := self._after_settings(rest):
            self._chords_or_lyric(rest)
            self.lines[-1].is_pickup = name == "pickup"
            is_usual = re.match(_SECTION, section) or _OTHER_SECTION.match(section)
            if found.re is _COLON_HEADING and self._is_under_chords() and not is_usual:
                doubt = f"the chords after {found['name']!r} are played. If they are a note, begin it with #."
                self.warnings.append((self._number, doubt))

    def _chords_or_lyric(self, text: str) -> None:
        words, has_lyric, is_bracketed = words_of(text), False, lyrics.has_bracketed_chords(text)
        if is_bracketed:
            words, has_lyric = lyrics.bracketed_chords(text)
        remarks = [word.text for word in words if word.kind is Kind.REMARK]
        words = _with_endings([word for word in words if word.kind is not Kind.REMARK])
        if any(word.kind is Kind.UNKNOWN for word in words):
            if not lyrics.check_lyric(words, is_under_chords=self._is_under_chords()):
                self._warn_of_lyric(self._number, text)
            self._pass_over(text)
            times = next((times_in(word.text) for word in lyrics.closing_repeat(words)), 1)
            self._add(Role.LYRIC, text).times = times
            return
        for remark in remarks:
            self._pass_over(remark)
        if words:
            line = self._add(Role.CHORDS, text)
            line.words, line.has_lyric = words, has_lyric
            line.may_be_lyric = not is_bracketed and lyrics.may_be_lyric(words)

    def _pass_over(self, text: str) -> None:
        if _INSTRUCTION.search(text):
            remedy = (
                "Write a setting as in Capo 2, on a line of its own, a length as in C:8, or a repeat as x2."
            )
            self.warnings.append((self._number, f"{text[:40]!r} is passed over. {remedy}"))

    def _warn_of_lyric(self, number: int, text: str) -> None:
        remedy = "If it is chords, check them and put them between bar lines."
        self.warnings.append((number, f"{text[:40]!r} is read as words, and not played. {remedy}"))


def _with_endings(words: list[Word]) -> list[Word]:
    """Among lettered chords, the numbers of |1 and :|2 need no full stop."""
    if not any(word.kind is Kind.CHORD and not _is_flat_number(word) for word in words):
        return words
    return [
        Word(Kind.ENDING, word.text)
        if index and words[index - 1].kind in (Kind.BAR, Kind.CLOSE) and word.text in ("1", "2", "3", "4")
        else word
        for index, word in enumerate(words)
    ]


def _is_flat_number(word: Word) -> bool:
    return word.kind is Kind.CHORD and bool(re.match("[b♭][2-7]", word.text))


def _read_flats_as_numerals(lines: list[Line]) -> None:
    """In a Nashville chart, b7 is no B7."""
    for line in lines:
        if all(_is_flat_number(word) for word in line.words if word.kind is Kind.CHORD):
            line.words = [
                word._replace(kind=Kind.NUMERAL) if word.kind is Kind.CHORD else word for word in line.words
            ]
