"""The studio. Its document is a remix file, and every edit is saved to it at once, with its comments kept."""

import os
from contextlib import suppress
from functools import partial
from pathlib import Path
from time import monotonic
from typing import Any

import tomlkit

from bridge.app.audition import FADER_KEYS, Outline, Preview, audition
from bridge.app.folder import Folder, kind_of, new_folder, under_a_utf8_name
from bridge.app.jobs import Jobs
from bridge.app.scratch import Scratch
from bridge.app.worker import Reporter
from bridge.daw.project import PROJECT_SUFFIXES
from bridge.files.atomic import ChangedError, write_text
from bridge.files.errors import explained
from bridge.files.midi import read_midi
from bridge.files.names import unused
from bridge.files.reader import AudioReader
from bridge.files.toml import parse_toml, read_text
from bridge.files.watch import Watch, stamp_of
from bridge.presets.load import read_plan
from bridge.presets.locate import all_presets, find_preset, is_path
from bridge.presets.schema import path_in
from bridge.remix.load import VERSION
from bridge.remix.model import INSTRUMENTS, Fader, Settings
from bridge.remix.render import render_remix
from effects.core.errors import InputError, match_name
from effects.hpr.split import HPRParts
from effects.music.given import song_of
from effects.separation.model import VOCALS
from effects.separation.registry import MODELS
from effects.voice.split import METHODS, VoiceParts

_STEMS = {
    "voice": VoiceParts._fields,
    "instruments": (VOCALS, *INSTRUMENTS),
    "hpr": HPRParts._fields,
    "none": ("",),
}
_SOUND_KEYS = ("preset", "chords", "midi")
_WATCH_INTERVAL_S = 1.0


