"""The leveller effect."""

from typing import Any, NamedTuple

import numpy as np

from effects.core.audio import Audio, Doubles, Record, Records
from effects.core.block import Context, StreamSpec
from effects.core.effect import Effect
from effects.core.kernel import kernel
from effects.core.parameters import Number
from effects.core.traits import Traits
from effects.dsp.loudness import OFFSET_DB, k_weighting
from effects.speech.speaker.verdict import NEW_SPEAKER, RAISED, SPEAKING
from effects.speech.speaker.watch import LOUDEST_POWER, SpeakerWatch

_STEP_MS = 5.0
_SYLLABLE_MS, _MOMENT_MS, _GLIDE_MS = 300.0, 20.0, 10.0
# A miss of this size is followed twice as quickly.
_LARGE_MISS_DB = 5.0
_LOUDEST_VOWEL_DB, _MOST_OVER_DB = 11.0, 11.0  # over the speaker's loudness, and over the target
_RISE_DB_A_MS, _SETTLED_MS = 0.08, 800.0
_USUAL_VOICE, _RAISED_VOICE = range(2)
_VOICE = np.dtype([(name, "f8") for name in ("heard_ms", "syllable", "loudness_db", "gain_db")])
_STATE = np.dtype(
    [
        *((name, "i8") for name in ("step_frames", "frames", "last_verdict")),
        *((name, "f8") for name in ("step_ms", "energy", "moment", "wanted_gain", "gain")),
    ]
)


class _Meter(NamedTuple):
    states: Records
    voices: Records
    """The speaker's usual voice and their raised one, so that a shout leaves the usual gain as it was."""
    weighting: Doubles
    """The terms of two filters."""
    filters: Doubles
    """What each of them stores, for each channel."""


class Leveller(Effect):
    """Brings the speaker to a steady loudness, and holds its gain in their pauses."""

    target_lufs = Number(
        -18, -40, -6, "The loudness to reach; mono counts as one speaker", musical=(-30, -12)
    )
    range_db = Number(24, 0, 40, "The most that it turns up or down", musical=(0, 30))
    speed_seconds = Number(2, 0.3, 20, "How much speech it takes to follow a small change", log=True)

    traits = Traits(learns=True)

    _states: Records | None = None

    def prepare(self, spec: StreamSpec) -> None:
        self._watch, self._states = SpeakerWatch(spec), np.zeros(1, _STATE)
        self._meter = _Meter(
            self._states, np.zeros(2, _VOICE), k_weighting(spec.sample_rate), np.zeros((spec.channels, 2, 2))
        )
        state = self._states[0]
        state["step_frames"], state["gain"], state["wanted_gain"] = spec.frames(_STEP_MS), 1, 1
        state["step_ms"] = 1000 * state["step_frames"] / spec.sample_rate

    def process_block(self, audio: Audio, context: Context) -> Audio:
        audio, self.speech_block = self._watch.verdicts_for(audio, context)
        result = np.empty(audio.shape, np.float32)
        settings = (self.target_lufs, self.range_db, 1000 * self.speed_seconds)
        _level(self._meter, *settings, self.speech_block, audio, result)
        return result

    def warnings(self) -> list[str]:
        return [] if self._states is None else self._watch.warnings()

    def readings(self) -> dict[str, Any]:
        """`gain_reduction_db` is negative while it turns up."""
        gain = 1.0 if self._states is None else self._states[0]["gain"]
        return {"gain_reduction_db": float(20 * np.log10(1 / gain))}


