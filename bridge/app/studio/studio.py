"""The open remix. Every edit is checked, then saved to its file at once, with its comments kept."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from time import monotonic
from typing import Any

from bridge.app.folder import Folder
from bridge.app.jobs import Jobs
from bridge.app.scratch import Scratch
from bridge.app.studio.exports import Exports
from bridge.app.studio.history import History
from bridge.app.studio.library import Library
from bridge.app.studio.regridding import regridding
from bridge.app.studio.released import released_fields
from bridge.app.studio.view import timeline_of
from bridge.app.studio.workers import Workers
from bridge.files.atomic import ChangedError, write_text
from bridge.files.errors import explained
from bridge.files.toml import parse_toml, read_text
from bridge.files.watch import Watch, stamp_of
from bridge.remix.arrange import Arrangement
from bridge.remix.document import RemixDocument
from bridge.remix.mix_file import MixFormat
from effects.core.errors import InputError

_WATCH_INTERVAL_S = 1.0


class Studio:
    """The last remix is opened only once a page asks for it, as most runs of the app do not need it."""

    def __init__(self, folder: Folder, jobs: Jobs, scratch: Scratch, warn: Callable[[str], None]) -> None:
        self.folder, self.library, self.workers = folder, Library(folder, warn), Workers(jobs, scratch)
        self._exports, self._history = Exports(folder, jobs), History()
        self._path = self.library.last
        self._document: RemixDocument | None = None
        """The last that was sound."""
        self._arranged: RemixDocument | None = None
        """The one that the workers' arrangement is of."""
        self.revision = 0
        """Counts the documents."""
        self._problem = ""
        """What is wrong with the file, since another program changed it or one of its inputs."""
        self._watch: Watch | None = None
        self._input_stamps: list[object] = []
        self._watched_s = 0.0

    @property
    def is_open(self) -> bool:
        return self._path is not None

    @property
    def document(self) -> RemixDocument:
        if self._path and not self._document:
            path, self._path = self._path, None
            self.open(path)
        if not self._document:
            raise InputError("no song is open. Drop one in first.")
        return self._document

    @property
    def arrangement(self) -> Arrangement:
        """That of the document."""
        if self.document and self.workers.is_current and self.workers.arrangement:
            return self.workers.arrangement
        raise InputError("the songs are still being read. Wait for that, and try again.")

    def open(self, path: Path) -> None:
        """If it is refused, the one that is open stays."""
        watch, document = Watch(path), self.checked(read_text(path, "a remix"), path)
        arrangement = self.workers.arranged(document.remix)
        if path != self._path or not self._document:
            self._history = History()
            self._exports.leave()
        self._path, self._watch = path, watch
        self._take(document, arrangement)
        self.library.remember(path)

    def checked(self, text: str, path: Path) -> RemixDocument:
        self.folder.check_data(
            parse_toml(text, path, "a remix"), path
        )  # before any file that it names is read
        return RemixDocument(text, path)

    def edit(self, edited: Callable[[RemixDocument], RemixDocument], gesture: object = None) -> None:
        """Nothing changes unless the result loads, can be laid out, and is saved."""
        before = self.document
        stamp = self._stamp_if_as_known()
        try:
            if (document := edited(before)).text == before.text:
                return
            self.folder.check_data(document.data, document.path)
            if old := self.workers.arrangement:
                document = document.edited(regridding(old, document.remix, self.workers.arranged))
            arrangement = self.workers.arranged(document.remix)
        except InputError as error:  # the user knows which remix is open
            raise InputError(str(error).removeprefix(f"{before.path}: ")) from None
        self._save(document, arrangement, stamp)
        self._history.leave(before.text, gesture)

    def step_in_history(self, *, is_back: bool) -> None:
        before, texts = self.document, self._history.earlier if is_back else self._history.later
        if not texts:
            raise InputError(f"there is nothing to {'undo' if is_back else 'redo'}.")
        stamp = self._stamp_if_as_known()
        document = self.checked(texts[-1], before.path)
        self._save(document, self.workers.arranged(document.remix), stamp)
        self._history.step(before.text, is_back=is_back)

    def prepare_again(self) -> None:
        self._reload(self.document)
        self.workers.prepare_again()

    def export(self, format: MixFormat, project: str) -> None:
        document = self.document
        self._stamp_if_as_known()
        self._exports.start(document.remix, self._made_of(document), format, project)

    def follow_files(self, *, at_once: bool = False) -> None:
        """Call it often. It loads the remix again when that is saved elsewhere, or a preset or source is."""
        if not (self._document and self._watch):
            return
        if self._watch.was_saved():
            self._reload(self._document)
        elif at_once or monotonic() - self._watched_s > _WATCH_INTERVAL_S:
            self._watched_s = monotonic()
            if _stamps_of_inputs(self._document) != self._input_stamps:
                self._reload(self._document)
            self.workers.mend()

    def view(self) -> dict[str, Any] | None:
        """Small, as it is made many times a second. A page asks for the `timeline` when `updates` changes."""
        if not self._path:
            return None
        document = self._document
        return {
            "path": self.folder.name_of(self._path),
            "revision": self.revision,
            "updates": self.workers.updates,
            "is_current": self.workers.is_current,
            "is_finished": self.workers.is_finished,
            "problem": self._problem,
            "can_undo": bool(self._history.earlier),
            "can_redo": bool(self._history.later),
            **self._exports.view(self._path, document and self._made_of(document)),
            **released_fields(document, self.workers.arrangement if self.workers.is_current else None),
        }

    def timeline(self) -> dict[str, Any] | None:
        if self.is_open and self.document and self.workers.is_current:
            self._arranged = self._document
        arrangement, document = self.workers.arrangement, self._arranged
        if not (arrangement and document and document.remix is arrangement.remix):
            return None
        return timeline_of(document, arrangement, self.workers.prepared)

    def close(self) -> None:
        self.workers.close()

    def _made_of(self, document: RemixDocument) -> object:
        return document.data, self._input_stamps

    def _stamp_if_as_known(self) -> list[int]:
        """Another program's save wins over an edit, which was meant for what the page showed."""
        document = self.document
        with explained("read", document.path):
            stamp = stamp_of(document.path)
        is_as_known = read_text(document.path, "a remix") == document.text
        if not is_as_known or self._problem or _stamps_of_inputs(document) != self._input_stamps:
            self._reload(document)
        if self._problem:
            raise InputError(self._problem)
        if not is_as_known:
            raise _changed_elsewhere(document.path)
        return stamp

    def _save(self, document: RemixDocument, arrangement: Arrangement | None, stamp: list[int]) -> None:
        try:
            write_text(document.path, document.text, overwrite=True, stamp=stamp)
        except ChangedError:
            self._reload(self.document)
            raise _changed_elsewhere(document.path) from None
        self._take(document, arrangement)  # it is not read back, as an editor may be halfway through a save

    def _reload(self, before: RemixDocument) -> None:
        """While the file is unsound, what was sound last goes on playing."""
        stamps = _stamps_of_inputs(before)
        try:
            text = read_text(before.path, "a remix")
            if text == before.text and stamps == self._input_stamps and not self._problem:
                return
            document = self.checked(text, before.path)
            self._take(document, self.workers.arranged(document.remix))
        except InputError as error:
            self._problem, self._input_stamps = str(error), stamps
        else:
            if text != before.text:
                self._history.leave(before.text)

    def _take(self, document: RemixDocument, arrangement: Arrangement | None) -> None:
        if self.workers.is_current:
            self._arranged = self._document
        self._document, self._problem, self._input_stamps = document, "", _stamps_of_inputs(document)
        self.revision += 1
        self.workers.follow(self.revision, document.remix, arrangement)


def _stamps_of_inputs(document: RemixDocument) -> list[object]:
    stamps: list[object] = []
    for path in document.remix.inputs[1:]:
        with suppress(OSError):  # loading it again says what is wrong
            stamps.append((path, stamp_of(path)))
    return stamps


def _changed_elsewhere(path: Path) -> InputError:
    return InputError(f"{path.name} was changed by another program, and is opened again. Try once more.")
