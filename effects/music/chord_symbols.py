"""Reads chord symbols: a root, a triad, an extension, changes to those, and a bass note."""

import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress

from effects.core.errors import InputError, suggest
from effects.music.chords import QUALITIES
from effects.music.notes import SYLLABLES, pitch_class, plain_accidentals

_LOWEST_ROOT = 48
_LOOK_ALIKES = str.maketrans(
    {
        **dict.fromkeys("˚º", "°"),
        **dict.fromkeys("△∆^δ", "Δ"),
        **dict.fromkeys("Ø∅", "ø"),
        **dict.fromkeys("–—−", "-"),
    }
)
_LETTER = re.compile(r"([A-Ha-h])(##|#|b?)")
_SYLLABLE = re.compile(rf"((?i:{'|'.join(SYLLABLES)}))(#|b?)")
# M and m differ, and so do Madd9 and madd9. All other words may be in any case.
_WORD = re.compile(
    r"""[(),/]*(?:
    (?P<major>(?i:major|maj|ma(?=\d)|j(?=7))|M(?![iI])|Δ) | (?P<minor>(?i:minor|min|mi)|m)
    | (?P<dominant>(?i:dom))
    | (?P<omit>(?i:omit|no))(?=[35]) | (?P<dim>(?i:dim|o)|°) | (?P<aug>(?i:aug)) | (?P<half_dim>ø)
    | (?P<sus>(?i:sus)) | (?P<add>(?i:add))(?=[b#+-]?\d) | (?P<alt>(?i:alt))
    | (?P<flat>[bB-]) | (?P<sharp>[#+]) | (?P<degree>13|11|[2-79])
    )[(),]*""",
    re.VERBOSE,
)
# By degree. An added 2 lies an octave up, where it does not rub against the root.
_SEMITONES = {1: 0, 2: 14, 3: 4, 4: 5, 5: 7, 6: 9, 7: 10, 9: 14, 11: 17, 13: 21}
_ALTERABLE = {"flat": (2, 5, 6, 9, 13), "sharp": (4, 5, 9, 11)}
_TRIADS = {
    "minor": (3, 7),
    "flat": (3, 7),
    "dim": (3, 6),
    "half_dim": (3, 6),
    "aug": (4, 8),
    "sharp": (4, 8),
    "dominant": (4, 7),
}


class _NoChordError(Exception):
    pass


def parse_chord(symbol: str) -> tuple[int, ...]:
    """The MIDI notes of a symbol such as Am7 or F/A: the root from C3 to B3, a slash bass below it."""
    body, _, bass_name = (text := _plain(symbol)).rpartition("/")
    bass = next((note for note, rest in _roots(bass_name) if body and not rest), None)
    body = text if bass is None else body
    readings = _roots(body)
    if not readings:
        raise InputError(f"{symbol!r} is not a chord. Start with a root from A to G, as in C, F#m or Bb7.")
    # Brackets part the numbers of C7(13), but not the word from its number in Cadd(9).
    for root, suffix in (*readings, *((root, re.sub("[()]", "", suffix)) for root, suffix in readings)):
        with suppress(_NoChordError):
            root += _LOWEST_ROOT
            notes = tuple(root + step for step in _Suffix(suffix).semitones())
            return notes if bass is None else (root - ((root - bass) % 12 or 12), *notes)
    known = [body.removesuffix(readings[0][1]) + each.suffix for each in QUALITIES.values()]
    raise InputError(f"{symbol!r} is not a known chord. {suggest(body, known)}")


def doubts(symbols: Iterable[str]) -> list[str]:
    """Warnings of symbols that the writer may have meant otherwise."""
    bodies, warnings = [_plain(each).partition("/")[0] for each in symbols], []
    if do := next(filter(_is_d_diminished, bodies), None):
        warnings.append(
            f"{do} is read as D diminished. For the Do of solfège write C{do[2:]}, and for this Ddim{do[2:]}."
        )
    if any(each[:1] in ("H", "h") for each in bodies) and any(
        re.match(r"[Bb](?![b#])", each) for each in bodies
    ):
        warnings.append("B is read as B natural, as H is. For the German B write Bb.")
    return warnings


def _plain(symbol: str) -> str:
    """Without spaces, raised digits and the many look-alikes of each sign."""
    return "".join(unicodedata.normalize("NFKC", plain_accidentals(symbol).translate(_LOOK_ALIKES)).split())


def _is_d_diminished(body: str) -> bool:
    return re.sub("[()]", "", body).lower() in ("do", "do7")


def _roots(text: str) -> list[tuple[int, str]]:
    """Each pitch class that the text may begin with, and what is left; the likelier first."""
    found = []
    if match := _LETTER.match(text):
        found.append((pitch_class(match[1].lower().replace("h", "b") + match[2]), text[match.end() :]))
    if match := _SYLLABLE.match(text):
        reading = (pitch_class(SYLLABLES[match[1].lower()] + match[2]), text[match.end() :])
        # Do9 and Domaj7 are solfège, though o is a sign too. Faug and Fadd9 are not.
        is_likelier = text[:2].lower() == "do" and not _is_d_diminished(text)
        found.insert(0 if is_likelier else len(found), reading)
    return found


