"""What an effect declares that it takes and gives, so that a host needs no list of particular effects."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal


@dataclass(frozen=True)
class Traits:
    plain_notes: Mapping[str, Any] = field(default_factory=dict)
    """The settings under which it plays notes as they are written, as typed chords need."""
    sings_by_key: Mapping[str, Any] = field(default_factory=dict)
    """The settings under which it takes its notes from the song's key, and chords should leave it alone."""
    channel_parameter: str = ""
    """The parameter that holds the MIDI channel on which it listens, where 0 is any."""
    gate_parameter: str = ""
    """The parameter that holds the level in dB under which it shuts the sound out."""
    shows: Literal["", "chord", "intonation"] = ""
    """What its readings are: as the vocoder's, or as the trainer's."""
    needs_dry_input: bool = False
    """Whether it belongs at the start of a chain."""
    learns: bool = False
    """Whether it learns the room or the speaker, and so should play on from one preset into the next."""

    def settings_for_chords(self, value_of: Callable[[str], Any]) -> Mapping[str, Any]:
        """What to change in an effect with those values, so that typed chords sound as written."""
        by_key = self.sings_by_key
        is_left_alone = by_key and all(value_of(name) == value for name, value in by_key.items())
        return {} if is_left_alone else self.plain_notes
