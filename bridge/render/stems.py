"""Which splitter makes which stems."""

from typing import NamedTuple

from effects.core.errors import match_name
from effects.core.splitter import Splitter
from effects.hpr import settings as hpr
from effects.hpr.split import HPRSplitter
from effects.voice import split as voice

KINDS = ("hp", "hpr", "voice", "all")


class Separation(NamedTuple):
    into: str
    voice_method: str = ""
    hpr_method: str = ""
    note: str = ""
    """What to tell the user about the choice of method."""

    def splitter(self) -> Splitter:
        if self.into == "voice":
            return voice.VoiceSplitter(method=self.voice_method)
        rest = HPRSplitter(method=self.hpr_method, residual=self.into != "hp")
        return (
            voice.SongSplitter(voice.VoiceSplitter(method=self.voice_method), rest)
            if self.into == "all"
            else rest
        )


def choose_separation(into: str, methods: str | None = None) -> Separation:
    """`methods` may name one for the voice and one for the rest, with a comma between."""
    into = match_name(into, KINDS, "kind of split")
    for_voice, for_rest = voice.METHODS * (into in ("voice", "all")), hpr.METHODS * (into != "voice")
    named = [
        match_name(each, for_voice + for_rest, f"{into} method")
        for each in (methods or "").split(",")
        if each
    ]
    hpr_method = next((each for each in named if each in for_rest), hpr.METHODS[0]) if for_rest else ""
    if not for_voice:
        return Separation(into, "", hpr_method)
    from effects.voice.neural.model import is_installed

    given = next((each for each in named if each in for_voice), None)
    method = given or ("neural" if is_installed() else "auditory")
    note = f"The voice is separated by the {method} method."
    if not given and method != "neural":
        note += " For a final mix, neural is better: run `vocalboard models install spleeter`."
    return Separation(into, method, hpr_method, note)
