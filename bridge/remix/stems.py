"""Which separations give the stems that a remix asks of a song. A song is separated only once."""

from collections.abc import Collection
from typing import NamedTuple

from bridge.remix.recording import SourceFile
from bridge.render.stems import Separation, choose_separation
from effects.core.errors import InputError
from effects.hpr.settings import METHODS as HPR_METHODS
from effects.hpr.split import HPRParts
from effects.separation.model import ACCOMPANIMENT, VOCALS
from effects.separation.registry import INSTRUMENT_METHODS, MODELS
from effects.voice.split import VoiceParts

INSTRUMENTS = tuple(stem for stem in MODELS[INSTRUMENT_METHODS[-1]].stems if stem not in VoiceParts._fields)
STEMS = (*VoiceParts._fields, *INSTRUMENTS, *HPRParts._fields)
_DRUMS = ("drums", "percussive")


class Step(NamedTuple):
    separation: Separation
    parts: tuple[str, ...]
    """Those of its results that are summed."""


class Stem(NamedTuple):
    """A file, or what is left of it after each step in turn."""

    file: SourceFile
    steps: tuple[Step, ...] = ()

    @property
    def parts(self) -> tuple[str, ...]:
        return self.steps[-1].parts if self.steps else ()

    @property
    def is_voice(self) -> bool:
        return self.parts == (VOCALS,)

    @property
    def is_drums(self) -> bool:
        return len(self.parts) == 1 and self.parts[0] in _DRUMS

    def drums_and_rest(self) -> tuple["Stem", "Stem"] | None:
        """If it is a sum of parts, of which the drums are one."""
        drums = tuple(part for part in self.parts if part in _DRUMS)
        rest = tuple(part for part in self.parts if part not in _DRUMS)
        return (self._with_parts(drums), self._with_parts(rest)) if drums and rest else None

    def _with_parts(self, parts: tuple[str, ...]) -> "Stem":
        return Stem(self.file, (*self.steps[:-1], Step(self.steps[-1].separation, parts)))


def stems_of(file: SourceFile, names: Collection[str], methods: Collection[str] = ()) -> dict[str, Stem]:
    """`methods` are those that its tracks name."""
    first, hpr = _separations_for({*names}, methods)
    stems, rest = {}, Stem(file)
    if first:
        band = INSTRUMENTS if first.into == "instruments" else (ACCOMPANIMENT,)
        stems = {name: Stem(file, (Step(first, (name,)),)) for name in (VOCALS, *band)}
        stems[ACCOMPANIMENT] = Stem(file, (Step(first, band),))
        # So that the stems that are used sum to the song, the last of them is what is divided further.
        rest = stems[INSTRUMENTS[-1] if {*names} & {*INSTRUMENTS} else ACCOMPANIMENT]
    if hpr:
        stems |= {name: Stem(file, (*rest.steps, Step(hpr, (name,)))) for name in HPRParts._fields}
    return stems


def _separations_for(
    stems: set[str], methods: Collection[str]
) -> tuple[Separation | None, Separation | None]:
    """By a model or a voice method, and then into harmonic, percussive and residual."""
    named = {name.strip().lower() for method in methods for name in method.split(",")} - {""}
    for_hpr, for_voice = named & {*HPR_METHODS}, named - {*HPR_METHODS}
    if stems and max(len(for_hpr), len(for_voice)) > 1:
        choose_separation("all", ",".join(named))  # which names a misspelt one
        raise InputError("its tracks name rival methods, and it is separated only once. Keep one.")
    wants_voice, wants_hpr = stems - {*HPRParts._fields}, stems & {*HPRParts._fields}
    first, hpr = None, None
    if wants_voice:
        method = ",".join(for_voice if wants_hpr else named)
        first = choose_separation("instruments" if stems & {*INSTRUMENTS} else "voice", method)
        if first.voice_method in INSTRUMENT_METHODS:  # it costs no more, and the next render may want drums
            first = first._replace(into="instruments")
    if wants_hpr:
        hpr = choose_separation("hpr", ",".join(for_hpr if wants_voice else named))
    return first, hpr