class Studio:
    def __init__(self, folder: Folder, jobs: Jobs, scratch: Scratch) -> None:
        self._folder, self._jobs, self._scratch = folder, jobs, scratch
        self._path: Path | None = None
        self._document: dict[str, Any] = {}
        self._text: str | None = None
        """The file's, as it was last read or written here."""
        self._watch: Watch | None = None
        self._input_stamps: list[list[object]] = []
        """For each track, of the files that it named when it was last rendered."""
        self._watched_s = 0.0
        self._outline: Outline | None = None
        self._sounds: dict[int, Preview] = {}
        self._sound_stamps: dict[str, list[int]] = {}
        """By each preview's name, of its files as they were written."""
        self._stale: set[int] = set()
        """The tracks whose sound is from before the last edit."""
        self._exported: list[Path] = []

    def open(self, name: str, split: str = "none") -> None:
        """A remix; or a song, which gets one. `split` is a kind of stems, with any method after a colon."""
        path = self._folder.inside(name)
        if kind_of(path) == "midi":
            raise InputError(
                f"{path.name} holds notes, not sound. Open a song, and give it to one of its stems."
            )
        if kind_of(path) != "remix":
            path = _new_remix(path, *split.partition(":")[::2])
        self._folder.check_document(path)
        self._read(path)
        self._outline, self._sounds = None, {}
        if not self._jobs.is_running("export"):
            self._exported.clear()
            self._jobs.forget("export")
        self._render(0.0, "Preparing the tracks")

    def edit(self, track: int | None, key: str, value: Any, at_s: float) -> None:
        """Of a track, or with None of the remix. An empty `value` takes the key out."""
        path = self._open_path()
        try:
            self._write_edit(path, track, key, value)
        except ChangedError:
            self._reopen(path)
            raise InputError(
                f"{path.name} was changed by another program, and is opened again. Try once more."
            ) from None
        if key not in FADER_KEYS:
            self._stale |= {*self._sounds} if track is None else {track}
            self._render(at_s, "Rendering")

    def _write_edit(self, path: Path, track: int | None, key: str, value: Any) -> None:
        with explained("read", path):
            stamp = stamp_of(path)
        if (text := read_text(path, "a remix")) != self._text:
            raise ChangedError
        self._document = parse_toml(text, path, "a remix")
        if track is not None and track not in range(len(self._tracks())):
            raise InputError("there is no such track.")
        value = self._checked(key, value, is_track=track is not None)
        if key == "preset" and track is not None:
            _check_fit(self._tracks()[track], value)
        document = tomlkit.parse(text)
        table: Any = document if track is None else document[_spelt(document, "track")][track]
        if value and (rival := {"chords": "midi", "midi": "chords"}.get(key)):
            _take_out(table, rival)
        if value:
            table[_spelt(table, key)] = value
        else:
            _take_out(table, key)
        write_text(path, text := tomlkit.dumps(document), overwrite=True, stamp=stamp)
        # It is not read back, as an editor may be halfway through saving it by now.
        self._text, self._document = text, parse_toml(text, path, "a remix")

    def render_again(self, at_s: float) -> None:
        self._read(self._open_path())
        self._render(at_s, "Rendering")

    def export(self, project: str) -> None:
        path = self._open_path()
        if self._jobs.is_running("export"):
            raise InputError("an export is running. Wait for it, or cancel it.")
        kind = match_name(project, PROJECT_SUFFIXES, "kind of project") if project else None
        self._exported = []
        work = partial(_export, self._folder, path, kind)
        self._jobs.start("export", f"Exporting {path.stem}", work, self._exported.extend)

    def follow_file(self, *, at_once: bool = False) -> None:
        """Call it often. It renders again when the file is saved elsewhere, or a preset or source is."""
        if not (self._path and self._watch):
            return
        # A render may have failed only because it came while the file was being saved.
        if self._watch.was_saved() and (self._jobs.has_failed("studio") or not self._is_as_known(self._path)):
            self._reopen(self._path)
        elif at_once or monotonic() - self._watched_s > _WATCH_INTERVAL_S:
            self._watched_s = monotonic()
            if changed := self._tracks_with_changed_inputs():
                self._stale |= changed
                self._render(0.0, "Rendering")
            elif not self._jobs.is_running("studio") and self._drop_damaged_sounds():
                self._render(0.0, "Rendering")

    def view(self) -> dict[str, Any] | None:
        if not self._path:
            return None
        outline, tracks = self._outline, self._tracks()
        is_laid_out = outline is not None and len(outline.names) == len(tracks)
        return {
            "path": self._folder.name_of(self._path),
            "bpm": _shown(self._document, "bpm", float),
            "timeline": outline._asdict() if outline and is_laid_out else None,
            "tracks": [self._track_view(*each) for each in enumerate(tracks)] if is_laid_out else [],
            "exported": [*map(self._folder.name_of, self._exported)],
        }

    def _track_view(self, number: int, entry: dict[str, Any]) -> dict[str, Any]:
        sound = self._sounds.get(number)
        return {
            **{key: _shown(entry, key, str) or "" for key in _SOUND_KEYS},
            **{key: _shown(entry, key, float) or 0 for key in FADER_KEYS},
            "sound": sound._asdict() if sound else None,
            "is_stale": number in self._stale,
        }

    def _tracks(self) -> list[dict[str, Any]]:
        tracks = self._document.get(_spelt(self._document, "track"))
        return [each for each in tracks if isinstance(each, dict)] if isinstance(tracks, list) else []

    def _open_path(self) -> Path:
        if not self._path:
            raise InputError("no song is open. Drop one in first.")
        return self._path

    def _is_as_known(self, path: Path) -> bool:
        with suppress(InputError):
            return read_text(path, "a remix") == self._text
        return False

    def _reopen(self, path: Path) -> None:
        self._text, self._sounds = None, {}
        with suppress(InputError):  # the job reports what is wrong with it
            self._text = read_text(path, "a remix")
            self._document = parse_toml(self._text, path, "a remix")
        self._render(0.0, "Rendering")

    def _tracks_with_changed_inputs(self) -> set[int]:
        pairs = zip(self._input_stamps, map(self._stamps_of, self._tracks()), strict=False)
        return {number for number, (before, now) in enumerate(pairs) if before != now}

    def _stamps_of(self, entry: dict[str, Any]) -> list[object]:
        stamps: list[object] = []
        for key in ("source", "preset", "midi"):
            with suppress(OSError, InputError):  # the job reports what is wrong with it
                if name := _shown(entry, key, str):
                    is_named = key == "preset" and not is_path(name)
                    folder = self._open_path().parent
                    path = find_preset(name) if is_named else self._folder.inside(path_in(folder, name, key))
                    stamps.append((path, stamp_of(path)))
        return stamps

    def _read(self, path: Path) -> None:
        watch, text = Watch(path), read_text(path, "a remix")
        self._document = parse_toml(text, path, "a remix")
        self._path, self._watch, self._text = path, watch, text

    def _checked(self, key: str, value: Any, *, is_track: bool) -> Any:
        key = match_name(key, (*FADER_KEYS, *_SOUND_KEYS) if is_track else ("bpm",), "setting")
        if value in ("", None):
            return None
        if key == "preset":
            return match_name(value, all_presets(), "preset")
        if key == "chords":
            song_of(str(value), key=_shown(self._document, "key", str))
            return str(value)
        if key == "midi":
            read_midi(midi := self._folder.inside(str(value)))
            beside = self._open_path().parent
            return Path(os.path.relpath(under_a_utf8_name(midi, beside), beside)).as_posix()
        return (Fader if is_track else Settings).parameters()[key].check(value)

    def _render(self, at_s: float, title: str) -> None:
        self._input_stamps = [*map(self._stamps_of, self._tracks())]
        self._drop_damaged_sounds()
        in_use = {each.name for each in self._sounds.values()}
        for file in (*self._scratch.files("*.pcm"), *self._scratch.files("*.peaks")):
            if file.stem not in in_use:
                with suppress(OSError):
                    file.unlink()
        previews = self._scratch.folder()

        def try_elsewhere() -> None:
            if self._scratch.move_on(previews):
                self._render(at_s, title)

        work = partial(audition, self._folder, self._open_path(), previews, at_s)
        self._jobs.start("studio", title, work, self._take, try_elsewhere)

    def _drop_damaged_sounds(self) -> bool:
        """True if the files of any were changed or removed."""
        before = self._sounds
        self._sounds = {
            track: sound
            for track, sound in before.items()
            if (stamp := self._stamp_of_files(sound)) and stamp == self._sound_stamps[sound.name]
        }
        return self._sounds != before

    def _stamp_of_files(self, sound: Preview) -> list[int]:
        with suppress(OSError):
            sound_file, peaks_file = (self._scratch.find(sound.name + end) for end in (".pcm", ".peaks"))
            return [*stamp_of(sound_file), *stamp_of(peaks_file)]
        return []

    def _take(self, result: Outline | Preview) -> None:
        if isinstance(result, Preview):
            self._sounds[result.track] = result
            self._sound_stamps[result.name] = self._stamp_of_files(result)
            self._stale.discard(result.track)
        else:
            if self._outline and self._outline[:2] != result[:2]:
                self._sounds = {}
            self._outline = result


