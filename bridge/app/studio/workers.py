"""The open remix's two workers, as the app sees them: what they have been told, and what they have made."""

import itertools
import threading
from concurrent.futures import Future, InvalidStateError
from contextlib import suppress
from functools import partial
from typing import Any

from bridge.app.jobs import Jobs, Worker
from bridge.app.scratch import Scratch
from bridge.app.studio.player import Answer, Request, Update, play
from bridge.app.studio.prepared import Prepared
from bridge.app.studio.preparer import Order, prepare
from bridge.app.worker import Message
from bridge.remix.arrange import Arrangement, arranged
from bridge.remix.facts import Facts
from bridge.remix.plan import Remix
from effects.core.errors import InputError

JOB = "studio"


class Workers:
    def __init__(self, jobs: Jobs, scratch: Scratch) -> None:
        self._jobs, self._scratch, self._player = jobs, scratch, _PlayerLink()
        self.ask_for_sound = self._player.ask
        self.prepared = Prepared()
        self.arrangement: Arrangement | None = None
        """The newest that could be worked out. It may be from before an edit that needs an analysis."""
        self.updates = 0
        """Counts the changes of those two."""
        self._order: Order | None = None

    @property
    def is_current(self) -> bool:
        return bool(self._order and self.arrangement and self.arrangement.remix is self._order.remix)

    @property
    def is_finished(self) -> bool:
        return bool(self._order and self._order.revision == self.prepared.finished_revision)

    @property
    def is_listening(self) -> bool:
        """Whether an analysis of one of the remix's songs is still to come."""
        tracks = self._order.remix.tracks if self._order and self._jobs.is_running(JOB) else ()
        return any(track.song.file not in self.prepared.facts.songs for track in tracks)

    def learn(self, facts: Facts) -> None:
        self.prepared.facts.take_in(facts)

    def arranged(self, remix: Remix) -> Arrangement | None:
        """None if its songs have yet to be read. Raises `InputError` if it cannot be laid out."""
        facts = self.prepared.facts
        return arranged(remix, facts) if facts.suffice_for(remix) else None

    def follow(self, revision: int, remix: Remix, arrangement: Arrangement | None) -> None:
        is_same_remix = self._order and self._order.remix.path == remix.path
        self._order = Order(revision, remix, self.prepared.facts)
        self._show(arrangement or (self.arrangement if is_same_remix else None))
        if self._jobs.is_running(JOB) and is_same_remix:
            self._jobs.send(JOB, self._order)
        else:
            self.prepare_again()

    def prepare_again(self) -> None:
        """In a new worker, which takes over all that is still sound."""
        folder, self.prepared = self._scratch.folder(), self.prepared.intact()
        self.prepared.finished_revision = 0

        def try_elsewhere() -> None:
            if self._scratch.move_on(folder):
                self.prepare_again()

        work = partial(prepare, self.prepared, folder)
        self._jobs.start(JOB, "Preparing the tracks", work, self._take, try_elsewhere)
        self._jobs.send(JOB, self._order)
        self._show(self.arrangement)

    def mend(self) -> None:
        """Call it now and then, as the cache may be emptied at any time."""
        if self.is_finished and self._jobs.is_running(JOB) and self.prepared.intact() != self.prepared:
            self.prepare_again()

    def close(self) -> None:
        self._player.close()

    def _take(self, prepared: Prepared) -> None:
        assert self._order
        prepared.facts.take_in(self.prepared.facts)
        has_new_songs = prepared.facts.songs.keys() != self.prepared.facts.songs.keys()
        self.prepared, arrangement = prepared, self.arrangement
        if has_new_songs or not self.is_current:
            with suppress(InputError):  # the preparer reports it
                arrangement = self.arranged(self._order.remix) or arrangement
        self._show(arrangement)

    def _show(self, arrangement: Arrangement | None) -> None:
        self.arrangement = arrangement
        self.updates += 1
        self._player.update(Update(self.updates, arrangement, self.prepared) if arrangement else None)


class _PlayerLink:
    """Sound is asked for on the server's thread, so that it never waits for the app's."""

    def __init__(self) -> None:
        self._lock, self._numbers = threading.Lock(), itertools.count()
        self._worker: Worker | None = None
        self._update: Update | None = None
        self._waiting: dict[int, Future[Answer]] = {}

    def update(self, update: Update | None) -> None:
        with self._lock:
            self._update = update
            if not self._worker:
                self._start()
            elif update:
                self._worker.send(update)

    def ask(self, start: int, stop: int, faders: dict[int, dict[str, Any]]) -> Future[Answer]:
        with self._lock:
            if not self._update:
                raise InputError("there is nothing to play yet.")
            request, answer = Request(next(self._numbers), start, stop, faders), Future[Answer]()
            self._waiting[request.number] = answer
            (self._worker or self._start()).send(request)
        return answer

    def close(self) -> None:
        if worker := self._worker:
            worker.hang_up()
            worker.wait()

    def _start(self) -> Worker:
        self._worker = Worker(play, self._receive, in_background=False)
        if self._update:
            self._worker.send(self._update)
        return self._worker

    def _receive(self, message: Message) -> None:
        """On the worker's own thread. One that has ended is replaced when it is next needed."""
        kind, value = message
        with self._lock:
            if kind == "result":
                answers = [value]
            else:
                answers, self._worker = [Answer(number, error=value) for number in self._waiting], None
            for answer in answers:
                with suppress(InvalidStateError):  # the page has stopped waiting
                    self._waiting.pop(answer.number).set_result(answer)
