"""What the pages are shown, as JSON. Runs on the session's thread."""

import json
import math
from collections.abc import Collection
from typing import Any

from bridge.live.lesson import trainer_readings
from bridge.live.session import Session
from bridge.presets.locate import all_presets, user_folder
from effects.core.chords import KEY_SWITCH_QUALITIES, QUALITIES
from effects.trainer.targets import EXERCISES

_RECENT_FRAMES = 30
_QUALITIES = [{"name": name, "semitones": QUALITIES[name].semitones} for name in KEY_SWITCH_QUALITIES]


def overlay(session: Session) -> dict[str, Any]:
    status, trainer = session.status, trainer_readings(session.status)
    pitch = (
        {name: trainer[name] for name in ("f0_hz", "target", "needle_cents", "verdict", "octave_slip")}
        if trainer
        else None
    )
    return {
        "type": "state",
        "playing": session.engine.playing,
        "chord": status.chord,
        "output": status.output_peak,
        "pitch": pitch,
    }


def state(session: Session) -> dict[str, Any]:
    """What changes all the time."""
    status, recorder, trainer = session.status, session.recorder, trainer_readings(session.status)
    return {
        **overlay(session),
        "input": status.input_peak,
        "limited": status.limited,
        "load": status.load,
        "dropouts": session.statistics.xruns,
        "latency_ms": 1000 * session.round_trip_s,
        "notes": [note for each in status.readings.values() for note in each.get("notes", ())],
        "values": {
            node: {name: _finite(value) for name, value in each.items()}
            for node, each in status.values.items()
        },
        "learning": session.to_learn[0] if session.to_learn else None,
        "recorded_s": recorder.frames / recorder.sample_rate if recorder and recorder.is_writing else None,
        "recent": trainer["recent"][-_RECENT_FRAMES:] if trainer else [],
        "lesson": session.lesson.outlook() if session.lesson else None,
    }


def layout(session: Session, effects: Collection[str], plugins: Collection[str]) -> dict[str, Any]:
    """What changes now and then."""
    presets = all_presets()
    return {
        "type": "layout",
        "rack": session.rack,
        "preset": session.set_list.current.patch.name,
        "presets": sorted({*presets, *(slot.patch.name for slot in session.set_list.slots)}),
        "own_presets": [name for name, path in presets.items() if path.parent == user_folder()],
        "effects": list(effects),
        "plugins": list(plugins),
        "qualities": _QUALITIES,
        "exercises": list(EXERCISES),
        "notices": list(session.notices),
        "report": session.last_take[1].as_json() if session.last_take else None,
    }


def as_text(message: dict[str, Any]) -> str:
    return json.dumps(message, separators=(",", ":"))


def _finite(value: Any) -> Any:
    """JSON has no minus infinity, which is a level's mute."""
    return -999.0 if isinstance(value, float) and not math.isfinite(value) else value
