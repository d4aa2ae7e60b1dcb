"""Tells lyrics from chords, though "A", "Am", "I" and "La" are both, and a mistyped chord is neither."""

import re

from effects.core.errors import InputError
from effects.music.notes import SYLLABLES
from effects.music.sheet_words import (
    BAR_LINES,
    REPEAT_COUNT,
    Kind,
    Word,
    lettered_chord,
    looks_like_a_chord,
    words_of,
)

_IN_BRACKETS = re.compile(r"\[([^\[\]]*)\]")
_SYLLABLE = re.compile(rf"(?!faug|fadd|falt)(?:{'|'.join(SYLLABLES)})", re.IGNORECASE)
_ALSO_WORDS = re.compile(r"a|am|ami|amin|ab|e|em|eb|hm|[a-h]o|i|vi|r|rest", re.IGNORECASE)
_CHORDS_WHEN_ALONE = ("A", "Am", "Ab", "E", "Em", "Eb")
NO_NOTATION = "words"


def is_also_a_word(word: Word) -> bool:
    is_spelt_so = _ALSO_WORDS.fullmatch(word.text) or (word.text.isalpha() and _SYLLABLE.match(word.text))
    return word.is_chord and not word.has_length and bool(is_spelt_so or word.text.isdigit())


def may_be_lyric(words: list[Word]) -> bool:
    """Of a line with no unknown word: whether each of its chords is a word too, as in "La la la"."""
    chords = [word for word in words if word.is_chord]
    if any(word.kind in (*BAR_LINES, Kind.SLASH, Kind.SIMILE) for word in words):
        return False
    return all(map(is_also_a_word, chords)) and not all(word.text in _CHORDS_WHEN_ALONE for word in chords)


def notations(words: list[Word]) -> set[str]:
    """The ways in which its chords are written. A sheet keeps to one, and a lyric does not."""
    return {_notation(word) for word in words if word.kind in (Kind.CHORD, Kind.NUMERAL)}


def _notation(word: Word) -> str:
    if word.kind is Kind.NUMERAL:
        return "Nashville" if word.text.lstrip("b#♭♯")[0].isdigit() else "Roman"
    if _SYLLABLE.match(word.text):
        return "solfège" if word.text[0].isupper() else "small solfège"
    if re.fullmatch(r"(?i)[a-h]o|hm", word.text):
        return NO_NOTATION
    return "letters" if word.text[0].isupper() else "small letters"


def check_lyric(words: list[Word], *, is_under_chords: bool) -> bool:
    """Of a line with unknown words. Raises if it is chords with a mistake; False if there is a doubt."""
    unknown = [word for word in words if word.kind is Kind.UNKNOWN]
    mistyped = [word for word in unknown if looks_like_a_chord(word.text)]
    likely = mistyped + [word for word in words if word.is_chord]
    telling = [word for word in likely if not is_also_a_word(word)]
    others = len(unknown) - len(mistyped)
    is_barred = any(word.kind in BAR_LINES for word in words)
    begins_as_chords = words[0].kind in BAR_LINES or (
        words[0] in likely and (len(likely) == others or any(word in telling for word in words[1:2]))
    )
    if (is_barred and len(likely) >= others) or (telling and (len(likely) > others or begins_as_chords)):
        refuse((mistyped or unknown)[0].text, "If the line is not chords, begin it with #.")
    is_chord_shaped = all(word.is_chord or re.fullmatch(r"[A-H]\w{0,4}", word.text) for word in words)
    return not (telling or is_barred or (is_chord_shaped and not is_under_chords))


def closing_repeat(words: list[Word]) -> list[Word]:
    """The x2 at the end of a lyric, if it has one. "Twice" and "2 times" may be sung."""
    return [word for word in words[-1:] if word.kind is Kind.TIMES and re.search(r"[x×X]|\)$", word.text)]


def has_bracketed_chords(text: str) -> bool:
    return bool(_IN_BRACKETS.search(re.sub(rf"\[{REPEAT_COUNT}|\[[1-9]\.\]", "", text)))


def bracketed_chords(text: str) -> tuple[list[Word], bool]:
    """The chords of a ChordPro line, and whether it has a lyric. Of that only the bar lines count."""
    parts = _IN_BRACKETS.split(text)
    outside = words_of(" ".join(parts[::2]))
    has_lyric = any(word.kind is Kind.UNKNOWN or is_also_a_word(word) for word in outside)
    words: list[Word] = []
    for index, part in enumerate(parts):
        if index % 2:
            words += [] if part.startswith("*") else words_of(part)
        elif not has_lyric:
            words += words_of(part)
        elif re.search(r"\[[A-H]|(?<!\S)[A-H]\S*\]", part):
            raise InputError("a chord lacks one of its square brackets. Write it as in [Am].")
        else:
            words += [word for word in words_of(part) if word.kind in BAR_LINES and word.text not in "()"]
    if has_lyric:
        words += closing_repeat(words_of(parts[-1]))
    for word in words:
        if word.kind is Kind.UNKNOWN:
            refuse(word.text, "Begin a remark in square brackets with *.")
    return words, has_lyric


def refuse(word: str, remedy: str) -> None:
    try:
        lettered_chord(word[:200])
    except InputError as error:
        raise InputError(f"{error} {remedy}") from None
    raise InputError(f"{word!r} is too long for a chord. {remedy}")
