"""How a song becomes tracks: of a remix of its own, or of the one that is open."""

import os
from pathlib import Path
from typing import Any, NamedTuple

import tomlkit

from bridge.app.studio import strip_edits
from bridge.app.studio.tables import table_of
from bridge.app.worker import Reporter
from bridge.files.leftovers import work_folder
from bridge.files.names import distinct
from bridge.presets.editing import Change, append, put, value_in
from bridge.remix.arrange import Arrangement
from bridge.remix.cache import Cache
from bridge.remix.facts import Facts
from bridge.remix.load import VERSION, Loudness
from bridge.remix.plan import Remix
from bridge.remix.sources import Sources
from bridge.remix.stems import INSTRUMENTS
from effects.core.errors import InputError, match_name
from effects.hpr.split import HPRParts
from effects.music.song_map import SongMap
from effects.separation.model import ACCOMPANIMENT, VOCALS
from effects.separation.registry import MODELS
from effects.voice.split import METHODS, VoiceParts

_STEMS: dict[str, tuple[str, ...]] = {
    "voice": VoiceParts._fields,
    "instruments": (VOCALS, *INSTRUMENTS),
    "hpr": HPRParts._fields,
    "none": (),
}
_TAKES = ("all", "voice", "band")


class Wanted(NamedTuple):
    """Of a song. The method is written down, so that it sounds the same when another model is installed."""

    stems: tuple[str, ...]
    method: str

    @classmethod
    def chosen(cls, split: str, take: str = "all") -> "Wanted":
        """`split` is a kind of stems, with any method after a colon."""
        into, _, method = split.partition(":")
        stems, take = _STEMS[match_name(into, _STEMS, "kind of split")], match_name(take, _TAKES, "part")
        if take != "all" and VOCALS not in stems:
            raise InputError(f"to take a song's {take} alone, choose a split that has vocals.")
        kept = {"all": stems, "voice": stems[:1], "band": stems[1:]}
        return cls(kept[take], method)

    def tracks(self, song: Path, remix_folder: Path) -> list[dict[str, Any]]:
        source = Path(os.path.relpath(song, remix_folder)).as_posix()
        entries = [{"source": source, "stem": stem, "method": self.method} for stem in self.stems]
        return [{key: value for key, value in entry.items() if value} for entry in entries] or [
            {"source": source}
        ]


def splits(installed_methods: list[str]) -> list[tuple[str, str]]:
    """What `Wanted.chosen` takes, best first, each with its label."""
    found = []
    for method in reversed(installed_methods):
        model = MODELS[method]
        if INSTRUMENTS[0] in model.stems:
            found.append((f"instruments:{method}", f"Vocals, drums, bass and other ({model.name})"))
        found.append((f"voice:{method}", f"Voice and band ({model.name})"))
    rest = (f"voice:{METHODS[0]}", "Voice and band (no model)"), ("hpr", "Tones, hits and noise")
    return [*found, *rest, ("none", "Do not split")]


def text_of_new_remix(tracks: list[dict[str, Any]], heard: SongMap | None = None) -> str:
    """The song plays as it is. The remix takes its bars and its key, if it was heard to have them."""
    found = {key: "auto" for key in ("bpm", "key") if heard and getattr(heard, key)}
    return tomlkit.dumps({"version": VERSION, **found, "track": tracks})


def make_ready(remix: Remix, scratch: Path, reporter: Reporter) -> None:
    """A job that separates and analyses a song into the cache, before any remix is changed for it."""
    facts = Facts()
    reporter.begin(f"Listening to {remix.tracks[0].source.name}")
    facts.learn(remix, reporter.progress, with_songs=True)
    if empty := [file.path.name for file, recording in facts.recordings.items() if not recording.frames]:
        raise InputError(f"{empty[0]} holds no audio. Choose another file.")
    with work_folder(scratch) as decoded:
        sources = Sources(
            facts.recordings, Cache(scratch), decoded, reporter.note, reporter.progress, reporter.begin
        )
        for track in remix.tracks:
            if track.stem.steps:
                sources.stem(track.stem)
    reporter.result(facts)


def mashing_up(arrangement: Arrangement, tracks: list[dict[str, Any]], heard: SongMap) -> Change:
    """The new tracks follow the remix's tempo and key. Where those are found by themselves, so do the old."""
    remix, title = arrangement.remix, Path(tracks[0]["source"]).stem
    song_has_beat, song_has_key = heard.has_tempo, heard.key is not None
    has_set_tempo = any(
        track.midi or {track.chords, track.source_bpm} - {None, "auto"} for track in remix.tracks
    )
    has_free_tempo = remix.bpm == "auto" or (remix.bpm is None and not has_set_tempo)
    old = list(range(len(remix.tracks)))
    warp_old = strip_edits.warping(arrangement, old if has_free_tempo and song_has_beat else [])
    wanted_names = [f"{title} {_short(entry.get('stem', ''))}".strip() for entry in tracks]
    names = distinct([*(strip.name for strip in remix.strips), *wanted_names])[-len(tracks) :]
    follows = {"source_bpm": song_has_beat, "transpose_semitones": song_has_key}

    def change(top: Any) -> None:
        warp_old(top)
        if remix.bpm is None and song_has_beat and not any(track.midi for track in remix.tracks):
            put(top, "bpm", "auto" if has_free_tempo else arrangement.grid.bpm)
        if remix.key is None and song_has_key:
            put(top, "key", "auto")
        if song_has_key and remix.key in (None, "auto"):
            strip_edits.transposing(arrangement)(top)
        if remix.ceiling_db is None:  # two finished songs together are louder than either
            put(table_of(top, remix, len(remix.strips) - 1), "true_peak_db", Loudness.true_peak_db.default)
        start = value_in(table_of(top, remix, 0), "start")
        for name, entry in zip(names, tracks, strict=True):
            new = {"name": name, **entry, **{key: "auto" for key, can in follows.items() if can}}
            append(top, "track", new if start is None else {**new, "start": start})

    return change


def _short(stem: str) -> str:
    return "band" if stem == ACCOMPANIMENT else stem
