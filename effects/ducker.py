"""The ducker effect."""

from typing import Any

import numpy as np

from effects.core.audio import Audio, Records
from effects.core.block import Context, StreamSpec
from effects.core.effect import Effect
from effects.core.errors import InputError
from effects.core.kernel import kernel
from effects.core.parameters import Number

_LEVEL_MS, _DEPTH_GLIDE_MS = 10.0, 25.0
# A release ends here, 100 dB down, so that the input then passes bit for bit.
_RELEASED = 1e-5
_HOW_TO_GIVE_ONE = "Give it one with --side-chain, or with side_chain in a remix or in Python."
_STATE = np.dtype(
    [
        ("frame_ms", "f8"),
        ("power", "f8"),  # of the side chain's loudest channel
        ("hold_ms", "f8"),  # still to run
        ("ducked", "f8"),  # from 0 to 1
        ("depth", "f8"),  # the share of the gain that goes when fully ducked
        ("has_ducked", "?"),
    ]
)


class _Depth(Number):
    """Other duckers count their depth below 0."""

    def _refusal(self, value: object, hint: str = "") -> InputError:
        if isinstance(value, int | float) and 0 < -value <= self.high:
            hint = f"It says how far to turn down, so write {-value:g}."
        return super()._refusal(value, hint)


class Ducker(Effect):
    """Turns its input down while the side chain sounds, as music under a voice."""

    depth_db = _Depth(12, 0, 60, "How far it turns down", musical=(0, 30))
    threshold_db = Number(-42, -80, 0, "The side chain's RMS level above which it ducks")
    attack_ms = Number(25, 1, 1000, "The time constant with which it turns down", log=True)
    hold_ms = Number(400, 0, 5000, "How long it stays down after the side chain stops", musical=(0, 1000))
    release_ms = Number(300, 5, 5000, "The time constant with which it comes back", log=True)

    _states: Records | None = None

    def __init__(self, depth_db: float = depth_db.default, **values: Any) -> None:
        super().__init__(depth_db=depth_db, **values)

    @property
    def uses_side_chain(self) -> bool:
        return True

    def prepare(self, spec: StreamSpec) -> None:
        self._has_side_chain, self._in_daw = spec.side_chain_channels > 0, spec.in_daw
        self._may_sound_later = spec.live or spec.in_daw
        self._states = np.zeros(1, _STATE)
        state = self._states[0]
        state["frame_ms"], state["depth"] = 1000 / spec.sample_rate, self._depth()

    def process_block(self, audio: Audio, context: Context) -> Audio:
        assert self._states is not None
        if context.side_chain is None:
            return audio
        result, threshold_power = np.empty(audio.shape, np.float32), 10 ** (self.threshold_db / 10)
        _duck(
            self._states, self._depth(), threshold_power, self.attack_ms, self.hold_ms, self.release_ms,
            context.side_chain, audio, result,
        )  # fmt: skip
        return result

    def readings(self) -> dict[str, Any]:
        gain = 1.0 if self._states is None else 1 - self._states[0]["ducked"] * self._states[0]["depth"]
        return {"gain_reduction_db": float(20 * np.log10(1 / gain))}

    def warnings(self) -> list[str]:
        warnings = super().warnings()
        if self._states is None:
            return warnings
        if not self._has_side_chain:
            remedy = "Route a track to the plug-in's." if self._in_daw else _HOW_TO_GIVE_ONE
            warnings.append(f"the ducker does nothing, as it has no side chain. {remedy}")
        elif not (self._may_sound_later or self._states[0]["has_ducked"]):
            warnings.append(
                f"the ducker did nothing, as its side chain stayed under {self.threshold_db:g} dB. "
                "Check the side chain, or lower threshold_db."
            )
        return warnings

    def _depth(self) -> float:
        return 1 - 10 ** (-self.depth_db / 20)


@kernel
def _duck(
    states: Records, depth: float, threshold_power: float, attack_ms: float, hold_ms: float,
    release_ms: float, side_chain: Audio, audio: Audio, result: Audio,
) -> None:  # fmt: skip
    state = states[0]
    frame_ms = state["frame_ms"]
    for n in range(audio.shape[1]):
        power = 1e-20
        for channel in range(len(side_chain)):
            power = max(power, side_chain[channel, n] ** 2)
        state["power"] += (power - state["power"]) * frame_ms / _LEVEL_MS
        is_sounding = state["power"] > threshold_power
        state["hold_ms"] = hold_ms if is_sounding else min(hold_ms, state["hold_ms"] - frame_ms)
        if is_sounding or state["hold_ms"] > 0:
            state["ducked"] += (1 - state["ducked"]) * frame_ms / attack_ms
            state["has_ducked"] = True
        elif state["ducked"] > _RELEASED:
            state["ducked"] -= state["ducked"] * frame_ms / release_ms
        else:
            state["ducked"] = 0.0
        # Gliding to exactly 0 would end in subnormal numbers, which are slow.
        state["depth"] += (depth + 1e-20 - state["depth"]) * frame_ms / _DEPTH_GLIDE_MS
        gain = 1 - state["ducked"] * state["depth"]
        for channel in range(len(audio)):
            result[channel, n] = gain * audio[channel, n]