@kernel
def _level(
    meter: _Meter,
    target_db: float,
    range_db: float,
    speed_ms: float,
    verdicts: Audio,
    audio: Audio,
    result: Audio,
) -> None:
    states, voices, weighting, filters = meter
    state = states[0]
    glide_share = state["step_ms"] / state["step_frames"] / _GLIDE_MS
    for n in range(audio.shape[1]):
        state["gain"] += glide_share * (state["wanted_gain"] - state["gain"])
        for channel in range(len(audio)):  # it never lifts a sample past full scale
            state["gain"] = min(state["gain"], max(1.0, 1 / (abs(audio[channel, n]) + 1e-9)))
        for channel in range(len(audio)):
            result[channel, n], sample = audio[channel, n] * state["gain"], audio[channel, n] + 1e-20
            for stage in range(2):
                terms, stored = weighting[stage], filters[channel, stage]
                filtered = terms[0] * sample + stored[0]
                stored[0] = terms[1] * sample - terms[4] * filtered + stored[1]
                stored[1], sample = terms[2] * sample - terms[5] * filtered, filtered + 1e-20
            state["energy"] += sample * sample
        verdict = int(verdicts[0, n])
        if verdict == NEW_SPEAKER and state["last_verdict"] != NEW_SPEAKER:
            _change_speaker(voices, state["last_verdict"] == RAISED)
        state["frames"], state["last_verdict"] = state["frames"] + 1, verdict
        if state["frames"] == state["step_frames"]:
            _step(state, voices, target_db, range_db, speed_ms)


@kernel
def _change_speaker(voices: Records, was_raised: bool) -> None:
    usual, raised = voices[_USUAL_VOICE], voices[_RAISED_VOICE]
    usual["heard_ms"] = 0.0
    if was_raised:
        usual["heard_ms"], usual["syllable"] = raised["heard_ms"], raised["syllable"]
        usual["loudness_db"], usual["gain_db"] = raised["loudness_db"], raised["gain_db"]
    raised["heard_ms"] = 0.0


@kernel
def _step(state: Record, voices: Records, target_db: float, range_db: float, speed_ms: float) -> None:
    step_ms, power = state["step_ms"], min(LOUDEST_POWER, state["energy"] / state["frames"])
    state["energy"], state["frames"] = 0.0, 0
    state["moment"] += (power - state["moment"]) * step_ms / _MOMENT_MS
    moment_db, verdict = OFFSET_DB + 10 * np.log10(state["moment"] + 1e-20), state["last_verdict"]
    usual, raised = voices[_USUAL_VOICE], voices[_RAISED_VOICE]
    if verdict == RAISED:
        _learn(raised, power, moment_db, step_ms, speed_ms)
    elif verdict == SPEAKING:
        is_outburst = usual["heard_ms"] > _SETTLED_MS and moment_db > usual["loudness_db"] + _LOUDEST_VOWEL_DB
        if is_outburst:  # the verdict on a shout comes a moment late
            power, moment_db = 10 ** ((usual["loudness_db"] + _LOUDEST_VOWEL_DB) / 10), usual["loudness_db"]
        _learn(usual, power, moment_db, step_ms, speed_ms)
    if usual["heard_ms"]:
        wanted_db = min(range_db, target_db - usual["loudness_db"])
        usual["gain_db"] = min(wanted_db, usual["gain_db"] + _RISE_DB_A_MS * step_ms)
    raised["gain_db"] = min(usual["gain_db"], target_db - raised["loudness_db"])
    gain_db = raised["gain_db"] if verdict == RAISED else usual["gain_db"]
    # A cough, or the start of a shout, must not come out with the gain of a soft voice.
    gain_db = min(gain_db, max(0.0, target_db + _MOST_OVER_DB - moment_db))
    state["wanted_gain"] = 10 ** (min(range_db, max(-range_db, gain_db)) / 20)


@kernel
def _learn(voice: Record, power: float, moment_db: float, step_ms: float, speed_ms: float) -> None:
    voice["heard_ms"] += step_ms
    voice["syllable"] += (power - voice["syllable"]) * step_ms / min(_SYLLABLE_MS, voice["heard_ms"])
    miss_db = OFFSET_DB + 10 * np.log10(voice["syllable"] + 1e-20) - voice["loudness_db"]
    share = step_ms / min(speed_ms / (1 + (miss_db / _LARGE_MISS_DB) ** 2), voice["heard_ms"] / 2)
    voice["loudness_db"] = max(
        moment_db - _LOUDEST_VOWEL_DB, voice["loudness_db"] + miss_db * min(1.0, share)
    )
