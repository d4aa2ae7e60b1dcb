"""A song's words, in time."""

import codecs
from contextlib import suppress
from typing import NamedTuple, TypeAlias

from bridge.files.midi import timed_texts
from bridge.files.smf import Smf

_FEWEST_SYLLABLES = 3
_LONGEST_LINE, _PAUSE_S = 40, 2.5
_LINE_MARKS, _LINE_ENDS = "/\\\r\n", ("\r", "\n")


class Syllable(NamedTuple):
    start_s: float
    text: str
    """With its spaces."""


Line: TypeAlias = list[Syllable]


def encoding_of(data: bytes) -> str:
    """Karaoke files seldom say. Those that are not Unicode mostly come from a western Windows."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    with suppress(UnicodeDecodeError):
        data.decode()
        return "utf-8-sig"
    return "cp1252"


def midi_lyrics(smf: Smf) -> list[Line]:
    """From the track that has the most, as many files hold them twice."""
    timed = max(timed_texts(smf), key=lambda each: len({at_s for at_s, _ in each}))
    if len({at_s for at_s, _ in timed}) < _FEWEST_SYLLABLES:  # only credits
        return []
    encoding = encoding_of(b" ".join(data for _, data in timed))
    texts = [(at_s, data.decode(encoding, "replace")) for at_s, data in timed]
    has_spaces = any(" " in text for _, text in texts)
    has_breaks = any(text[:1] in _LINE_MARKS or text.endswith(_LINE_ENDS) for _, text in texts)
    lines: list[Line] = [[]]
    for at_s, text in texts:
        if text[:1] in _LINE_MARKS or (not has_breaks and _is_full(lines[-1], at_s, text)):
            lines.append([])
        if word := text.strip(_LINE_MARKS):
            # Score writers leave the spaces out, and end all but a word's last syllable with a hyphen.
            spaced = word[:-1] if word.endswith("-") else word if has_spaces else f"{word} "
            lines[-1].append(Syllable(at_s, spaced))
        if text.endswith(_LINE_ENDS):
            lines.append([])
    return [line for line in lines if any(each.text.strip() for each in line)]


def _is_full(line: Line, at_s: float, text: str) -> bool:
    so_far = "".join(each.text for each in line)
    is_between_words = so_far.endswith(" ") or text.startswith(" ")
    return (
        bool(line)
        and is_between_words
        and (len(so_far) > _LONGEST_LINE or at_s - line[-1].start_s > _PAUSE_S)
    )
