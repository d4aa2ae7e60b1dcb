"""Chord symbols in another key: moved by a capo, or worked out from Roman and Nashville numerals."""

import re
from collections.abc import Iterator
from contextlib import suppress

from effects.core.errors import InputError
from effects.music.chord_symbols import parse_chord
from effects.music.key import Key
from effects.music.notes import SYLLABLES, plain_accidentals

ROMAN = ("I", "II", "III", "IV", "V", "VI", "VII")
SCALE_STEPS = {"major": (0, 2, 4, 5, 7, 9, 11), "minor": (0, 2, 3, 5, 7, 8, 10)}
_DEGREE = r"[b#]?(?:VII|VI|V|IV|III|II|I|vii|vi|v|iv|iii|ii|i|[1-7])"
# Of a run of digits only such as 57 and 513 are chords, and not a year.
_NUMERAL = re.compile(
    rf"(?P<root>{_DEGREE})(?P<suffix>(?=\D|$|(?:69|11|13|[245679])(?!\d)).*?)(?:/(?P<under>{_DEGREE}))?"
)
_SAYS_ITS_TRIAD = re.compile(r"m(?!aj|a\d)|-|dim|[o°˚ºøØ]|aug|\+")
_DIMINISHED = re.compile(r"dim|[o°˚ºøØ]|m?7b5")
_C_MAJOR, _KEY_OF_FLATS = Key(0, "major"), Key(3, "minor")
_ROOTS = (r"[A-Ha-h](?:##|#|b)?", rf"(?i:{'|'.join(SYLLABLES)})[#b]?")


def transposed(symbol: str, semitones: int) -> str:
    if not semitones % 12:
        return symbol
    notes = parse_chord(symbol)
    for root, suffix, bass in _readings(plain_accidentals(symbol)):
        with suppress(InputError):
            if parse_chord(_joined(root, suffix, bass, _C_MAJOR)) == notes:
                root += semitones
                # As in its own key: Ab and G#m, E/G# and Ab/Eb.
                key = Key(root % 12, "minor" if _SAYS_ITS_TRIAD.match(suffix) else "major")
                return _joined(root, suffix, None if bass is None else bass + semitones, key)
    raise InputError(f"{symbol!r} cannot be transposed. Write it in plain letters, as in F#m7/A.")


def is_numeral(word: str) -> bool:
    with suppress(InputError):
        return bool(parse_chord(numeral_chord(word, _C_MAJOR)))
    return False


def numeral_chord(word: str, key: Key) -> str:
    """The symbol for such as vi7, bVII, V/V, 6m or 1/3."""
    if not (found := _NUMERAL.fullmatch(plain_accidentals(word))):
        raise InputError(f"{word!r} is not a numeral. Write one such as IV, vi7, bVII, 6m or 1/3.")
    degree, suffix, under = found.groups()
    home, bass = key, None
    if under and not under[-1].isdigit() and degree in ("V", "vii", "ii"):  # V/ii is the dominant of ii
        home = Key(_note(under, key), "minor" if under[-1].islower() else "major")
    elif under:
        bass = _note(under, key)
    root = _note(degree, home)
    if degree in ("vii", "7") and _DIMINISHED.match(suffix):  # on the leading note, in a minor key too
        root = home.tonic - 1
    if degree[-1].islower() and not _SAYS_ITS_TRIAD.match(suffix):
        suffix = f"m{suffix}"
    if degree[0] == "b":
        key = _KEY_OF_FLATS  # for the spelling
    return _joined(root, suffix, bass, key)


def _note(degree: str, key: Key) -> int:
    """A sharp or a flat counts from the major scale, so that VII and bVII are one chord in a minor key."""
    name = degree.lstrip("b#")
    index = int(name) - 1 if name.isdigit() else ROMAN.index(name.upper())
    if name == degree:
        return key.tonic + SCALE_STEPS[key.mode][index]
    return key.tonic + SCALE_STEPS["major"][index] + (1 if degree[0] == "#" else -1)


def _readings(symbol: str) -> Iterator[tuple[int, str, int | None]]:
    """Each root, suffix and bass that it may have: Fadd9 begins as Fa does."""
    for root in _ROOTS:
        if found := re.fullmatch(rf"({root})(.*?)(?:/({'|'.join(_ROOTS)}))?", symbol):
            yield parse_chord(found[1])[0], found[2], parse_chord(found[3])[0] if found[3] else None


def _joined(root: int, suffix: str, bass: int | None, key: Key) -> str:
    # Neither may run into the root: G with b5 is not Gb5, nor D with o9 Do9.
    suffix = (
        f"({suffix})" if suffix.startswith(("b", "#")) else re.sub("^[oO](?![mM][iI][tT])", "dim", suffix)
    )
    return key.spelt(root) + suffix + ("" if bass is None else f"/{key.spelt(bass)}")