def splits(installed_methods: list[str]) -> list[tuple[str, str]]:
    """What `Studio.open` can do with a song, best first, each with its label."""
    found = []
    for method in reversed(installed_methods):
        model = MODELS[method]
        if INSTRUMENTS[0] in model.stems:
            found.append((f"instruments:{method}", f"Vocals, drums, bass and other ({model.name})"))
        found.append((f"voice:{method}", f"Voice and band ({model.name})"))
    rest = (f"voice:{METHODS[0]}", "Voice and band (no model)"), ("hpr", "Tones, hits and noise")
    return [*found, *rest, ("none", "Do not split")]


def _new_remix(song: Path, into: str, method: str) -> Path:
    """The method is written down, so that the remix sounds the same when another model is installed."""
    stems = _STEMS[match_name(into, _STEMS, "kind of split")]
    with AudioReader(song):  # what is no song gets no remix
        song = under_a_utf8_name(song, song.parent)
    entries = ({"source": song.name, "stem": stem, "method": method} for stem in stems)
    tracks = [{key: value for key, value in entry.items() if value} for entry in entries]
    text = tomlkit.dumps({"version": VERSION, "track": tracks})
    return write_text(unused(song.with_suffix(".toml")), text, overwrite=False).path


def _check_fit(entry: dict[str, Any], preset: str | None) -> None:
    """The file may move effects of the present preset. With a chain of its own, the render checks."""
    given = {key.lower(): value for key, value in entry.items()}
    lanes = [
        each for key in ("automation", "control") if isinstance(given.get(key), list) for each in given[key]
    ]
    targets = [str(each.get(_spelt(each, "target"))) for each in lanes if isinstance(each, dict)]
    moved = [
        *(each for each in targets if "." in each),
        *(given["set"] if isinstance(given.get("set"), dict) else ()),
    ]
    if moved and "chain" not in given:
        ids = {each.lower() for each in read_plan(preset).by_id} if preset else set()
        if lacking := {each.partition(".")[0].lower() for each in moved} - ids:
            raise InputError(
                f"the remix file changes this track's {', '.join(sorted(lacking))}, which would be gone. "
                "Take that `set` or automation out of the file first."
            )


def _spelt(table: Any, key: str) -> str:
    """As the file has it, in whatever letter case."""
    return next((str(each) for each in table if each.lower() == key), key)


def _take_out(table: Any, key: str) -> None:
    """A comment on its line stays."""
    if (key := _spelt(table, key)) in table:
        comment = table.item(key).trivia.comment
        del table[key]
        if comment:
            table.add(tomlkit.comment(comment.lstrip("# ")))


def _shown(table: dict[str, Any], key: str, kind: type) -> Any:
    value = table.get(_spelt(table, key))
    if kind is float:
        return max(-999, min(9999, value)) if isinstance(value, int | float) else None
    return value if isinstance(value, kind) else None


def _export(folder: Folder, path: Path, project: str | None, reporter: Reporter) -> None:
    folder.check_document(path)
    output = new_folder(path.with_name(f"{path.stem} export"))
    try:
        done = render_remix(path, output, project=project, progress=reporter.progress)
    finally:
        for each in (output / "stems", output):  # if they are empty
            with suppress(OSError):
                each.rmdir()
    for warning in done.warnings:
        reporter.note(warning)
    reporter.result([done.mix.path, *(each.path for each in done.stems), *filter(None, [done.project])])
