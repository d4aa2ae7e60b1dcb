"""Exercises and songs in the app: each is recorded, reviewed, and entered in the history of scores."""

import secrets
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from bridge.app.folder import TAKES, Folder
from bridge.app.jobs import Jobs
from bridge.app.review import Review, report_on, review
from bridge.app.scratch import Scratch
from bridge.app.songs import RECORDINGS_A4_HZ, KeyAndSpeed, Order, Song, prepare
from bridge.app.stored import Stored
from bridge.files.names import safe_name, unused
from bridge.files.store import typed
from bridge.files.watch import stamp_of
from bridge.live import actions
from bridge.live.view import SungTake
from effects.core.errors import InputError
from effects.trainer.report import Report

_SCORES_FILE, _SCORES_VERSION, _SCORES_SHOWN = "scores.json", 1, 50
_AS_WRITTEN = KeyAndSpeed()


class Score(NamedTuple):
    time: str
    title: str
    score: int
    notes: int
    """How many were judged, which is fewer than `of` if the singer stopped early."""
    of: int


class _Attempt(NamedTuple):
    title: str
    path: Path
    """Where its take is to go."""
    backing: Path | None
    extra_delay_s: float
    is_practice: bool = False


Perform = Callable[[actions.Action], None]
"""Has the session do it, or raises `InputError`."""


