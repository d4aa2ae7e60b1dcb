"""The studio's slow work, in a worker that stays. It reads, separates, stretches, and then tapes chains."""

import secrets
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from time import monotonic
from typing import NamedTuple

import numpy as np

from bridge.app.studio.prepared import PEAKS_A_SECOND, Prepared, StripKeys
from bridge.app.worker import Reporter
from bridge.files.errors import explained
from bridge.files.leftovers import remove
from bridge.remix.arrange import Arrangement, arranged
from bridge.remix.cache import Cache
from bridge.remix.facts import Facts
from bridge.remix.graph import EXPORT_BLOCK_FRAMES, MixGraph
from bridge.remix.master import Mastering, mastering_for
from bridge.remix.plan import Remix
from bridge.remix.recording import Recording
from bridge.remix.sources import Source, Sources
from bridge.remix.stems import Stem
from bridge.remix.tape import TAPES, new_tape_in, taped
from effects.core.audio import Audio
from effects.core.errors import InputError, at

_REST_S = 0.3
"""A knob that is being turned would start the taping again and again."""
_REPORT_INTERVAL_S = 0.5
_PEAKS = "*.peaks"
_PEAKS_A_BLOCK = 1000


class Order(NamedTuple):
    revision: int
    remix: Remix
    facts: Facts
    """All that the app knows, which another job may have found."""


class _Superseded(Exception):
    """A newer order has no use for the work in hand."""


def prepare(known: Prepared, scratch: Path, reporter: Reporter) -> None:
    preparer = _Preparer(known, scratch, reporter)
    while True:
        with suppress(_Superseded):
            preparer.carry_out_next_order()


