"""Plays the mix graph for the page, in a worker that stays. It gives any frames that it is asked for.

A strip is read from its tape if the preparer has made one. Until then its chain runs here, from just before.
"""

import threading
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from bridge.app.studio.prepared import Prepared, StripKey, StripKeys
from bridge.app.worker import Reporter
from bridge.chain.chain import Chain
from bridge.presets.load import build_chain, read_plan
from bridge.presets.locate import factory_folder
from bridge.remix.arrange import Arrangement
from bridge.remix.chain_run import ChainRun
from bridge.remix.graph import MixGraph, Pace
from bridge.remix.master import Mastering
from bridge.remix.routing import Patch
from effects.core.audio import Audio, silence
from effects.core.block import StreamSpec
from effects.core.errors import InputError
from effects.core.speakers import convert_channels
from effects.music.song_map import SongMap

METER_FRAMES = 2048
_BLOCK_FRAMES = 4096
_RUN_UP_S, _MASTER_RUN_UP_S, _LIMITER_RUN_UP_S = 1.0, 0.15, 0.6
_KEPT_S = 3.0
_USUAL_PRESETS = ("robot-choir", "harmony")


class Update(NamedTuple):
    number: int
    arrangement: Arrangement
    prepared: Prepared


class Request(NamedTuple):
    number: int
    start: int
    stop: int
    faders: Mapping[int, Mapping[str, Any]]
    """Settings that a hand has moved, and that are not in the arrangement yet."""


class Answer(NamedTuple):
    number: int
    """The request's."""
    update: int = 0
    audio: Audio | None = None
    """In stereo."""
    peaks: list[list[float]] = []  # noqa: RUF012, as nothing changes it
    """For each strip after its fader, one for each `METER_FRAMES`."""
    error: str = ""


def play(reporter: Reporter) -> None:
    threading.Thread(target=_warm_up, daemon=True).start()
    player = Player()
    while True:
        orders = reporter.orders(None)
        if updates := [order for order in orders if isinstance(order, Update)]:
            player.take(updates[-1])
        for request in (order for order in orders if isinstance(order, Request)):
            try:
                reporter.result(player.answer(request))
            except InputError as error:
                player.forget()
                reporter.result(Answer(request.number, error=str(error)))


class Player:
    def __init__(self) -> None:
        self._graph: MixGraph | None = None
        self._keys: list[StripKey] = []
        self._mastering: tuple[object, ChainRun] | None = None

    def take(self, update: Update) -> None:
        arrangement, sources = update.arrangement, update.prepared.sources
        strips, rate = arrangement.remix.strips, arrangement.sample_rate
        pace = Pace(_BLOCK_FRAMES, round(_RUN_UP_S * rate), round(_MASTER_RUN_UP_S * rate))
        self._update, self._strip_keys = update, StripKeys(arrangement, sources)
        graph = MixGraph(arrangement, sources, lambda number: strips[number].chain.built(), pace)
        self._switch(graph, graph.patch)
        # A fader outdates the tapes of buses and the master, and to load their effects then is too late.
        for number in graph.tapes.keys() - graph.runs.keys() - {*range(len(arrangement.remix.tracks))}:
            with suppress(InputError):  # it is told when the sound is asked for
                graph.warm_up(number)

    def answer(self, request: Request) -> Answer:
        graph, (number, start, stop, moved) = self._graph, request
        assert graph
        remix = graph.arrangement.remix
        faders = [strip.fader._replace(**moved.get(place, {})) for place, strip in enumerate(remix.strips)]
        if tuple(faders) != graph.patch.faders:
            self._switch(graph, Patch(remix, faders))
        mix = convert_channels(self._mastered(graph, start, stop), 2, graph.speakers(graph.master))
        stems = [graph.stem(strip, start, stop) for strip in range(graph.master)]
        graph.forget_before(start - round(_KEPT_S * graph.arrangement.sample_rate))
        return Answer(number, self._update.number, mix, [*map(_peaks, (*stems, mix))])

    def forget(self) -> None:
        """After a failure, which may have left a chain halfway through a block."""
        self._graph, self._mastering = None, None
        self.take(self._update)

    def _switch(self, graph: MixGraph, patch: Patch) -> None:
        """Chains that have not changed play on, with their tails."""
        keys = self._strip_keys.under(patch)
        spare = dict(self._graph.runs) if self._graph else {}
        graph.runs = {}
        for must_sound_alike in (True, False):
            for number, key in enumerate(keys):
                for old in () if number in graph.runs else spare:
                    if self._keys[old] == key if must_sound_alike else self._keys[old].chain == key.chain:
                        graph.runs[number] = spare.pop(old)
                        if not must_sound_alike:
                            graph.runs[number].outdate()
                        break
        if self._mastering and self._keys[-1] != keys[-1]:
            self._mastering[1].outdate()
        tapes = self._update.prepared.tapes
        graph.tapes = {number: tapes[key.sound] for number, key in enumerate(keys) if key.sound in tapes}
        graph.patch, self._graph, self._keys = patch, graph, keys

    def _mastered(self, graph: MixGraph, start: int, stop: int) -> Audio:
        mastering, rate = self._update.prepared.mastering, graph.arrangement.sample_rate
        if mastering == Mastering() or graph.arrangement.remix.ceiling_db is None:
            return graph.before_fader(graph.master, start, stop)
        spec = StreamSpec(rate, graph.channels(graph.master), _BLOCK_FRAMES)
        if not self._mastering or self._mastering[0] != (mastering, spec):
            run = ChainRun(
                Chain([mastering.effect()]), spec, SongMap(), {}, None, round(_LIMITER_RUN_UP_S * rate)
            )
            self._mastering = ((mastering, spec), run)
        run = self._mastering[1]
        run.forget_before(start - rate)
        return run.read(
            start, stop, lambda first, last: (graph.before_fader(graph.master, first, last), None, None)
        )


def _peaks(audio: Audio) -> list[float]:
    starts = np.arange(0, audio.shape[1], METER_FRAMES)
    return [
        round(peak, 4) for peak in np.maximum.reduceat(np.abs(audio), starts, axis=1).max(axis=0).tolist()
    ]


def _warm_up() -> None:
    """An effect's first use in a process loads its kernels, which would delay the first preset chosen."""
    Mastering(limiter_ceiling_db=0).effect()(silence(2, _BLOCK_FRAMES), 48000)
    for name in _USUAL_PRESETS:
        with suppress(InputError):
            chain = build_chain(read_plan(factory_folder() / f"{name}.toml"))
            chain(silence(2, _BLOCK_FRAMES), 48000, chords="C")
