"""Keeps the engine playing the current document, and knows what to go back to when it cannot."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from bridge.live.black_box import label_of
from bridge.live.messages import Notice, Play, Refused, SetValue
from bridge.live.session.place import EditHistory, Place
from bridge.live.session.set_list import SetList
from bridge.presets.plan import NodePlan, Plan, Recipe, Target

_DEATHS_TO_BYPASS = 2
_LESSONS_TRAINER = NodePlan(Recipe("IntonationTrainer"), ("chain", 0), id="lessons_trainer")


@dataclass(frozen=True)
class Version:
    """What should sound, at one moment."""

    place: Place
    history: EditHistory
    visit: int
    moved: Mapping[Target, Any]
    """Values that sound but are not in the document: those moved by OSC, and those for typed chords."""
    before: "Version | None" = None
    """What to return to if the engine refuses this one."""
    instead_of: EditHistory | None = None
    """The edited one that the engine refused."""

    @property
    def plan(self) -> Plan:
        return self.history.document.plan

    def value(self, node: NodePlan, name: str) -> Any:
        return self.moved.get((node.id, name), node.value(name))


class Playback:
    """`send` reaches the engine, and `tell` the user."""

    def __init__(
        self, set_list: SetList, send: Callable[[Play | SetValue], None], tell: Callable[[Notice], None]
    ) -> None:
        self._set_list, self._send, self._tell = set_list, send, tell
        self._rehearsed = [self._arrival_at(place, 0) for place in set_list.places]
        self.wanted = self.played = self._rehearsed[0]
        self._is_connected = False
        self._revision = self._newest_play = self._newest_heard = 0
        self._controlled: tuple[int, Mapping[Target, Any]] = (0, {})
        """A visit, and the values that controllers had moved in it at the last report."""
        self._unconfirmed: dict[int, Version] = {}
        self._announcement = ""
        self._deaths: Counter[bytes] = Counter()
        self._deaths_on_trial = 0
        self._lesson_values: Mapping[str, Any] | None = None

    @property
    def place(self) -> Place:
        return self.wanted.place

    @property
    def is_on_trial(self) -> bool:
        """Whether the engine has yet to show that it can play the chain that is wanted."""
        return self._newest_heard < self._newest_play

    def with_lesson(self, plan: Plan) -> Plan:
        """During a lesson, any preset has a trainer, with the lesson's values. No document changes."""
        if self._lesson_values is None:
            return plan
        if not (
            trainer := next((each for each in plan.walk() if each.recipe.traits.shows == "intonation"), None)
        ):
            trainer = _LESSONS_TRAINER
            plan = replace(plan, nodes=(trainer, *plan.nodes))
        return plan.with_values({(trainer.id, name): value for name, value in self._lesson_values.items()})

    def set_lesson(self, values: Mapping[str, Any] | None) -> None:
        """None is no lesson."""
        before, self._lesson_values = self.with_lesson(self.wanted.plan), values
        if self.with_lesson(self.wanted.plan) != before:
            self.follow_document()

    def go_to(self, place: Place, announcement: str) -> None:
        """Every node starts afresh."""
        self._announcement = announcement
        self._play(replace(self._arrival_at(place, self._revision + 1), before=self.wanted))

    def follow_document(self, announcement: str = "") -> None:
        """After any change to the current place."""
        old, history = self.wanted, self.place.history
        self._announcement = announcement or self._announcement
        was, now = old.plan.by_id, history.document.plan.by_id
        untouched = {
            (node_id, name): value
            for (node_id, name), value in old.moved.items()
            if node_id in now
            and now[node_id].recipe == was[node_id].recipe
            and now[node_id].values.get(name) == was[node_id].values.get(name)
        }
        self._play(Version(old.place, history, old.visit, untouched, old))

    def set_value(self, node: NodePlan, name: str, value: Any, *, is_in_document: bool) -> None:
        old, target = self.wanted, (node.id, name)
        moved = {each: kept for each, kept in old.moved.items() if each != target}
        new = replace(
            old, history=self.place.history, moved=moved if is_in_document else {**moved, target: value}
        )
        # Taking the bypass off gives an effect that was disabled another chance.
        revives = (
            name == "bypass" and not value and self._is_disabled(node) and self._deaths.pop(label_of(node))
        )
        if revives or not node.declaration(name).live:
            self._play(replace(new, before=old))
        else:
            self.wanted = new
            self._dispatch(SetValue(self._revision + 1, target, value))

    def opening(self) -> tuple[Play, tuple[Play, ...]]:
        """For a new engine: the last version that played, and the presets to rehearse."""
        others = (each for each in self._rehearsed if each is not self.played)
        return self._as_play(self.played, 0), tuple(self._as_play(each, 0) for each in others)

    def follow_set_list(self) -> None:
        self._rehearsed = [self._arrival_at(place, 0) for place in self._set_list.places]

    def engine_plays(self) -> None:
        self._is_connected = True
        if self.wanted is not self.played:
            self._play(self.wanted)

    def confirm(self, revision: int, controlled: Mapping[Target, Any]) -> None:
        for each in [each for each in self._unconfirmed if each <= revision]:
            self.played, self._newest_heard = self._unconfirmed.pop(each), each
            if not self._unconfirmed:
                self.played = self.wanted = replace(self.played, before=None)
                self._deaths_on_trial = 0
            if each == self._newest_play and self._announcement:
                self._tell(Notice("note", self._announcement))
                self._announcement = ""
        if not self._unconfirmed:
            self._controlled = (self.played.visit, controlled)

    def refused(self, refusal: Refused) -> None:
        if refusal.revision == self._newest_play:
            self._give_up(refusal.reason)
        else:  # a newer plan is on its way, and this one must not count as played
            stop = self._newest_play
            self._unconfirmed = {
                n: each for n, each in self._unconfirmed.items() if not refusal.revision <= n < stop
            }

    def engine_ended(self, suspect: bytes | None, has_crashed: bool) -> None:
        was_on_trial = self._newest_play in self._unconfirmed
        self._is_connected, self._unconfirmed = False, {}
        visit, controlled = self._controlled
        if controlled and self.wanted is self.played and self.played.visit == visit:  # a fader stays down
            self.wanted = self.played = replace(self.played, moved={**self.played.moved, **controlled})
        self._controlled = (visit, {})
        if suspect:
            self._deaths[suspect] += 1
            if self._deaths[suspect] == _DEATHS_TO_BYPASS:
                name = suspect.split()[0].decode(errors="ignore")
                self._tell(
                    Notice("warning", f"{name} is bypassed: it stopped the sound twice. Update or remove it.")
                )
        elif has_crashed and was_on_trial:
            self._deaths_on_trial += 1
            if self._deaths_on_trial == _DEATHS_TO_BYPASS:
                self._give_up("that change stopped the sound twice.")

    def _give_up(self, reason: str) -> None:
        failed, back = self.wanted, self.wanted.before or self.played
        if back.visit == failed.visit:  # an edit, which a redo may try again
            back = replace(back, history=back.history._replace(redo=(failed.history.document,)))
            back.place.history = back.history
        elif failed.place.is_unsaved:  # left before the verdict on an edit, which would lock the place
            failed.place.edit(failed.place.history.saved)
            self._announcement = f"Now playing {failed.place.name}. Its edits are taken back: {reason}"
            self._unconfirmed, arrival = {}, self._arrival_at(failed.place, self._revision + 1)
            self._play(replace(arrival, before=back, instead_of=failed.history))
            return
        elif failed.instead_of:  # the edits were not to blame
            failed.place.history = failed.instead_of
        self._announcement, self._deaths_on_trial, self._unconfirmed = "", 0, {}
        self._tell(Notice("warning", f"{failed.place.name}: {reason} {plays_on(back.place)}"))
        self._play(back)

    def _play(self, version: Version) -> None:
        self.wanted, self._newest_play = version, self._revision + 1
        self._dispatch(self._as_play(version, self._newest_play))

    def _dispatch(self, command: Play | SetValue) -> None:
        self._revision = command.revision
        if self._is_connected:
            self._unconfirmed[command.revision] = self.wanted
            self._send(command)

    def _as_play(self, version: Version, revision: int) -> Play:
        disabled = frozenset(node.id for node in version.plan.walk() if self._is_disabled(node))
        plan = self.with_lesson(version.plan.with_values(version.moved))
        return Play(revision, version.visit, version.place.name, plan, disabled)

    def _is_disabled(self, node: NodePlan) -> bool:
        return self._deaths[label_of(node)] >= _DEATHS_TO_BYPASS

    def _arrival_at(self, place: Place, visit: int) -> Version:
        needed = place.document.plan.plain_notes() if self._set_list.typed_chords else {}
        given = {each.partition("=")[0].strip().lower() for each in place.settings}
        moved = {target: value for target, value in needed.items() if ".".join(target).lower() not in given}
        return Version(place, place.history, visit, moved)


def plays_on(place: Place) -> str:
    return f"The last good version of {place.name} plays on."
