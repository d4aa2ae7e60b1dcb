"""UltraStar's song files: notes and syllables as text, beside a recording."""

import math
import re
from pathlib import Path
from typing import NamedTuple

from bridge.files.errors import read_limited
from bridge.files.lyrics import Line, Syllable, encoding_of
from effects.core.errors import InputError
from effects.trainer.targets import Target

_MAX_MIB = 2
_MIDDLE_C = 60
_NOTE = re.compile(r"([:*FRG])\s*(-?\d{1,7})\s+(\d{1,7})\s+(-?\d{1,3})(?:\s(.*))?")
_PITCHED = ":*"  # the others are free style and rap
_BREAK = re.compile(r"-\s*(-?\d{1,7})(?:\s+(-?\d{1,7}))?")
_PLAYER = re.compile(r"P\s*(\d)\s*")


class UltraStarSong(NamedTuple):
    title: str
    audio: str
    instrumental: str
    """File names as it gives them, or empty."""
    targets: list[Target]
    lyrics: list[Line]
    is_duet: bool
    """Then it holds the first singer's part."""


def read_ultrastar(path: Path) -> UltraStarSong:
    rows = _text_of(read_limited(path, _MAX_MIB, "an UltraStar file")).splitlines()
    pairs = (row.strip()[1:].partition(":") for row in rows if row.lstrip().startswith("#"))
    header = {key.strip().upper(): value.strip() for key, _, value in pairs}
    if "BPM" not in header:
        raise InputError(f"{path.name} is no UltraStar file, as it has no #BPM line. Choose another file.")
    bpm, gap_s = _number(header, "BPM", path), _number(header, "GAP", path) / 1000
    if bpm <= 0:
        raise InputError(f"{path.name}: #BPM must be above 0. Correct that line.")
    beat_s, is_relative = 15 / bpm, header.get("RELATIVE", "").lower() == "yes"
    targets, first_beat, player, is_duet = [], 0, "1", False
    lyrics: list[Line] = [[]]
    for number, row in enumerate(map(str.lstrip, rows), 1):
        if row.startswith("E"):
            break
        if found := _PLAYER.fullmatch(row):
            player, is_duet = found[1], True
        elif not row or row.startswith("#") or player == "2":
            continue
        elif found := _BREAK.match(row):
            first_beat += int(found[2] or found[1]) * is_relative
            lyrics.append([])
        elif found := _NOTE.fullmatch(row):
            start_s = gap_s + (first_beat + int(found[2])) * beat_s
            lyrics[-1].append(Syllable(start_s, (found[5] or "").replace("~", "")))
            if found[1] in _PITCHED and int(found[3]):
                targets.append(Target(_MIDDLE_C + int(found[4]), start_s, start_s + int(found[3]) * beat_s))
        else:
            raise InputError(
                f'{path.name}, line {number}: this is no note, such as ": 0 4 7 la". Correct it.'
            )
    if not targets:
        raise InputError(f"{path.name} has no notes with a pitch. Choose another file.")
    return UltraStarSong(
        " – ".join(filter(None, map(header.get, ("ARTIST", "TITLE")))) or path.stem,
        header.get("AUDIO") or header.get("MP3", ""),
        header.get("INSTRUMENTAL", ""),
        sorted(targets, key=lambda each: each.start_s),
        [line for line in lyrics if line],
        is_duet,
    )


def _text_of(data: bytes) -> str:
    encoding = encoding_of(data)
    if encoding == "cp1252" and (named := re.search(rb"#ENCODING:\s*(CP125\d)", data, re.IGNORECASE)):
        encoding = "cp1250" if named[1].endswith(b"0") else encoding  # the format knows only these two
    return data.decode(encoding, "replace")


def _number(header: dict[str, str], key: str, path: Path) -> float:
    try:
        number = float(header.get(key, "").replace(",", ".") or 0)
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise InputError(f"{path.name}: #{key} must be a number, not {header[key]!r}. Correct that line.")
    return number
