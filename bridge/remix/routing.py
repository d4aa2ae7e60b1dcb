"""Who feeds whom: names, the order of work, and what mute and solo leave open."""

from collections.abc import Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from typing import Any, NamedTuple

from bridge.presets.schema import text
from bridge.remix.fader import Fader
from bridge.remix.plan import MASTER, Remix, Send, Strip
from effects.core.errors import InputError, match_name
from effects.core.parameters import Level

ROUTING_KEYS = ("side_chain", "output", "send")


class Names:
    """Of the tracks and the buses, by which strips name one another."""

    def __init__(self, tracks: list[str], buses: list[str]) -> None:
        self._names, self._buses, self._first_bus = [*tracks, *buses], buses, len(tracks)
        taken = [MASTER]
        for name in buses:
            if name.strip().lower() in taken:
                raise InputError(f"there is already a bus called {name!r}. Give each its own name.")
            taken.append(name.strip().lower())

    def routing_of(self, entry: Mapping[str, Any]) -> dict[str, Any]:
        """As fields of a `Strip`."""
        sends = entry.get("send", {})
        if not isinstance(sends, dict):
            raise InputError("send must be a table of buses and levels in dB, as in send = { Hall = -12 }.")
        levels = [
            Send(self._bus(name), Level("").named(f"the send to {name}").check(level_db))
            for name, level_db in sends.items()
        ]
        if len({send.bus for send in levels}) < len(levels):
            raise InputError("it sends to one bus twice. Keep one.")
        output = text(entry.get("output", MASTER), "output")
        return {
            "carrier": self._feeder(entry, "carrier"),
            "side_chain": self._feeder(entry, "side_chain"),
            "output": len(self._names) if output.strip().lower() == MASTER else self._bus(output),
            "sends": tuple(levels),
        }

    def _bus(self, name: str) -> int:
        if not self._buses:
            raise InputError(f"there is no bus {name!r}. Add a [[bus]] with that name.")
        return self._first_bus + self._buses.index(match_name(name, self._buses, "bus"))

    def _feeder(self, entry: Mapping[str, Any], key: str) -> int | None:
        if not (given := text(entry.get(key, ""), key)):
            return None
        role = key.replace("_", " ")
        name = match_name(given, self._names, f"{role} track")
        if self._names.count(name) > 1:
            raise InputError(f"two tracks or buses are called {name!r}. Give the {role} its own name.")
        return self._names.index(name)


def order_of(strips: Sequence[Strip]) -> tuple[int, ...]:
    """Each after all that it hears."""
    needs = {number: strip.feeders for number, strip in enumerate(strips)}
    for number, strip in enumerate(strips):
        for target in strip.targets:
            needs[target].append(number)
    try:
        return tuple(TopologicalSorter(needs).static_order())
    except CycleError as error:
        circle = " to ".join(repr(strips[number].name) for number in error.args[1])
        raise InputError(f"the sound runs in a circle, from {circle}. Break that loop.") from None


class Feed(NamedTuple):
    """A strip after its fader, on its way into a bus or the master."""

    source: int
    gain: float


class Patch:
    """The connections that are open with those faders.

    A solo leaves open the ways from that strip to the master, and all the ways into it.
    """

    def __init__(self, remix: Remix, faders: Sequence[Fader]) -> None:
        strips = remix.strips
        self.faders = tuple(faders)
        soloed = {number for number, fader in enumerate(faders) if fader.solo}
        fed_by_solo, feeding_solo = {*soloed}, {*soloed}
        for number in remix.order:
            if number in fed_by_solo:
                fed_by_solo.update(strips[number].targets)
        for number in reversed(remix.order):
            if feeding_solo.intersection(strips[number].targets):
                feeding_solo.add(number)

        def is_open(source: int, target: int) -> bool:
            return not faders[source].mute and (not soloed or source in fed_by_solo or target in feeding_solo)

        self.feeds: list[list[Feed]] = [[] for _ in strips]
        """For each strip, what is summed at its input."""
        self.heard: set[int] = set()
        """The strips whose output is open, and whose stems so have sound."""
        for number, strip in enumerate(strips):
            if strip.output is not None and is_open(number, strip.output):
                self.heard.add(number)
                self.feeds[strip.output].append(Feed(number, 1.0))
            for bus, level_db in strip.sends:
                if is_open(number, bus) and (gain := Level.gain(level_db)):
                    self.feeds[bus].append(Feed(number, gain))

    @classmethod
    def as_written(cls, remix: Remix) -> "Patch":
        return cls(remix, [strip.fader for strip in remix.strips])
