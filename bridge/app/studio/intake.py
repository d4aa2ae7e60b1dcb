"""Takes files into the studio by what they are. An upload that is refused or cancelled is not kept."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import NamedTuple

from bridge.app.folder import kind_of, under_a_utf8_name
from bridge.app.jobs import Jobs
from bridge.app.scratch import Scratch
from bridge.app.studio import strip_edits
from bridge.app.studio.songs import Wanted, make_ready, mashing_up, text_of_new_remix
from bridge.app.studio.studio import Studio
from bridge.app.uploads import Uploads
from bridge.files.atomic import write_text
from bridge.files.midi import read_midi
from bridge.files.names import unused
from bridge.files.reader import AudioReader
from bridge.files.toml import read_toml
from bridge.presets.editing import value_in
from bridge.remix.document import RemixDocument
from bridge.remix.facts import Facts
from effects.core.errors import InputError

JOB = "song-for-studio"


class _Coming(NamedTuple):
    songs: list[tuple[Path, Wanted]]
    """The first is being made ready, and the others will join it."""
    joins: Path | None
    """The remix that it is for. With none, it gets one of its own."""
    uploads: list[Path]
    """Those to discard if it comes to nothing."""


class Intake:
    def __init__(self, studio: Studio, jobs: Jobs, scratch: Scratch, uploads: Uploads) -> None:
        self._studio, self._jobs, self._scratch, self._uploads = studio, jobs, scratch, uploads
        self._coming: _Coming | None = None
        self._facts: Facts | None = None

    def open(self, name: str, split: str) -> None:
        """A remix; or a song, whose remix is made at once if it has none, and is prepared afterwards."""
        with self._taking([name]) as ((path,), _):
            if kind_of(path) != "remix":
                wanted = Wanted.chosen(split)
                path = self._remix_of(_checked_song(path), wanted) or self._new_remix(path, wanted, None)
            self._studio.open(path)

    def drop(self, names: list[str], split: str, take: str, *, joins: bool, track: int | None) -> None:
        """A remix with its files, a MIDI file for `track`, or songs, which may join the open remix."""
        with self._taking(names) as (paths, uploads):
            remixes, midis = ([path for path in paths if kind_of(path) == kind] for kind in ("remix", "midi"))
            if remixes:
                return self._open_one_of(remixes)
            if len(paths) == len(midis) == 1 and track is not None:
                return self._give_notes(track, midis[0])
            songs = [(_checked_song(path), Wanted.chosen(split, take)) for path in paths]
            if (coming := self._coming) and joins:
                coming.songs.extend(songs)
                return coming.uploads.extend(uploads)
            if coming:
                raise InputError("another song is being made ready. Wait for it, or cancel it.")
            joins = joins and self._studio.is_open
            if (
                not joins
                and len(songs) == 1
                and not uploads
                and (known := self._studio.library.remix_of(paths[0]))
            ):
                return self._studio.open(known)
            self._start(_Coming(songs, self._studio.document.path if joins else None, uploads))
            return None

    def give_notes(self, track: int, name: str) -> None:
        with self._taking([name]) as ((path,), _):
            self._give_notes(track, path)

    def discard(self, names: list[str]) -> None:
        """Uploads whose companions failed."""
        with self._taking(names) as (_, uploads):
            self._uploads.discard(uploads)

    def poll(self) -> None:
        """Call it often, after the jobs' own."""
        if not (coming := self._coming) or self._jobs.is_running(JOB):
            return None
        if self._facts and coming.joins and self._is_being_read(coming.joins):
            return None
        self._coming, facts, self._facts = None, self._facts, None
        (song, wanted), *later = coming.songs
        uploads = coming.uploads
        try:
            if facts:
                path = self._keep(song, wanted, facts, coming.joins)
                uploads = [upload for upload in uploads if upload != song]
                if later:
                    return self._start(_Coming(later, path, uploads))
        except InputError as error:
            self._jobs.fail(JOB, str(error))
        return self._uploads.discard(uploads)

    def close(self) -> None:
        if self._coming:
            self._uploads.discard(self._coming.uploads)

    @contextmanager
    def _taking(self, names: list[str]) -> Iterator[tuple[list[Path], list[Path]]]:
        """The files, and those of them that have just been uploaded."""
        paths = [*map(self._studio.folder.inside, names)]
        if not paths:
            raise InputError("no file is named.")
        uploads = [path for path in self._uploads.take_new() if path in paths]
        try:
            yield paths, uploads
        except InputError:
            self._uploads.discard(uploads)
            raise

    def _open_one_of(self, documents: list[Path]) -> None:
        """The others may be its presets."""
        errors = []
        for path in documents:
            try:
                return self._studio.open(path)
            except InputError as error:
                errors.append(error)
        raise errors[0]

    def _give_notes(self, track: int, midi: Path) -> None:
        read_midi(midi)
        remix = self._studio.document.remix
        if track not in range(len(remix.tracks)):
            raise InputError("only a track takes notes. Drop the MIDI file on one.")
        name = Path(os.path.relpath(under_a_utf8_name(midi, remix.path.parent), remix.path.parent)).as_posix()
        self._studio.edit(lambda document: document.edited(strip_edits.setting(remix, [track], "midi", name)))

    def _start(self, coming: _Coming) -> None:
        song, wanted = coming.songs[0]
        song = under_a_utf8_name(song, song.parent)
        alone = RemixDocument(text_of_new_remix(wanted.tracks(song, song.parent)), song.with_suffix(".toml"))
        folder = self._scratch.folder()

        def try_elsewhere() -> None:
            if self._scratch.move_on(folder):
                self._start(coming)

        take: Callable[[Facts], None] = partial(setattr, self, "_facts")
        self._jobs.start(
            JOB, f"Reading {song.name}", partial(make_ready, alone.remix, folder), take, try_elsewhere
        )
        self._coming, self._facts = coming, None

    def _is_being_read(self, remix: Path) -> bool:
        """A song can join it only once its own have been heard."""
        studio = self._studio
        return studio.document.path == remix and studio.workers.is_listening

    def _keep(self, song: Path, wanted: Wanted, facts: Facts, joins: Path | None) -> Path:
        studio = self._studio
        studio.workers.learn(facts)
        if not joins:
            studio.open(path := self._new_remix(song, wanted, facts))
            return path
        if studio.document.path != joins:
            raise InputError(
                f"{song.name} was meant for {joins.name}, which is no longer open. Add it again."
            )
        tracks = wanted.tracks(under_a_utf8_name(song, joins.parent), joins.parent)
        (heard,) = facts.songs.values()
        studio.edit(lambda document: document.edited(mashing_up(studio.arrangement, tracks, heard)))
        return joins

    def _remix_of(self, song: Path, wanted: Wanted) -> Path | None:
        """Unless it has other stems than are asked for."""
        if not (path := self._studio.library.remix_of(song)):
            return None
        tracks = value_in(read_toml(path, "a remix"), "track")
        stems = [(value_in(track, "stem"), value_in(track, "method", "")) for track in tracks]
        return path if not wanted.stems or stems == [(stem, wanted.method) for stem in wanted.stems] else None

    def _new_remix(self, song: Path, wanted: Wanted, facts: Facts | None) -> Path:
        song = under_a_utf8_name(song, song.parent)
        heard = next(iter(facts.songs.values())) if facts else None
        text = text_of_new_remix(wanted.tracks(song, song.parent), heard)
        path = unused(song.with_suffix(".toml"))
        self._studio.checked(text, path)
        return write_text(path, text, overwrite=False).path


def _checked_song(path: Path) -> Path:
    if kind_of(path) == "midi":
        raise InputError(
            f"{path.name} holds notes, not sound. Open a song, and drop this on one of its tracks."
        )
    with AudioReader(path) as reader:
        if next(reader.blocks(), None) is None:
            raise InputError(f"{path.name} holds no audio. Choose another file.")
    return path
