"""The engine's two helper threads: one answers the session, the main one does what takes time."""

import gc
import queue
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from time import monotonic
from typing import Any

from bridge.chain.control import Control
from bridge.live.backends.base import Backend, open_backend
from bridge.live.engine import rack
from bridge.live.engine.deck import Deck, applies_to, build_chain
from bridge.live.engine.feed import FeedQueue
from bridge.live.engine.player import Player
from bridge.live.engine.timing import stop_automatic_collection
from bridge.live.engine.transport import ChordTransport
from bridge.live.messages import Feed, Format, News, Patch, Setup, Status
from bridge.presets.load import apply_setting
from effects import Vocoder
from effects.core.block import StreamSpec
from effects.core.errors import InputError
from effects.core.events import Event
from effects.core.keyboard import FREE_CONTROLLERS

_TEND_INTERVAL_S = 0.1
_COLLECT_INTERVAL_S = 10.0
_MIN_LARGEST_BLOCK_FRAMES = 512


class Engine:
    """The constructor opens the device and builds the first chain. The session calls the public methods."""

    def __init__(self, setup: Setup) -> None:
        chains = [build_chain(patch) for patch in setup.set_list]
        for setting in setup.patch.settings:
            if not any(applies_to(chain, setting) for chain in chains):
                apply_setting(chains[0], setting)  # raises, with the nearest id
        wanted_inputs = 0 if setup.file_channels else max(chain.preferred_channels for chain in chains)
        self._backend: Backend = open_backend(setup.devices, wanted_inputs, setup.reopening)
        backend = self._backend
        self._spec = StreamSpec(
            backend.sample_rate,
            setup.file_channels or backend.input_channels,
            max(backend.block_frames, _MIN_LARGEST_BLOCK_FRAMES),
            setup.carrier_channels,
            live=True,
        )
        # Playing each once now loads all the code that a change of preset will need.
        outputs = max(Deck(patch, self._spec).chain.output_channels for patch in setup.set_list)
        channels = backend.choose_outputs(max(2, outputs))
        stop_automatic_collection()
        feed = FeedQueue(setup.file_channels, setup.carrier_channels) if setup.fed else None
        self._player = Player(Deck(setup.patch, self._spec), self._spec, channels, feed)
        self._player.recording = setup.recording
        self._player.transport = ChordTransport(setup.synced) if setup.synced else None
        self._described: Deck | None = None
        latency = self._player.deck.chain.latency_samples
        self.format = Format(backend.name, backend.sample_rate, self._spec.channels, channels, latency)
        self._jobs: queue.SimpleQueue[Callable[[], None] | None] = queue.SimpleQueue()
        self._wanted_patch: Patch | None = None
        self._reported_faults: set[str] = set()
        self._collected_s = monotonic()

    def give_way(self) -> None:
        self._player.clock.give_way()

    def work(self) -> None:
        """The main thread, until `stop`."""
        self.give_way()
        started, tended_s = False, monotonic()
        while True:
            try:
                job = self._jobs.get(timeout=_TEND_INTERVAL_S)
            except queue.Empty:
                pass
            else:
                if job is None:
                    break
                job()
                started = True
            if started and monotonic() - tended_s >= _TEND_INTERVAL_S:
                tended_s = monotonic()
                self._tend()
        self._backend.close()
        self._player.finish()

    def start(self) -> None:
        self._jobs.put(lambda: self._backend.start(self._player))

    def stop(self) -> None:
        self._jobs.put(None)

    def load(self, index: int, patch: Patch) -> None:
        """Build a chain and fade to it. Of several that wait, only the last is built."""
        self._wanted_patch = patch
        self._jobs.put(lambda: self._load(index, patch))

    def set(self, target: str, value: Any) -> None:
        try:
            node, name = self._newest_deck().chain.locate(target)
            checked = rack.coerced(node.declaration(name), value)
        except InputError as error:
            self._player.news.append(News("rejected", f"cannot set {target}: {error}"))
            return
        if node.declaration(name).live:
            self._player.changes.append((node, name, checked))
            self._player.news.append(News("changed", (target, checked)))
        else:
            self.edit("set", target, checked)

    def set_chord(self, chord: str) -> None:
        for name, node in self._newest_deck().nodes.items():
            if isinstance(node.effect, Vocoder):
                self.set(f"{name}.chord", chord)

    def edit(self, action: str, *details: Any) -> None:
        """Fade to a copy of the chain with one change; see `rack.edited`."""
        self._jobs.put(lambda: self._build(None, lambda: rack.edited(self._newest_deck(), action, *details)))

    def snapshot(self, path: Path) -> None:
        """Report the chain as it is now."""

        def take() -> None:
            try:
                self._player.news.append(News("snapshot", rack.snapshot(self._newest_deck(), path)))
            except InputError as error:
                self._player.news.append(News("rejected", str(error)))

        self._jobs.put(take)

    def feed(self, feed: Feed) -> None:
        if self._player.feed:
            self._player.feed.add(feed)

    def play(self, events: list[Event]) -> None:
        self._player.injected.extend(events)

    def panic(self) -> None:
        self._player.release_keys = True

    def learn(self, target: str, passed_over: tuple[int, ...]) -> None:
        """Report the next controller that moves, if one can move `target`. One just learnt may still turn."""
        try:
            node, name = self._newest_deck().chain.locate(target)
            Control(0, name).checked(node.declaration(name))
        except InputError as error:
            self._player.news.append(News("unlearnable", f"cannot learn {target}: {error}"))
        else:
            self._player.learnable = FREE_CONTROLLERS.difference(passed_over)

    def bind(self, target: str, cc: int) -> None:
        """The controller takes the place of the parameter's old one, whose range it keeps."""
        with suppress(InputError):  # the preset changed meanwhile
            node, name = self._newest_deck().chain.locate(target)
            old = next((each for each in node.controls if each.parameter == name), Control(cc, name))
            node.controls = [*(each for each in node.controls if each is not old), replace(old, cc=cc)]
            self._described = None

    def record(self, on: bool) -> None:
        self._player.recording = on

    def status(self, with_values: bool = False) -> Status:
        player, clock, deck = self._player, self._player.clock, self._player.deck
        if with_values and deck is not self._described:
            self._described = deck
            player.news.append(News("rack", (rack.describe(deck), rack.declarations(deck))))
        loads = clock.take_loads()
        status = Status(
            frames=player.frames,
            blocks=clock.blocks,
            xruns=clock.xruns,
            block_frames=clock.block_frames,
            load=max(loads, default=0) / 1000,
            loads=loads,
            chain_latency_frames=player.deck.chain.latency_samples,
            device_latency_frames=self._backend.latency_frames,
            fed_frames=player.feed.taken_frames if player.feed else 0,
            route=self._backend.route,
            readings=self._readings(),
            values=rack.values(deck) if with_values else {},
            taps=player.take_taps(),
            news=[player.news.popleft() for _ in range(len(player.news))],
        )
        input_peak, output_peak, limited = player.safety.take_levels()
        return replace(status, input_peak=input_peak, output_peak=output_peak, limited=limited)

    def _readings(self) -> dict[str, Any]:
        try:
            return self._player.deck.chain.readings()
        except Exception:  # an effect's display must not end its sound
            return {}

    def _newest_deck(self) -> Deck:
        return next(iter(tuple(self._player.next_decks)), self._player.deck)

    def _load(self, index: int, patch: Patch) -> None:
        if patch is self._wanted_patch:
            self._build(index, lambda: patch)

    def _build(self, index: int | None, make_patch: Callable[[], Patch]) -> None:
        """`index` is the slot of the set list, or None for an edit of what is playing."""
        try:
            deck = Deck(patch := make_patch(), self._spec)
        except Exception as error:
            reason = str(error) if isinstance(error, InputError) else f"it failed with {error!r}."
            self._player.news.append(News("rejected" if index is None else "refused", reason))
            return
        self._player.next_decks.append(deck)
        self._player.news.append(News("loaded", (index, patch)))
        if deck.chain.output_channels > max(2, self.format.output_channels):
            message = f"{patch.name} has more channels than the output. Start again with it to hear them all."
            self._player.news.append(News("warning", message))

    def _tend(self) -> None:
        player = self._player
        self._backend.tend(player.deck.chain.latency_samples)
        faults = {
            f"{name} is bypassed: {node.fault}" for name, node in player.deck.nodes.items() if node.fault
        }
        player.news.extend(News("warning", fault) for fault in faults - self._reported_faults)
        self._reported_faults = faults
        if player.spent_decks or monotonic() - self._collected_s > _COLLECT_INTERVAL_S:
            player.spent_decks.clear()
            self._collected_s = monotonic()
            gc.collect()
