"""Which splitter makes which stems."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from bridge.chain.chain import Chain
from bridge.models.offers import OFFERS
from effects.core.errors import InputError, match_name
from effects.core.splitter import Splitter
from effects.hpr import settings as hpr
from effects.hpr.split import HPRSplitter
from effects.separation.instruments import ModelSplitter
from effects.separation.model import VOCALS, Model
from effects.separation.registry import INSTRUMENT_METHODS, MODELS, model_in
from effects.voice import split as voice

KINDS = ("hp", "hpr", "voice", "all", "instruments")


class Separation(NamedTuple):
    into: str
    voice_method: str = ""
    hpr_method: str = ""
    note: str = ""
    """What to tell the user about the choice of method."""
    own_model: Model | None = None

    @property
    def model(self) -> Model | None:
        return self.own_model or MODELS.get(self.voice_method)

    def splitter(self) -> Splitter:
        if self.into == "instruments" and self.model:
            return ModelSplitter(self.model)
        if self.into in ("hp", "hpr"):
            return HPRSplitter(method=self.hpr_method, residual=self.into == "hpr")
        singer = voice.VoiceSplitter(method=self.voice_method or voice.METHODS[0])
        singer.own_model = self.own_model
        return (
            singer
            if self.into == "voice"
            else voice.SongSplitter(singer, HPRSplitter(method=self.hpr_method))
        )


def choose_separation(into: str, methods: str | None = None, model: Path | None = None) -> Separation:
    """`methods` may name one for the voice and one for the rest, with a comma between."""
    into = match_name(into, KINDS, "kind of split")
    for_voice = {"voice": voice.METHODS, "all": voice.METHODS, "instruments": INSTRUMENT_METHODS}.get(
        into, ()
    )
    for_rest = hpr.METHODS * (into in ("hp", "hpr", "all"))
    named = [
        match_name(each, for_voice + for_rest, f"{into} method")
        for each in (methods or "").split(",")
        if each
    ]
    hpr_method = next((each for each in named if each in for_rest), hpr.METHODS[0]) if for_rest else ""
    given = next((each for each in named if each in for_voice), None)
    subject = "The instruments are" if into == "instruments" else "The voice is"
    if model:
        if given or not for_voice:
            raise InputError(
                "--model takes the place of a voice's --method, with --into voice, all or instruments."
            )
        return Separation(
            into, "", hpr_method, f"{subject} separated by {model.name}.", _suited(model_in(model), into)
        )
    if not for_voice:
        return Separation(into, "", hpr_method)
    best = voice.best_method()
    method = given or (best if best in for_voice else for_voice[-1])
    if method in MODELS and (missing := MODELS[method].what_is_missing(f"the {method} method")):
        raise InputError(missing)
    note = f"{subject} separated by the {method} method."
    if method in MODELS and OFFERS[MODELS[method].name].is_restricted:
        note += " Its weights are for personal and research use only."
    elif not given and method not in MODELS:
        note += f" For a final mix, neural is better, but {MODELS['neural'].what_is_missing('it')}"
    return Separation(into, method, hpr_method, note)


def better_methods(chain: Chain, settings: Sequence[str]) -> Iterator[str]:
    """Presets keep to the method that needs no model, so that they sound the same on every computer."""
    best, chosen = voice.best_method(), {each.partition("=")[0].strip().lower() for each in settings}
    for node_id, node in chain.nodes_by_id().items():
        is_default = isinstance(node.effect, voice.VoiceSettings) and node.effect.method == voice.METHODS[0]
        if is_default and best in MODELS and f"{node_id.lower()}.method" not in chosen:
            yield f"the {best} method is installed, and separates better. Add --set {node_id}.method={best}"


def _suited(model: Model, into: str) -> Model:
    has_vocals = VOCALS in model.stems[:-1]
    if (has_vocals and len(model.stems) == 2) if into == "instruments" else not has_vocals:
        other = "voice" if has_vocals else "instruments"
        raise InputError(f"{model.name} gives {' and '.join(model.stems)}. Split with --into {other}.")
    return model
