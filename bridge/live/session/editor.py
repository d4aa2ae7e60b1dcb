"""Carries out edits on the current place, and asks before anything is replaced."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple, assert_never

from bridge.chain.catalogue import addable_effects
from bridge.live import actions
from bridge.live.messages import Notice
from bridge.live.session.drafts import Draft, Drafts
from bridge.live.session.place import NeedsConsentError, Place
from bridge.live.session.playback import Playback, plays_on
from bridge.plugins.find import find_plugin
from bridge.presets.document import Document
from bridge.presets.locate import all_presets, user_preset_path, writable_path
from bridge.presets.plan import NodePlan, Recipe
from effects.core.errors import InputError, at, match_name
from effects.core.parameters import Integer, Parameter, Switch


class Question(NamedTuple):
    text: str
    place: Place
    subject: actions.Save | Draft


class Editor:
    def __init__(self, playback: Playback, drafts: Drafts, tell: Callable[[Notice], None]) -> None:
        self.drafts = drafts
        self._playback, self._tell = playback, tell
        self._question: Question | None = None

    @property
    def question(self) -> Question | None:
        """It lapses with a change of preset."""
        return self._question if self._question and self._question.place is self._playback.place else None

    def perform(self, edit: actions.Edit) -> None:
        place = self._playback.place
        document, plan = place.document, place.document.plan
        match edit:
            case actions.SetParameter(target, value):
                node, name, value = self.checked(target, value)
                place.edit(document.with_values({(node.id, name): value}), gesture=(node.id, name))
                self._playback.set_value(node, name, value, is_in_document=True)
            case actions.AddEffect(name, is_plugin):
                recipe = (
                    Recipe(name, find_plugin(name))
                    if is_plugin
                    else Recipe(match_name(name, addable_effects(), "effect"))
                )
                self.change(document.with_effect(recipe))
            case actions.RemoveNode(node_id):
                self.change(document.without(plan.node(node_id)))
            case actions.MoveNode(node_id, steps):
                self.change(document.moved(plan.node(node_id), steps))
            case actions.Unlearn(target):
                node, parameter = plan.locate(target)
                self.change(document.without_controls((node.id, parameter.name)))
            case actions.Undo() | actions.Redo():
                (place.undo if isinstance(edit, actions.Undo) else place.redo)()
                self._playback.follow_document()
            case actions.Revert():
                place.edit(place.history.saved)
                self._playback.go_to(place, f"Back to the saved {place.name}.")
            case actions.Save():
                self._save(place, edit)
            case actions.Reply(yes):
                self._reply(yes)
            case _:
                assert_never(edit)

    def change(self, document: Document, announcement: str = "") -> None:
        self._playback.place.edit(document)
        self._playback.follow_document(announcement)

    def checked(self, target: str, value: Any) -> tuple[NodePlan, str, Any]:
        with at(f"cannot set {target}"):
            node, declaration = self._playback.place.document.plan.locate(target)
            return node, declaration.name, _coerced(declaration, value)

    def reload(self, place: Place) -> bool:
        """Whether its file had changed, and was taken in."""
        before = place.history
        try:
            if place.reload():
                self._tell(Notice("warning", f"edits of {place.name} gave way to its file. Undo has them."))
        except InputError as error:
            self._tell(Notice("warning", f"{error} {plays_on(place)}"))
        return place.history is not before

    def offer_draft(self) -> None:
        place = self._playback.place
        if not self.question and (draft := self.drafts.left_for(place)):
            text = f"{place.name} has edits from {draft.time:%Y-%m-%d %H:%M} that were not saved."
            self._question = Question(f"{text} Bring them back?", place, draft)

    def _save(self, place: Place, save: actions.Save) -> None:
        if self._playback.is_on_trial:
            raise InputError(
                "the last change has not played yet, and may not load. Save once the sound is back."
            )
        path = writable_path(place.path) if save.name is None else user_preset_path(save.name)
        # To `-p`, letter case does not tell names apart.
        rivals = {name.casefold(): each for name, each in all_presets().items()}
        rival = None if save.name is None else rivals.get(path.stem.casefold())
        path = writable_path(rival) if rival else path
        try:
            if rival and rival != path and not save.overwrite:
                raise NeedsConsentError(f"that would hide the factory's {rival.stem}. Hide it?")
            if path.resolve() == writable_path(place.path).resolve():
                is_copy = path.resolve() != place.path.resolve()
                place.save(path, overwrite=save.overwrite)
                self._playback.follow_document()
                self._tell(
                    Notice("note", f"Saved {path}." + " It now stands in for the factory's." * is_copy)
                )
            else:
                place.write(path, overwrite=save.overwrite)
                place.copied_text = place.document.text
                self._tell(Notice("note", f"Saved a copy as {path}."))
        except NeedsConsentError as error:
            self._question = Question(str(error), place, replace(save, overwrite=True))
            raise

    def _reply(self, yes: bool) -> None:
        question, self._question = self.question, None
        if not question:
            return
        if isinstance(question.subject, actions.Save):
            if yes:
                self._save(question.place, question.subject)
        elif yes:
            self._restore(question.place, question.subject)
        else:
            question.subject.discard()
        self.offer_draft()

    def _restore(self, place: Place, draft: Draft) -> None:
        edited = Document.read(place.path, draft.text)
        document, clashed = place.rebased(draft.base_text, place.document.text, edited)
        if clashed:
            self._tell(
                Notice("warning", f"newer changes of {place.name} gave way to the edits. Undo has them.")
            )
        self.change(document, f"The edits of {place.name} are back.")
        self.drafts.keep([place])
        draft.discard()


def _coerced(declaration: Parameter[Any], value: Any) -> Any:
    """A remote control may send text for anything, and floats for all numbers."""
    if isinstance(declaration, Integer | Switch) and isinstance(value, float) and math.isfinite(value):
        value = round(value)
    if isinstance(value, str):
        return declaration.note_value_in(value) or declaration.parse(value)
    return declaration.check(value)
