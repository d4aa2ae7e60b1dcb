"""What a tab may ask for. A message is checked whole before anything changes. Runs on the server's thread."""

import json
from collections.abc import Callable, Collection
from typing import Any

from bridge.live.engine.rack import coerced
from bridge.live.session import Session
from bridge.presets.locate import all_presets, user_preset_path
from effects.core.errors import InputError, match_name
from effects.core.events import NOTE_OFF, NOTE_ON, Event
from effects.core.progression import VELOCITY
from effects.trainer.targets import typed_melody

MAX_MESSAGE_BYTES = 4096
_MAX_HELD_NOTES = 32
_NUMBER = (int, float)


class Commands:
    """`effects` and `plugins` give the names that may be added."""

    def __init__(self, session: Session, effects: Collection[str], plugins: Collection[str]) -> None:
        self._session = session
        self._effects, self._plugins = effects, plugins
        self._held: dict[object, frozenset[int]] = {}
        self._channel = 0

    def obey(self, tab: object, text: str | bytes) -> None:
        """Raises `InputError` with what to tell the tab."""
        if len(text) > MAX_MESSAGE_BYTES:
            raise InputError(f"a message may have {MAX_MESSAGE_BYTES} bytes at most.")
        try:
            message = json.loads(text)
        except (ValueError, RecursionError):
            raise InputError("a message must be JSON.") from None
        if not isinstance(message, dict):
            raise InputError("a message must be an object with a type.")

        def field(name: str, *kinds: type) -> Any:
            if type(message.get(name)) not in kinds:
                raise InputError(f"{name} is missing or of the wrong kind.")
            return message.get(name)

        self._dispatch(tab, field("type", str), field)

    def hold(self, tab: object, notes: Collection[int]) -> None:
        """A note sounds while any tab holds it."""
        before = frozenset().union(*self._held.values())
        if not before:
            listening = (values.get("midi_channel") for values in self._session.status.values.values())
            self._channel = next(filter(None, listening), 1) - 1
        self._held[tab] = frozenset(notes)
        if not notes:
            del self._held[tab]
        now = frozenset().union(*self._held.values())
        events = [Event(0, NOTE_OFF + self._channel, note) for note in before - now]
        events += [Event(0, NOTE_ON + self._channel, note, VELOCITY) for note in sorted(now - before)]
        self._session.engine.tell("play", events)

    def _dispatch(self, tab: object, kind: str, field: Callable[..., Any]) -> None:
        session, tell = self._session, self._session.engine.tell
        match kind:
            case "set":
                target = self._target(field("target", str))
                session.set(
                    target, coerced(session.declarations[target], field("value", str, bool, *_NUMBER))
                )
            case "notes":
                notes = field("notes", list)
                if len(notes) > _MAX_HELD_NOTES or not all(
                    type(each) is int and 0 <= each < 128 for each in notes
                ):
                    raise InputError(f"notes must be up to {_MAX_HELD_NOTES} numbers from 0 to 127.")
                self.hold(tab, notes)
            case "add":
                tell("edit", "add", match_name(field("effect", str), self._effects, "effect"))
            case "plugin":
                tell("edit", "plugin", match_name(field("name", str), self._plugins, "plug-in"))
            case "remove":
                tell("edit", "remove", self._node(field("id", str)))
            case "move":
                tell("edit", "move", self._node(field("id", str)), field("steps", int))
            case "preset":
                known = [*(slot.patch.name for slot in session.set_list.slots), *all_presets()]
                name = match_name(field("name", str), known, "preset")
                session.soon(lambda: session.choose(name))
            case "save":
                path = user_preset_path(field("name", str))
                if path.exists() and not field("overwrite", bool, type(None)):
                    raise InputError(f"you have a preset called {path.stem!r} already. Choose another name.")
                tell("snapshot", path)
            case "learn":
                wanted = field("target", str, type(None))
                learnt = None if wanted is None else self._target(wanted)
                session.soon(lambda: session.learn(learnt))
            case "record":
                on = field("on", bool)
                session.soon(lambda: session.record(on))
            case "panic":
                self._held.clear()
                session.soon(session.panic)
            case "lesson":
                notes_text, key = field("target", str), field("key", str)
                melody = (
                    typed_melody(notes_text, key, field("bpm", *_NUMBER, type(None))) if notes_text else None
                )
                session.soon(lambda: session.begin_lesson(melody))
            case "finish":
                session.soon(session.end_lesson)
            case _:
                raise InputError(f"there is no message of type {kind!r}.")

    def _target(self, target: str) -> str:
        if target not in self._session.declarations:
            raise InputError(f"the chain has no parameter {target!r}.")
        return target

    def _node(self, node_id: str) -> str:
        return self._target(f"{node_id}.bypass").rpartition(".")[0]
