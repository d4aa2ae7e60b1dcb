"""Levels and pan."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from bridge.remix.automation import Curve
from effects.core.audio import Audio
from effects.core.parameters import Level, Number, Parameterised, Switch


class FaderSettings(Parameterised):
    gain_db = Level("Its level")
    pan = Number(0, -1, 1, "From left to right")
    mute = Switch(False, "Silences it and its sends; it can still be a carrier or a side chain", live=False)
    solo = Switch(False, "Silences what it neither feeds nor is fed by", live=False)


class Fader(NamedTuple):
    gain_db: float = 0.0
    pan: float = 0.0
    mute: bool = False
    solo: bool = False

    @classmethod
    def checked(cls, table: Mapping[str, Any]) -> "Fader":
        declarations = FaderSettings.parameters()
        return cls(**{name: declarations[name].check(table[name]) for name in cls._fields if name in table})


def faded(
    audio: Audio, fader: Fader, curves: Mapping[str, Curve], start_frame: int, sample_rate: int
) -> Audio:
    """A block at its level and pan. Panning turns one side down and never the other up."""
    if not (curves or fader.gain_db or fader.pan):
        return audio

    def setting(name: str) -> Any:
        if name in curves:
            return curves[name].along((start_frame + np.arange(audio.shape[1])) / sample_rate)
        return getattr(fader, name)

    gain_db, angle = setting("gain_db"), (setting("pan") + 1) * np.pi / 4
    gain = np.where(gain_db > Level.MUTE_DB, 10 ** (gain_db / 20), 0)
    gains = np.tile(gain, (len(audio), 1))
    if len(audio) > 1:
        left, right = (np.minimum(1, np.sqrt(2) * side(angle)) for side in (np.cos, np.sin))
        gains = np.stack(np.broadcast_arrays(gains[0] * left, gains[1] * right, *gains[2:]))
    return np.asarray(audio * gains, np.float32)