class _Preparer:
    def __init__(self, known: Prepared, scratch: Path, reporter: Reporter) -> None:
        self._made, self._scratch, self._reporter = known, scratch, reporter
        self._sources = Sources(
            known.facts.recordings, Cache(scratch), scratch, reporter.note, self._making, reporter.begin
        )
        self._sources.keep_only(known.sources)
        self._newer: Order | None = None
        self._mastered: object = None
        self._reported_s = 0.0

    def carry_out_next_order(self) -> None:
        self._take_orders(wait_s=0 if self._newer else None)
        assert self._newer
        (revision, remix, _), self._newer = self._newer, None
        self._remix, facts = remix, self._made.facts
        if not facts.suffice_for(remix):
            self._reporter.begin("Listening to the songs" if remix.needs_analysis else "Reading the songs")
            facts.learn(remix, self._listening)
            self._report()
        arrangement = arranged(remix, facts)
        if not any(recording.frames for recording in arrangement.recordings.values()):
            raise InputError(f"the sources of {remix.path.name} hold no audio. Choose another file.")
        self._make_sources(arrangement)
        self._reporter.begin("")
        if any(track.song.file not in facts.songs for track in remix.tracks):  # for the chord lane
            facts.learn(remix, self._listening, with_songs=True)
            self._report()
        self._give_way(wait_s=_REST_S)
        self._make_tapes(arrangement)
        self._made.finished_revision = revision
        self._report()

    def _make_sources(self, arrangement: Arrangement) -> None:
        made, stems = self._made, [track.stem for track in arrangement.remix.tracks]
        wanted = dict.fromkeys((*stems, *arrangement.sounds))
        has_news = False
        for sources in self._sources.made(wanted):
            has_news = has_news or any(made.sources.get(sound) != source for sound, source in sources.items())
            made.sources.update(sources)
            for stem in stems:
                if stem in sources and stem not in made.peaks:
                    made.peaks[stem] = self._peaks_of(sources[stem], arrangement.recordings[stem.file])
                    self._reported_s, has_news = 0.0, True
            if has_news and monotonic() - self._reported_s > _REPORT_INTERVAL_S:
                self._report()
                has_news = False
            if self._newer:
                self._report()
                raise _Superseded
        made.sources = {sound: made.sources[sound] for sound in wanted}
        made.peaks = {stem: made.peaks[stem] for stem in stems}
        self._report()
        self._sources.keep_only(made.sources)

    def _peaks_of(self, source: Source, recording: Recording) -> Path:
        path = self._scratch / _PEAKS.replace("*", secrets.token_hex(8))
        edges = np.arange(0, recording.frames, recording.sample_rate / PEAKS_A_SECOND).astype(int)
        with explained("write", path), path.open("wb") as file:
            for first in range(0, len(edges), _PEAKS_A_BLOCK):
                starts = edges[first : first + _PEAKS_A_BLOCK]
                stop = int(starts[-1]) + recording.sample_rate // PEAKS_A_SECOND + 1
                levels = np.abs(source.read(int(starts[0]), stop)).max(axis=0)
                peaks = np.maximum.reduceat(levels, starts - starts[0])
                file.write(np.ceil(255 * peaks.clip(0, 1)).astype("u1").tobytes())
        return path

    def _make_tapes(self, arrangement: Arrangement) -> None:
        """Each strip in turn, from the tapes of those that feed it."""
        made, remix = self._made, arrangement.remix
        graph = MixGraph(arrangement, made.sources, lambda number: remix.strips[number].chain.built())
        keys = [key.sound for key in StripKeys(arrangement, made.sources).under(graph.patch)]
        made.tapes = {key: made.tapes[key] for key in keys if key in made.tapes}
        made.warnings = {key: made.warnings[key] for key in made.tapes}
        if remix.ceiling_db is None:
            made.mastering, self._mastered = Mastering(), None
        self._report()
        self._clear_away()
        for number in remix.order:
            strip, key = remix.strips[number], keys[number]
            is_measured = number == graph.master and remix.ceiling_db is not None
            if key not in made.tapes and (strip.chain.plan.nodes or is_measured):
                with at(f"{remix.path}: {strip.place}"):
                    shape = (arrangement.sample_rate, graph.channels(number), graph.speakers(number))
                    made.tapes[key] = taped(new_tape_in(self._scratch), self._played(graph, number), *shape)
                made.warnings[key] = graph.warnings(number)
                graph.runs.clear()
                self._report()
            if key in made.tapes:
                graph.tapes[number] = made.tapes[key]
        wanted = (keys[-1], remix.target_lufs, remix.ceiling_db)
        if remix.ceiling_db is not None and self._mastered != wanted:
            warnings = [text for text in made.warnings[keys[-1]] if text.startswith(f"{remix.master.name}:")]
            made.mastering = mastering_for(
                made.tapes[keys[-1]].path, *wanted[1:], warnings, lambda _: self._give_way()
            )
            made.warnings[keys[-1]], self._mastered = warnings, wanted

    def _played(self, graph: MixGraph, strip: int) -> Iterator[Audio]:
        frames = graph.arrangement.frames
        for start in range(0, frames, EXPORT_BLOCK_FRAMES):
            self._give_way()
            yield graph.before_fader(strip, start, stop := min(frames, start + EXPORT_BLOCK_FRAMES))
            graph.forget_before(stop)

    def _clear_away(self) -> None:
        made = self._made
        tapes = [*made.tapes.values(), *(tape for source in made.sources.values() for tape in source.tapes)]
        in_use = {*made.peaks.values(), *(tape.path for tape in tapes)}
        for path in {*self._scratch.glob(TAPES), *self._scratch.glob(_PEAKS)} - in_use:
            remove(path)

    def _report(self) -> None:
        self._reporter.result(self._made)
        self._reported_s = monotonic()

    def _take_orders(self, wait_s: float | None = 0) -> Remix | None:
        """The newest, if any has come since the last call."""
        if orders := self._reporter.orders(wait_s):
            newest: Order = orders[-1]
            self._newer = newest
            self._made.facts.take_in(newest.facts)
            return newest.remix
        return None

    def _give_way(self, wait_s: float = 0) -> None:
        if self._newer or self._take_orders(wait_s):
            raise _Superseded

    def _listening(self, share: float) -> None:
        self._reporter.progress(share)
        if (newer := self._take_orders()) and newer.path != self._remix.path:
            raise _Superseded

    def _making(self, share: float) -> None:
        """Minutes of separating or stretching are not thrown away for an edit of something else."""
        self._reporter.progress(share)
        if not (newer := self._take_orders()):
            return
        sound = self._sources.making[0]
        if isinstance(sound, Stem):
            is_wanted = any(track.stem.file == sound.file for track in newer.tracks)
        else:
            facts = self._made.facts
            is_wanted = facts.suffice_for(newer) and {*self._sources.making} <= {
                *arranged(newer, facts).sounds
            }
        if not is_wanted:
            raise _Superseded
