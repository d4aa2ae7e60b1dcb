"""MIDI learn: gives parameters to the controllers that move next."""

from collections import deque
from collections.abc import Callable, Iterable

from bridge.chain.control import MACRO_SOURCES, Control, source_key
from bridge.live.messages import AwaitController, Notice
from bridge.live.session.editor import Editor
from bridge.live.session.playback import Playback
from bridge.presets.plan import Target
from effects.core.errors import InputError
from effects.core.keyboard import FREE_CONTROLLERS


class Learning:
    def __init__(
        self,
        playback: Playback,
        editor: Editor,
        send: Callable[[AwaitController], None],
        tell: Callable[[Notice], None],
    ) -> None:
        self.waiting: deque[str] = deque()
        self._playback, self._editor, self._send, self._tell = playback, editor, send, tell
        self._just_learnt: set[int] = set()
        """They may still be turning."""

    def begin(self, targets: Iterable[str]) -> None:
        self.waiting, self._just_learnt = deque(targets), set()

    def give_up(self) -> None:
        if self.waiting:
            self.waiting.clear()
            self.ask_for_next()

    def ask_for_next(self) -> None:
        while self.waiting and not self._located(self.waiting[0]):
            self.waiting.popleft()
        free = (FREE_CONTROLLERS | MACRO_SOURCES) - self._just_learnt
        self._send(AwaitController(free if self.waiting else frozenset()))
        if self.waiting:
            self._tell(Notice("note", f"Move a controller for {self.waiting[0]}."))

    def controller_moved(self, source: int) -> None:
        if self.waiting and (target := self._located(self.waiting.popleft())):
            old = self._playback.place.document
            new, (key, number) = old.with_control(target, source), source_key(source)
            freed = [".".join(each) for each, its in {*old.controls()} - {*new.controls()} if its == source]
            self._just_learnt.add(source)
            learnt = f'Learnt: {key} = {number}, target = "{".".join(target)}"'
            learnt += f", and no longer {', '.join(sorted(freed))}" * bool(freed)
            self._editor.change(new, f"{learnt}. Save the preset to keep it.")
        self.ask_for_next()

    def _located(self, target: str) -> Target | None:
        try:
            node, declaration = self._playback.place.document.plan.locate(target)
            Control(0, declaration.name).checked(declaration)
        except InputError as error:
            self._tell(Notice("warning", f"cannot learn {target}: {error}"))
            return None
        return node.id, declaration.name
