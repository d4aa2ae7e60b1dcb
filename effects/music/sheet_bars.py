"""Turns a chord sheet's lines into bars, in the order in which they are played."""

import math
import re
from dataclasses import dataclass
from itertools import takewhile
from typing import NamedTuple

from effects.core.errors import InputError
from effects.music.key import Key
from effects.music.sheet_lines import Line, Role, at_line
from effects.music.sheet_repeats import MOST_PLAYED, TOO_LONG, Repeats
from effects.music.sheet_settings import Settings, changed
from effects.music.sheet_words import Kind, Word, times_in
from effects.music.song_map import NO_CHORD
from effects.music.tempo_map import DEFAULT_BPM
from effects.music.transposing import numeral_chord, transposed

_OF_THE_WHOLE_SONG = ("start", "loop")
_OF_MUSIC = (Role.CHORDS, Role.LYRIC)


class Step(NamedTuple):
    symbol: str | None
    """As it sounds. None holds the chord before."""
    beats: float
    """Quarter notes."""


@dataclass(frozen=True)
class Bar:
    """What stands between two bar lines; or, in a line that has none, one chord."""

    steps: tuple[Step, ...]
    settings: Settings
    is_barred: bool

    def __len__(self) -> int:
        return len(self.steps)

    @property
    def beats(self) -> float:
        return sum(step.beats for step in self.steps)


