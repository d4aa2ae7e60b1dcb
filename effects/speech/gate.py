"""The speech gate effect."""

from typing import Any

import numpy as np

from effects.core.audio import Audio, Records
from effects.core.block import Context, StreamSpec
from effects.core.effect import Effect
from effects.core.kernel import kernel
from effects.core.parameters import Number
from effects.core.traits import Traits
from effects.speech.speaker.verdict import IN_DOUBT, NEW_SPEAKER, SOFT, SPEAKING
from effects.speech.speaker.watch import SpeakerWatch

_ATTACK_MS, _DEPTH_DB_A_MS = 6.0, 1.0
_WORTH_A_WARNING_MS, _AUDIBLE = 1000.0, 1e-3
_REMEDY = "If that is wrong, make the recording louder first, as with a Gain at the start of the chain."
_STATE = np.dtype(
    [
        *((name, "f8") for name in ("frame_ms", "depth_db")),
        ("shut_out_ms", "f8"),  # of any audible sound
        ("doubted_ms", "f8"),  # of a voice, since the speaker last spoke
        ("wronged_ms", "f8"),  # of voices that then proved to be the speaker
        ("shut", "f8"),  # from 0 to 1
        ("has_speaker", "?"),
    ]
)


class SpeechGate(Effect):
    """Turns music, other voices and machines down while the speaker pauses. It has no threshold to set."""

    depth_db = Number(15, 0, 60, "How far the pauses are turned down", musical=(0, 30))
    release_ms = Number(400, 10, 2000, "How long it takes to shut", log=True)

    traits = Traits(learns=True)

    _states: Records | None = None

    def prepare(self, spec: StreamSpec) -> None:
        self._watch, self._is_live = SpeakerWatch(spec), spec.live
        self._states = np.zeros(1, _STATE)
        state = self._states[0]
        state["frame_ms"], state["depth_db"], state["shut"] = 1000 / spec.sample_rate, self.depth_db, 1

    def process_block(self, audio: Audio, context: Context) -> Audio:
        assert self._states is not None
        audio, self.speech_block = self._watch.verdicts_for(audio, context)
        result = np.empty(audio.shape, np.float32)
        _gate(self._states, self.depth_db, self.release_ms, self.speech_block, audio, result)
        return result

    def readings(self) -> dict[str, Any]:
        if self._states is None:
            return {"gain_reduction_db": 0.0}
        return {"gain_reduction_db": float(self._states[0]["shut"] ** 2 * self._states[0]["depth_db"])}

    def warnings(self) -> list[str]:
        if self._states is None:
            return []
        state, warnings = self._states[0], self._watch.warnings()
        if self._is_live:
            return warnings
        if state["has_speaker"] and state["wronged_ms"] > _WORTH_A_WARNING_MS:
            warnings.append(f"a quiet voice was at first taken for the background. {_REMEDY}")
        elif not state["has_speaker"] and state["shut_out_ms"] > _WORTH_A_WARNING_MS:
            warnings.append(f"no speaker was heard, so the sound was taken for the background. {_REMEDY}")
        return warnings


@kernel
def _gate(
    states: Records, depth_db: float, release_ms: float, verdicts: Audio, audio: Audio, result: Audio
) -> None:
    state = states[0]
    frame_ms, last_db, gain = state["frame_ms"], 0.0, 1.0
    depth_step_db = _DEPTH_DB_A_MS * frame_ms
    for n in range(audio.shape[1]):
        verdict = verdicts[0, n]
        if verdict >= SOFT:
            state["shut"] = max(0.0, state["shut"] - frame_ms / _ATTACK_MS)
        else:
            state["shut"] = min(1.0, state["shut"] + frame_ms / release_ms)
        state["depth_db"] += min(depth_step_db, max(-depth_step_db, depth_db - state["depth_db"]))
        # It shuts gently at first, as the end of a sentence may be as soft as the background.
        gain_db = -(state["shut"] ** 2) * state["depth_db"]
        if gain_db != last_db:
            gain = 10 ** (gain_db / 20)
        last_db = gain_db
        for channel in range(len(audio)):
            result[channel, n] = gain * audio[channel, n]
        if verdict < SOFT and abs(audio[0, n]) + abs(audio[-1, n]) > _AUDIBLE:
            state["shut_out_ms"] += frame_ms
        if verdict == IN_DOUBT:
            state["doubted_ms"] += frame_ms
        elif verdict >= SPEAKING:
            if verdict == NEW_SPEAKER:
                state["wronged_ms"] += state["doubted_ms"]
            state["doubted_ms"], state["has_speaker"] = 0.0, True