class _Suffix:
    """suffix = triad? maj? extension? change*, where a change is such as sus4, b9 or no3."""

    def __init__(self, text: str) -> None:
        self._words: list[tuple[str, str]] = []
        at = 0
        while text[at:].strip("()"):
            if not (match := _WORD.match(text, at)):
                raise _NoChordError
            kind = match.lastgroup or ""
            self._words.append((kind, match[kind]))
            at = match.end()
        self._degrees = {degree: {_SEMITONES[degree]} for degree in (1, 3, 5)}
        self._written: set[int] = set()
        self._seventh = _SEMITONES[7]

    def semitones(self) -> list[int]:
        if self._words == [("degree", "5")]:
            return [0, 7]
        self._extension(self._triad())
        while self._words:
            self._change()
        return sorted({step for steps in self._degrees.values() for step in steps})

    def _triad(self) -> str:
        kind, text = self._words[0] if self._words else ("", "")
        # A bare - or + is a triad, as in C-9. Otherwise a sign changes a degree, as in C(b9) and C(-5).
        is_change = kind in _ALTERABLE and (text not in "-+" or self._words[1:2] == [("degree", "5")])
        if kind not in _TRIADS or is_change:
            return ""
        del self._words[0]
        self._degrees[3], self._degrees[5] = ({step} for step in _TRIADS[kind])
        if self._degrees[5] != {_SEMITONES[5]}:
            self._written.add(5)
        if kind == "dim":
            self._seventh -= 1
        elif kind == "half_dim":
            self._degrees[7] = {self._seventh}
        elif kind == "aug":
            self._take_degree(5)  # Caug5 says it twice
        return kind

    def _extension(self, triad: str) -> None:
        is_delta = self._words[:1] == [("major", "Δ")]
        # Where all is in lower case, the second m of mm7 is the major seventh.
        if self._take("major") or (
            triad == "minor" and self._words[1:2] == [("degree", "7")] and self._take("minor")
        ):
            self._seventh = 11
        highest = self._take_degree(7, 9, 11, 13) or (7 if is_delta and not self._next_is("6") else 0)
        if highest == 7 and self._words[:1] in ([("major", "M")], [("major", "maj")]):  # C7M, as in Brazil
            self._seventh = 11
            del self._words[0]
        if not highest:
            if self._words == [("degree", "4")]:
                self._words.insert(0, ("sus", "sus"))
            return
        self._degrees[7] = {self._seventh}
        self._degrees.update(
            (degree, {_SEMITONES[degree]}) for degree in (9, highest) if 7 < degree <= highest
        )
        # As players voice them: an 11 would clash with a major third, and a 13 crowds the fifth.
        if highest == 11 and self._degrees[3] == {4}:
            del self._degrees[3]
        if highest == 13 and 5 not in self._written:
            del self._degrees[5]

    def _change(self) -> None:
        if self._take("sus"):
            self._suspend()
        elif self._take("omit"):
            self._degrees.pop(self._take_degree(3, 5), None)
        elif self._take("alt"):
            self._degrees.pop(5, None)
            self._degrees.update({7: {self._seventh}, 9: {15}, 13: {20}})
        elif self._take("aug"):
            self._alter(5, 1)
        elif self._words[1:2] == [("degree", "7")] and self._take("major"):
            self._take("degree")
            self._degrees[7] = {11}
        else:
            self._add()

    def _suspend(self) -> None:
        self._degrees[3] = set()
        while degree := self._take_degree(2, 4):
            self._degrees[3].add({2: 2, 4: 5}[degree])
        self._degrees[3] = self._degrees[3] or {5}
        if self._degrees.get(9) == {14} and self._degrees[3] == {5} and 13 not in self._degrees:
            self._degrees[3] = {17}  # a 9sus4 is an 11
        if self._take_degree(7):  # Csus7
            self._degrees[7] = {self._seventh}

    def _add(self) -> None:
        self._take("add")
        sign = next((kind for kind in _ALTERABLE if self._take(kind)), "")
        if sign == "sharp" and not self._words:  # C7+
            self._alter(5, 1)
        elif not (degree := self._take_degree(*_ALTERABLE.get(sign, (2, 4, 6, 9, 11, 13)))):
            raise _NoChordError
        elif sign:
            self._alter(degree, 1 if sign == "sharp" else -1)
        else:
            self._alter(degree, 0)

    def _alter(self, degree: int, semitones: int) -> None:
        """It takes the place of a note that was only implied, and stands beside one that was written."""
        kept = self._degrees.get(degree, set()) if degree in self._written else set()
        self._degrees[degree] = kept | {_SEMITONES[degree] + semitones}
        self._written.add(degree)

    def _next_is(self, text: str) -> bool:
        return bool(self._words) and self._words[0][1] == text

    def _take(self, kind: str) -> bool:
        found = bool(self._words) and self._words[0][0] == kind
        del self._words[:found]
        return found

    def _take_degree(self, *allowed: int) -> int:
        """0 if the next word is none of them."""
        degree = next((each for each in allowed if self._next_is(str(each))), 0)
        del self._words[: bool(degree)]
        return degree