class BarReader:
    def __init__(self, lines: list[Line], key: Key | None, metre: tuple[int, int]) -> None:
        self.settings = Settings(metre)
        self.pickup: list[Step] = []
        self._given_key = key
        self._doubts: dict[str, str] = {}
        self._repeats: Repeats[Bar] = Repeats()
        self._number = self._section_start = self._paragraph_start = self._line_start = 0
        lines = self._as_played(lines)
        self._state_from_the_start(lines)
        for line in lines:
            self._number = line.number
            with at_line(line.number):
                self._read(line)
        self.bars = self._repeats.finished()

    @property
    def warnings(self) -> list[str]:
        return list(self._doubts.values())

    def _doubt(self, topic: str, text: str) -> None:
        """Each is raised once, where it first arises."""
        self._doubts.setdefault(topic, f"line {self._number}: {text}")

    def _as_played(self, lines: list[Line]) -> list[Line]:
        """A section with no chords plays those of the last one of its name, and Verse 2 those of Verse 1."""
        sections: list[list[Line]] = [[Line(0, Role.HEADING)]]
        for line in lines:
            if line.role is Role.HEADING:
                sections.append([])
            sections[-1].append(line)
        known: dict[str, list[Line]] = {}
        played: list[Line] = []
        words = 0
        for heading, *body in sections:
            self._number, family = heading.number, heading.text.rstrip("0123456789 ")
            music = [line for line in body if line.role is not Role.SETTING]
            if any(line.role is Role.CHORDS for line in music):
                known[heading.text] = known[family] = music
            elif family and (earlier := known.get(heading.text) or known.get(family)):
                # Settings after a blank line are for the next section.
                own = list(takewhile(lambda line: line.role is not Role.BLANK, body))
                later = [line for line in body[len(own) :] if line.role is Role.SETTING]
                body = [*(line for line in own if line.role is Role.SETTING), *earlier, *later]
            elif heading.text and known:
                self._doubt(family, f"{heading.text!r} has no chords, and no earlier section has that name.")
            words += heading.times * (1 + sum(1 + len(line.words) for line in body))
            if words > 10 * MOST_PLAYED:
                raise InputError(f"line {heading.number}: {TOO_LONG}")
            # Nor do settings at its end hold for its repeats.
            end = max((at + 1 for at, line in enumerate(body) if line.role in _OF_MUSIC), default=0)
            played += [heading, *body[:end]] * heading.times + body[end:]
        return played

    def _state_from_the_start(self, lines: list[Line]) -> None:
        """The first tempo and key hold from the start, and so does a setting that is only at the foot."""
        last_chords = max((at for at, line in enumerate(lines) if line.role is Role.CHORDS), default=0)
        firsts: dict[str, Line] = {}
        for at, line in enumerate(lines):
            if line.role is not Role.SETTING:
                continue
            if line.text not in firsts and (line.text in ("key", "tempo") or at > last_chords):
                with at_line(line.number):
                    self.settings, _ = changed(self.settings, line.text, line.value)
            first = firsts.setdefault(line.text, line)
            if line.text in _OF_THE_WHOLE_SONG and first is not line:
                raise InputError(f"line {line.number}: a sheet has only one {line.text.title()}. Remove one.")

    def _read(self, line: Line) -> None:
        played = len(self._repeats.played)
        if line.role is Role.SETTING:
            self.settings, warning = changed(self.settings, line.text, line.value)
            if warning:
                self._doubt(warning, warning)
        elif line.role is Role.HEADING:
            self._section_start = self._paragraph_start = self._line_start = played
            self._repeats.begin_section()
        elif line.role is Role.BLANK:
            self._paragraph_start, self._line_start = played, played
        elif line.role is Role.LYRIC:
            self._repeats.again(self._line_start, line.times)
            self._line_start = len(self._repeats.played)
        elif line.is_pickup:
            self._read_pickup(line.words)
        elif [word.kind for word in line.words] == [Kind.TIMES]:
            start = self._paragraph_start if self._paragraph_start < played else self._section_start
            self._repeat(start, line.words[0])
        else:
            self._line_start = played
            self._read_chords(line.words)

    def _repeat(self, start: int, times: Word) -> None:
        if start == len(self._repeats.played):
            raise InputError(f"{times.text!r} has nothing to repeat. Put it after the chords.")
        self._repeats.again(start, times_in(times.text))

    def _read_pickup(self, words: list[Word]) -> None:
        if self._repeats.played:
            raise InputError("a pickup leads into the first bar. Write a later one as a short bar: | G / |.")
        if any(not word.is_chord and word.kind not in (Kind.SLASH, Kind.BAR) for word in words):
            raise InputError("a pickup takes only chords and slashes, as in Pickup: G /.")
        self.pickup += self._counted([word for word in words if word.kind is not Kind.BAR], 1)

    def _read_chords(self, words: list[Word]) -> None:
        # Repeat signs alone make no bars: |: C Am F G :| is four.
        is_barred = any(word.kind is Kind.BAR for word in words)
        is_slashed = any(word.kind is Kind.SLASH for word in words)
        start, waiting = len(self._repeats.played), []
        for index, word in enumerate(ended := [*words, Word(Kind.BAR, "")]):
            if word.is_chord or word.kind in (Kind.SLASH, Kind.DASH, Kind.SIMILE):
                waiting.append(word)
                continue
            before = ended[index - 1].kind if index else None
            if is_barred and waiting:
                self._read_bar(waiting)
            elif waiting:
                self._read_unbarred(waiting, is_slashed=is_slashed)
            elif word.text == "|" and before is Kind.BAR and self._repeats.played:  # an empty bar
                self._add([Step(None, self.settings.bar_quarters)], is_barred=True)
            waiting = []
            if word.kind is Kind.OPEN:
                self._repeats.open(self._number)
            elif word.kind is Kind.CLOSE:
                after = ended[index + 1]
                self._repeats.close(times_in(after.text) if after.kind is Kind.TIMES else None)
            elif word.kind is Kind.ENDING:
                self._repeats.ending([int(digit) for digit in re.findall(r"\d", word.text)], self._number)
            elif word.kind is Kind.TIMES:
                if before is not Kind.CLOSE:
                    self._repeat(start, word)
                start = len(self._repeats.played)

    def _add(self, steps: list[Step], *, is_barred: bool) -> None:
        self._repeats.add([Bar(tuple(steps), self.settings, is_barred)])

    def _simile(self, word: Word) -> None:
        count = 2 if word.text == "%%" else 1
        if len(self._repeats.played) < count:
            raise InputError(f"{word.text} repeats what is before it, and there is nothing. Write the chord.")
        for bar in self._repeats.played[-count:]:
            # It fills a bar of the metre that holds now.
            scale = self.settings.bar_quarters / bar.settings.bar_quarters
            self._add([Step(symbol, beats * scale) for symbol, beats in bar.steps], is_barred=bar.is_barred)

    def _read_unbarred(self, words: list[Word], *, is_slashed: bool) -> None:
        if any(word.kind is Kind.DASH for word in words):
            self._doubt("dash", "a dash between chords only parts them. For a rest write N.C.")
            words = [word for word in words if word.kind is not Kind.DASH]
        if not is_slashed:
            for word in words:
                if word.kind is Kind.SIMILE:
                    self._simile(word)
                else:
                    self._add(self._counted([word], self.settings.metre[0]), is_barred=False)
            return
        if any(word.kind is Kind.SIMILE for word in words):
            raise InputError("% among slashes needs bar lines, as in | C / G / | % |.")
        per_bar = self.settings.metre[0]
        is_over_slashes = re.fullmatch(f"(?:c(?:/{{{per_bar}}})+)+", _shape(words))
        steps = self._counted(_without_first_slashes(words) if is_over_slashes else words, 1)
        if not _is_whole(sum(step.beats for step in steps) / self.settings.bar_quarters):
            self._doubt("slashes", "each chord and each slash is one beat, and these make no whole bars.")
        for step in steps:
            self._add([step], is_barred=False)

    def _read_bar(self, words: list[Word]) -> None:
        kinds = [word.kind for word in words]
        if set(kinds) == {Kind.SIMILE}:
            for word in words:
                self._simile(word)
            return
        for index in range(1, len(words)):
            if words[index].kind is Kind.SIMILE:  # | C % | is the chord again
                words[index] = words[index - 1]
        if kinds == [Kind.DASH]:
            words = [Word(Kind.REST, NO_CHORD)]
        elif re.fullmatch("c(-c)+", _shape(words)) and len(words) != self.settings.metre[0]:
            words = words[::2]
        words = [word if word.is_chord else Word(Kind.SLASH, "/") for word in words]
        steps = self._counted_bar(words) if "/" in _shape(words) else self._shared_bar(words)
        beats = sum(step.beats for step in steps)
        if not _is_whole(beats / self.settings.bar_quarters):
            self._doubt(
                "odd bar",
                f"a bar has {beats / self.settings.beat_quarters:g} beats where the metre has "
                f"{self.settings.metre[0]}, and is played so. A line such as Time: 3/4 changes the metre.",
            )
        self._add(steps, is_barred=True)

    def _counted_bar(self, words: list[Word]) -> list[Step]:
        per_bar, shape = self.settings.metre[0], _shape(words)
        if re.fullmatch("(c/+)+", shape) and shape.count("/") == per_bar:
            words = _without_first_slashes(words)
        is_compound = self.settings.metre[1] >= 8 and 3 * len(words) == per_bar  # | C / | in 6/8
        return self._counted(words, 3 if is_compound else 1)

    def _shared_bar(self, words: list[Word]) -> list[Step]:
        """In whole beats where that can be done, and then the first chords take what is left over."""
        steps = self._counted(words, 0)
        if not (sharing := [index for index, word in enumerate(words) if not word.has_length]):
            return steps
        left = (self.settings.bar_quarters - sum(step.beats for step in steps)) / self.settings.beat_quarters
        if left < 1e-6:
            raise InputError(f"the bar is full without {words[sharing[0]].text}. Give that a length too.")
        shares = [left / len(sharing)] * len(sharing)
        if _is_whole(left) and shares[0] > 1 and not _is_whole(shares[0]):
            least, over = divmod(round(left), len(sharing))
            shares = [least + 1.0] * over + [float(least)] * (len(sharing) - over)
            self._doubt(
                "uneven",
                f"{' '.join(words[index].text for index in sharing)} share a bar as "
                f"{' + '.join(f'{share:g}' for share in shares)} beats. "
                "Slashes say otherwise, as in | C G / / |.",
            )
        for index, share in zip(sharing, shares, strict=True):
            steps[index] = steps[index]._replace(beats=share * self.settings.beat_quarters)
        return steps

    def _counted(self, words: list[Word], count: int) -> list[Step]:
        """Each slash, and each chord that has no length, takes `count` of the metre's beats."""
        steps: list[Step] = []
        for word in words:
            beats = word.beats or count * self.settings.beat_quarters
            if word.length_s:
                beats = word.length_s * (self.settings.bpm or DEFAULT_BPM) / 60
            if word.is_chord:
                steps.append(Step(self._sounding(word), beats))
            elif steps:
                steps[-1] = steps[-1]._replace(beats=steps[-1].beats + beats)
            else:
                steps.append(Step(None, beats))
        return steps

    def _sounding(self, word: Word) -> str:
        if word.kind is Kind.REST:
            return NO_CHORD
        key, semitones = self.settings.key, self.settings.semitones
        if word.kind is Kind.CHORD:
            return transposed(word.text, semitones)
        key = moved(key, semitones) if key else self._given_key
        if not key:
            raise InputError(f"the numeral {word.text} needs a key. Give --key, or a line such as Key: G.")
        if self._given_key not in (None, key):
            self._doubt("key", f"the numerals are in the sheet's own key, {key}, and not {self._given_key}.")
        if word.text in {"major": ("2", "3", "6"), "minor": ("1", "4")}[key.mode]:
            self._doubt("number", f"{word.text} is a major chord. For the minor one write {word.text}m.")
        return numeral_chord(word.text, key)


def moved(key: Key, semitones: int) -> Key:
    return Key((key.tonic + semitones) % 12, key.mode)


def _is_whole(count: float) -> bool:
    return math.isclose(count, round(count), abs_tol=1e-6) and count > 0.5


def _shape(words: list[Word]) -> str:
    """Such as "c/c/", to match patterns against."""
    return "".join("c" if word.is_chord else "-" if word.kind is Kind.DASH else "/" for word in words)


def _without_first_slashes(words: list[Word]) -> list[Word]:
    """Some write a slash for every beat, the chord's own too: C ////."""
    return [word for index, word in enumerate(words) if not (index and words[index - 1].is_chord)]
