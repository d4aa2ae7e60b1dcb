"""Turns a tab's messages into the session's actions. Runs on the server's thread."""

import json
from collections.abc import Collection, Hashable
from typing import Any

from bridge.live import actions
from effects.core.errors import InputError, match_name
from effects.trainer.settings import Judging
from effects.trainer.targets import Melody, typed_melody

MAX_MESSAGE_BYTES = 4096
_MAX_HELD_NOTES = 32
NUMBER, NOTHING = (int, float), type(None)


class Fields:
    """A page's message. Called with a name and the kinds that it may be, it returns the value."""

    def __init__(self, text: str | bytes) -> None:
        self._message = _parsed(text)

    def __call__(self, name: str, *kinds: type) -> Any:
        if type(self._message.get(name)) not in kinds:
            raise InputError(f"{name} is missing or of the wrong kind.")
        return self._message.get(name)


def melody_in(field: Fields) -> Melody | None:
    text, key, bpm = field("target", str), field("key", str), field("bpm", *NUMBER, NOTHING)
    if not text:
        return None
    melody = typed_melody(text, key, bpm).transposed(transposition_in(field))
    return melody._replace(is_practice=bool(field("is_practice", bool, NOTHING)))


def transposition_in(field: Fields) -> int:
    return Judging.transpose_semitones.check(field("transpose_semitones", *NUMBER, NOTHING) or 0)


def trainer_values_in(field: Fields) -> dict[str, Any]:
    """Those that the page has set. For the rest, the preset's count."""
    values: dict[str, Any] = {}
    if (tolerance_cents := field("tolerance_cents", *NUMBER, NOTHING)) is not None:
        values["tolerance_cents"] = Judging.tolerance_cents.check(tolerance_cents)
    if field("any_octave", bool, NOTHING):
        values["fold_octaves"] = True
    if field("transpose_semitones", *NUMBER, NOTHING) is not None:
        # The targets themselves are moved, so that an effect which plays them is in their key.
        values["transpose_semitones"] = 0 if field("target", str, NOTHING) else transposition_in(field)
    return values


def action_of(text: str | bytes, tab: Hashable, plugins: Collection[str]) -> actions.Action:
    """`plugins` are those that may be added. Raises `InputError` with what to tell the tab."""
    field = Fields(text)
    match kind := field("type", str):
        case "set":
            return actions.SetParameter(field("target", str), field("value", str, bool, *NUMBER))
        case "notes":
            notes = field("notes", list)
            if len(notes) > _MAX_HELD_NOTES or not all(
                type(each) is int and 0 <= each < 128 for each in notes
            ):
                raise InputError(f"notes must be up to {_MAX_HELD_NOTES} numbers from 0 to 127.")
            return actions.HoldNotes(tab, frozenset(notes))
        case "add":
            return actions.AddEffect(field("effect", str))
        case "plugin":
            return actions.AddEffect(match_name(field("name", str), plugins, "plug-in"), is_plugin=True)
        case "remove":
            return actions.RemoveNode(field("id", str))
        case "move":
            return actions.MoveNode(field("id", str), field("steps", int))
        case "preset":
            return actions.ChoosePreset(field("name", str, int))
        case "save":
            return actions.Save(field("name", str, NOTHING), bool(field("overwrite", bool, NOTHING)))
        case "reply":
            return actions.Reply(field("yes", bool))
        case "learn":
            return actions.Learn(tuple(filter(None, [field("target", str, NOTHING)])))
        case "unlearn":
            return actions.Unlearn(field("target", str))
        case "chords":
            return actions.SetChords(field("text", str))
        case "record" | "mute" | "bypass":
            return actions.SWITCHES[kind](field("on", bool, NOTHING))
        case "lesson":
            guide, values = bool(field("guide", bool, NOTHING)), trainer_values_in(field)
            return actions.BeginLesson(melody_in(field), guide=guide, trainer_values=values)
        case "set_list":
            return actions.ArrangeSetList(tuple(map(str, field("names", list))))
        case "tone":
            return actions.PlayTestTone()
        case "monitor":
            return actions.SetLevel(kind, actions.LEVELS[kind].check(field("value", *NUMBER)))
        case "finish":
            return actions.EndLesson()
        case _ if kind in actions.BY_NAME:
            return actions.BY_NAME[kind]
    raise InputError(f"there is no message of type {kind!r}.")


def _parsed(text: str | bytes) -> dict[str, Any]:
    if len(text) > MAX_MESSAGE_BYTES:
        raise InputError(f"a message may have {MAX_MESSAGE_BYTES} bytes at most.")
    try:
        message = json.loads(text)
    except (ValueError, RecursionError):
        raise InputError("a message must be JSON.") from None
    if not isinstance(message, dict):
        raise InputError("a message must be an object with a type.")
    return message
