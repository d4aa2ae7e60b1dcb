"""The scale, tonic and tuning of every effect that sings or judges notes."""

from collections.abc import Sequence
from typing import ClassVar, NamedTuple

from effects.core.parameters import Choice, Number, Parameterised
from effects.music.key import Key
from effects.music.notes import PITCH_CLASS_NAMES, is_pitch_class, pitch_class, plain_accidentals
from effects.music.position import Position

SONG = "song"


class Scale(Choice):
    """One of `scales`, or the song's key."""

    def __init__(self, default: str, scales: Sequence[str], help: str) -> None:
        super().__init__(default, (*scales, SONG), f"{help}; {SONG} follows the song's key")
        self.last_swept = scales[-1]


class Tonic(Choice):
    """A key's first note, in any of its spellings."""

    def check(self, value: object) -> str:
        name = plain_accidentals(value.strip()) if isinstance(value, str) else ""
        return PITCH_CLASS_NAMES[pitch_class(name)] if is_pitch_class(name) else super().check(value)


class Tonality(NamedTuple):
    scale: str
    tonic: str
    a4_hz: float


class InKey(Parameterised):
    """A subclass declares its own `scale`, calls `follow_key` with each block, and reads `tonality`."""

    scale: Scale
    tonic = Tonic("C", PITCH_CLASS_NAMES, "The key of that scale")
    a4_hz = Number(440, 400, 480, "The tuning reference; at 440 it follows the song's")

    _scale_without_key: ClassVar[str] = "chromatic"
    _song_key: Key | None = None
    _song_cents = 0.0

    @property
    def tonality(self) -> Tonality:
        """The three settings as they count in this song."""
        a4_hz = self.a4_hz
        if a4_hz == InKey.a4_hz.default:
            a4_hz *= 2 ** (self._song_cents / 1200)
        if self.scale != SONG:
            return Tonality(self.scale, self.tonic, a4_hz)
        if key := self._song_key:
            return Tonality(key.mode, PITCH_CLASS_NAMES[key.tonic], a4_hz)
        return Tonality(self._scale_without_key, self.tonic, a4_hz)

    def follow_key(self, position: Position) -> None:
        if position.key != self._song_key or position.tuning_cents != self._song_cents:
            before = self.tonality
            self._song_key, self._song_cents = position.key, position.tuning_cents
            if self.tonality != before:
                self.parameter_changed(self.parameters()["scale"])

    def key_warnings(self) -> list[str]:
        if self.scale != SONG or self._song_key:
            return []
        return [
            f'scale is "{SONG}", but no key is known, so the {self._scale_without_key} scale is used. '
            "Give a key, a song or chords."
        ]
