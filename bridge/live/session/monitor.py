"""Follows the engine's status: its figures, what its effects show, and trouble that the user can mend."""

from collections.abc import Callable
from typing import Any

from bridge.live.devices import DAW
from bridge.live.messages import Notice, SetMixer, Status, StreamFormat
from bridge.live.session.playback import Playback
from bridge.live.session.silence import SilenceWatch
from bridge.live.session.statistics import Statistics
from bridge.live.session.symptoms import Symptoms
from bridge.live.view import Sound
from bridge.presets.plan import Plan

_METERS = ("gain_reduction_db", "gate_open")
_SHOWN = {"chord": ("chord", "notes")}
"""For a value of `Traits.shows`, the readings that make up that display."""


class Monitor:
    def __init__(self, playback: Playback, tell: Callable[[Notice], None], *, expects_input: bool) -> None:
        self._playback, self._tell, self._expects_input = playback, tell, expects_input
        self._status, self._statistics = Status(), Statistics()
        self._format: StreamFormat | None = None
        self._symptoms, self._silence = Symptoms(1, expects_input=False), SilenceWatch(1)
        self._visit: int | None = None

    def engine_opened(self, format: StreamFormat) -> None:
        self._format, self._visit = format, None
        self._symptoms = Symptoms(
            format.sample_rate, expects_input=self._expects_input, in_daw=format.backend == DAW
        )

    def engine_started(self, status: Status, *, is_restart: bool) -> None:
        assert self._format is not None
        if is_restart:
            self._statistics.engine_restarted()
        name = self._playback.played.place.name + " again" * is_restart
        self._tell(Notice("note", f"Playing {name}: {self._route(status)}."))

    def follow(self, status: Status, mixer: SetMixer) -> None:
        assert self._format is not None
        self._status, played = status, self._playback.played
        self._statistics.add(status)
        if (
            played.visit != self._visit or mixer.is_muted or mixer.is_bypassed
        ):  # then the chain is not to blame
            self._visit, self._silence = played.visit, SilenceWatch(self._format.sample_rate)
        for warning in (*self._symptoms.warnings(status), *self._silence.follow(status, played)):
            self._tell(Notice("warning", warning))

    def figures(self) -> dict[str, Any] | None:
        return self._statistics.as_json(self._format) if self._format else None

    def sound(self, is_playing: bool = True) -> Sound:
        status = self._status if is_playing else Status()
        plan = self._playback.with_lesson(self._playback.wanted.plan)
        players, trainers = (
            [node.id for node in plan.walk() if node.recipe.traits.shows == kind]
            for kind in ("chord", "intonation")
        )
        played = [status.readings.get(each, {}) for each in players]
        frame_ms = 1000 / self._format.sample_rate if self._format else 0.0
        return Sound(
            input_peak=status.input_peak,
            output_peak=status.output_peak,
            is_limited=status.limited,
            load=status.load,
            dropouts=self._statistics.xruns,
            chain_latency_ms=self._status.chain_latency_frames * frame_ms,
            device_latency_ms=self._status.device_latency_frames * frame_ms,
            hints=[*self._symptoms.hints, *self._silence.hints] if is_playing else [],
            values=_as_they_sound(status, plan),
            chord=next((each["chord"] for each in played if each.get("chord")), "" if players else None),
            notes=[note for each in played for note in each.get("notes", ())],
            chord_player=next(iter(players), None),
            trainer=next(iter(trainers), None),
            intonation=status.readings.get(trainers[0], {}) if trainers else {},
            meters={
                node_id: meters
                for node_id, readings in status.readings.items()
                if (meters := {name: readings[name] for name in _METERS if name in readings})
            },
            route=self._route(status) if is_playing else "",
        )

    def _route(self, status: Status) -> str:
        rate = self._format.sample_rate if self._format else 0
        return f"{status.route}, {rate} Hz, blocks of {status.block_frames}"


def _as_they_sound(status: Status, plan: Plan) -> dict[str, dict[str, Any]]:
    """A reading with a parameter's name is what MIDI has made of it, unless it is part of a display."""
    sounding = {node_id: dict(values) for node_id, values in status.values.items()}
    for node in plan.walk():
        values, shown = sounding.get(node.id, {}), _SHOWN.get(node.recipe.traits.shows, ())
        readings = status.readings.get(node.id, {})
        values.update({name: readings[name] for name in values if name in readings and name not in shown})
    return sounding