class Singing:
    def __init__(self, folder: Folder, jobs: Jobs, scratch: Scratch, warn: Callable[[str], None]) -> None:
        self.song: Song | None = None
        self._folder, self._jobs, self._scratch, self._warn = folder, jobs, scratch, warn
        self._history = Stored(_SCORES_FILE, _SCORES_VERSION, warn)
        self._scores = self._history.read(_scores_in)
        self._running: _Attempt | None = None
        self._shown: _Attempt | None = None
        """The one whose review the page is to show. An earlier one may still be in work."""
        self._review: Review | None = None
        self._given_paths: set[Path] = set()
        self._unreviewed: list[tuple[SungTake, _Attempt]] = []
        self._unscored: dict[_Attempt, SungTake] = {}
        self._order: Order | None = None
        self._backing_stamp: list[int] = []

    def load(
        self, name: str, keeps_tune: bool, midi_track: str, key_and_speed: KeyAndSpeed = _AS_WRITTEN
    ) -> None:
        backing = self._scratch.folder() / f"backing-{secrets.token_hex(4)}.wav"
        order = Order(self._folder, self._folder.inside(name), backing, keeps_tune, midi_track, key_and_speed)
        if self.song and not (self._running or self._unreviewed or self._jobs.is_running("review")):
            with suppress(OSError):
                self.song.backing.unlink()
        if self._order and self._order.path != order.path and self._shown and self._shown.backing:
            self._shown = self._review = None  # its advice was for the other song
        self.song, self._order = None, order

        def try_elsewhere() -> None:
            with suppress(OSError):
                backing.unlink()
            if self._scratch.move_on(backing.parent):
                self.load(name, keeps_tune, midi_track, key_and_speed)

        title = f"Preparing {order.path.name}"
        self._jobs.start("song", title, partial(prepare, order), self._take_song, try_elsewhere)

    def begin_song(
        self,
        perform: Perform,
        extra_delay_s: float,
        fold_octaves: bool,
        trainer_values: dict[str, Any],
        *,
        on_named_notes: bool = False,
    ) -> None:
        if not (song := self.song):
            raise InputError("no song is ready. Load one first.")
        if (order := self._order) and not self._is_as_made(song.backing):
            self.load(
                self._folder.name_of(order.path), order.keeps_tune, order.midi_track, order.key_and_speed
            )
            raise InputError(
                "the backing was lost from the cache, and is being made again. Start after that."
            )
        values = trainer_values | {"fold_octaves": fold_octaves, "transpose_semitones": 0}
        if song.is_from_recording:
            values["a4_hz"] = RECORDINGS_A4_HZ
        melody = song.melody.on_named_notes() if on_named_notes else song.melody
        attempt = self._new_attempt(song.title, song.backing, extra_delay_s)
        perform(actions.SingAlong(melody, song.backing, song.duration_s, attempt.path, extra_delay_s, values))
        self._has_begun(attempt)

    def begin_exercise(self, perform: Perform, title: str, lesson: actions.BeginLesson) -> None:
        attempt = self._new_attempt(title, None, lesson.extra_delay_s)
        perform(replace(lesson, take=attempt.path))
        self._has_begun(attempt._replace(is_practice=bool(lesson.melody and lesson.melody.is_practice)))

    def follow(self, take: SungTake | None) -> None:
        """Call it often, with the session's last take."""
        self._collect(take)
        if self._unreviewed and not self._jobs.is_running("review"):
            take, attempt = self._unreviewed.pop(0)
            work = partial(review, take, attempt.backing)
            self._jobs.start("review", "Listening to the take", work, partial(self._take_review, attempt))

    def close(self, take: SungTake | None) -> None:
        """Scores what no worker has yet. `take` is the session's last, which its own end may have ended."""
        self._collect(take)
        self._jobs.cancel("review")
        for attempt, unscored in list(self._unscored.items()):
            try:
                self._score(attempt, report_on(unscored))
            except InputError as error:
                self._warn(f"{attempt.title} could not be scored: {error}")

    def view(self) -> dict[str, Any]:
        song, order = self.song, self._order
        return {
            "song": song
            and {
                "id": song.backing.stem,
                "title": song.title,
                "duration_s": song.duration_s,
                "is_from_recording": song.is_from_recording,
            },
            "order": order and (self._folder.name_of(order.path), order.keeps_tune, order.midi_track),
            "key_and_speed": order and order.key_and_speed._asdict(),
            "take": self._take_view(),
            "scores": [each._asdict() for each in self._scores[: -_SCORES_SHOWN - 1 : -1]],
        }

    def report(self) -> dict[str, Any] | None:
        return self._review.report.as_json() if self._review else None

    def _take_view(self) -> dict[str, Any] | None:
        if not (self._review and self._shown):
            return None
        files = {"as_sung": self._review.as_sung, "corrected": self._review.corrected}
        return {
            **{name: self._folder.name_of(path) if path else None for name, path in files.items()},
            "id": self._shown.path.name,
            "is_song": self._shown.backing is not None,
            "is_practice": self._shown.is_practice,
            "extra_delay_ms": 1000 * self._shown.extra_delay_s,
        }

    def _take_song(self, song: Song) -> None:
        self.song = song
        with suppress(OSError):
            self._backing_stamp = stamp_of(song.backing)

    def _is_as_made(self, backing: Path) -> bool:
        with suppress(OSError):
            return stamp_of(backing) == self._backing_stamp
        return False

    def _new_attempt(self, title: str, backing: Path | None, extra_delay_s: float) -> _Attempt:
        name = f"{safe_name(title)} {datetime.now():%Y-%m-%d %H.%M.%S}.wav"
        return _Attempt(title, unused(self._folder.inside(TAKES) / name), backing, extra_delay_s)

    def _has_begun(self, attempt: _Attempt) -> None:
        """One that was still running is not judged."""
        self._running = self._shown = attempt
        self._given_paths.add(attempt.path)
        self._review = None

    def _collect(self, take: SungTake | None) -> None:
        # The take has a further number if a file took its name at the last moment.
        if not (take and (attempt := self._running) and take.path.stem.startswith(attempt.path.stem)):
            return
        if take.path != attempt.path and take.path in self._given_paths:  # an earlier one of that second
            return
        self._running, self._unscored[attempt] = None, take
        self._unreviewed.append((take, attempt))
        if take.report:
            self._take_review(attempt, Review(take.report))

    def _take_review(self, attempt: _Attempt, found: Review) -> None:
        if attempt == self._shown:
            self._review = found
        self._score(attempt, found.report)

    def _score(self, attempt: _Attempt, report: Report) -> None:
        if self._unscored.pop(attempt, None) and any(note.cents is not None for note in report.notes):
            time = datetime.now().astimezone().isoformat(timespec="seconds")
            score = Score(time, attempt.title, report.score, len(report.notes), report.target_count)
            self._scores = [*self._history.read(_scores_in), score]  # another run may have added some
            self._history.write({"scores": [each._asdict() for each in self._scores]})


def _scores_in(facts: dict[str, Any]) -> list[Score]:
    return [_score_in(entry) for entry in (typed(facts, "scores", list) if facts else [])]


def _score_in(entry: dict[str, Any]) -> Score:
    score = Score(**entry)
    for name, kind in Score.__annotations__.items():
        typed(entry, name, kind)
    datetime.fromisoformat(score.time)
    if not (0 <= score.score <= 100 and 0 <= score.notes < 10**9 and 0 <= score.of < 10**9):
        raise ValueError("a figure is out of range")
    return score
