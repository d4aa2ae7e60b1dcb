"""Synthesis: the carrier and noise pass through the voice's all-pole filter, at the voice's level."""

from typing import NamedTuple

import numpy as np

from effects.core.audio import Audio, Records
from effects.core.block import StreamSpec
from effects.core.kernel import copy, differ, kernel, pinned_kernel
from effects.vocoder.analysis import HOP_MS, Frames, emphasis_pole
from effects.vocoder.lattice import Lattice, aim, arrive, filter_in_place

_LEVELLING_MS = 60.0
_VOICING_MS = 6.0
_GATE_OPEN_MS, _GATE_CLOSE_MS = 2.0, 30.0
_GATE_HYSTERESIS = 0.7
_VOWEL_MS = 60.0
_DC_CORNER_HZ = 30.0
_LIMITER_RELEASE_MS = 30.0
_MAX_CREST = 10.0
_FULL_SCALE = 0.98
_MAX_MAKEUP = 30.0
# Until the levelling has caught up with a new chord or a turn of `balance`, a quick meter stands in for it.
_STRIKE_MS, _QUICK_MS = 200.0, 10.0
_RESTING_LOUDNESS = 0.02
_BREATH_SHARE = 0.008

# Each of these has its value when the hop began, and its change for every frame up to the end of the hop.
_TONE, _NOISE, _DRIVE, _MAKEUP, _CEILING, _HEIGHT = range(6)

_SETTINGS = ("threshold", "consonants", "height", "gate_rms", "freeze", "breath")
_STATE = np.dtype(
    [
        *((name, "f8") for name in _SETTINGS),
        *((name, "f8") for name in ("hop_ms", "emphasis", "dc_pole", "recovery")),
        *((name, "f8") for name in ("rms", "emphasised_rms", "unvoiced", "gate", "vowel_ms")),
        *((name, "f8") for name in ("made_sum", "wanted_sum", "reduction")),
        *(
            (name, "f8")
            for name in ("newness", "ageing", "quick_made", "quick_wanted", "quick_share", "quick_part")
        ),
        ("made", "f8", (2,)),
        ("wanted", "f8", (2,)),
        ("glides", "f8", (2, 6)),
        ("dc", "f8", (2,)),
        ("lowpassed", "f8", (2,)),
        ("seed", "u8"),
        ("hop", "i8"),
        ("done_frames", "i8"),  # of the hop
        ("lanes", "i8"),  # 1 for as long as the carrier's two have been the same
        ("frozen", "?"),
        ("open", "?"),
    ],
    align=True,
)


class Carrier(NamedTuple):
    sound: Audio
    """(lanes, frames), at unit power."""
    loudness: Audio
    strikes: Audio
    """1 at each frame where a note begins or ends, and otherwise 0."""
    top_hz: Audio
    """For each frame, the pitch of the highest note."""


class Tract:
    """The lattice, with what goes into it and the levelling of what comes out."""

    def __init__(self, spec: StreamSpec, lanes: int, order: int) -> None:
        self._states: Records = np.zeros(1, _STATE)
        state = self._states[0]
        state["hop"], state["lanes"] = spec.frames(HOP_MS), 1
        state["hop_ms"] = 1000 * state["hop"] / spec.sample_rate
        state["emphasis"] = emphasis_pole(spec.sample_rate)
        state["dc_pole"] = np.exp(-2 * np.pi * _DC_CORNER_HZ / spec.sample_rate)
        state["recovery"] = 1 / spec.frames(_LIMITER_RELEASE_MS)
        state["reduction"] = 1
        state["ageing"], state["quick_share"] = 1 / spec.frames(_STRIKE_MS), 1 / spec.frames(_QUICK_MS)
        self._lattice = Lattice.of(order, lanes)

    @property
    def is_open(self) -> bool:
        """Whether the voice is above the gate."""
        return bool(self._states[0]["open"])

    def configure(
        self,
        *,
        voicing_threshold: float,
        consonants: float,
        pulse_height: float,
        gate_db: float,
        freeze: bool,
        clarity: float,
    ) -> None:
        values = (
            voicing_threshold,
            consonants,
            pulse_height,
            10 ** (gate_db / 20),
            freeze,
            _BREATH_SHARE * clarity**2,
        )
        state = self._states[0]
        for name, value in zip(_SETTINGS, values, strict=True):
            state[name] = value

    def process(self, carrier: Carrier, frames: Frames, voicing: Records) -> Audio:
        """`frames` and `voicing` are for the hops that begin in this block."""
        result = np.empty(carrier.sound.shape, np.float32)
        _synthesise(self._states, self._lattice, carrier, frames, voicing, result)
        return result


@kernel
def _begin_hop(states: Records, lattice: Lattice, frames: Frames, row: int, periodicity: float) -> None:
    """Set the course of everything that glides during this hop."""
    state = states[0]
    hop_ms, rms = state["hop_ms"], frames.rms[row]
    voiced = periodicity >= state["threshold"]
    # Freeze waits for a vowel, so that it never holds silence or hiss.
    state["frozen"] = state["freeze"] > 0 and (state["frozen"] or state["vowel_ms"] >= _VOWEL_MS)
    arrive(lattice)
    if not state["frozen"]:
        state["rms"], state["emphasised_rms"] = rms, frames.emphasised_rms[row]
        state["open"] = rms >= state["gate_rms"] * (_GATE_HYSTERESIS if state["open"] else 1.0)
        state["vowel_ms"] = state["vowel_ms"] + hop_ms if voiced and state["open"] else 0.0
        change = hop_ms / _VOICING_MS
        state["unvoiced"] = min(1.0, max(0.0, state["unvoiced"] + (-change if voiced else change)))
        aim(lattice, frames.reflection[row])
        if frames.turning[row]:
            state["newness"] = max(state["newness"], 0.5)
    change = hop_ms / _GATE_OPEN_MS if state["open"] else -hop_ms / _GATE_CLOSE_MS
    state["gate"] = min(1.0, max(0.0, state["gate"] + change))

    # A harmonic may hit a formant or miss it, so compare the power made with the voice's, and make up.
    share = 2 * hop_ms / _LEVELLING_MS
    for follower, total in ((state["made"], state["made_sum"]), (state["wanted"], state["wanted_sum"])):
        follower[0] += share * (total + 1e-40 - follower[0])
        follower[1] += share * (follower[0] - follower[1])
    state["made_sum"] = state["wanted_sum"] = 0.0
    makeup = min(_MAX_MAKEUP, np.sqrt(state["wanted"][1] / state["made"][1]))

    noise_share = max(state["breath"], state["unvoiced"] * state["consonants"])
    height = state["height"] + state["unvoiced"] * (1 - state["height"])
    ceiling = min(_MAX_CREST * state["rms"], max(_FULL_SCALE, 1.5 * state["rms"]))
    targets = (
        np.sqrt(1 - noise_share), np.sqrt(3 * noise_share), state["emphasised_rms"],
        makeup * height * state["gate"] ** 2, ceiling, height * state["gate"] ** 2,
    )  # fmt: skip
    glides = state["glides"]
    for which in range(len(targets)):
        glides[0, which] += state["hop"] * glides[1, which]
        glides[1, which] = (targets[which] - glides[0, which]) / state["hop"]


@kernel
def _glide(states: Records, which: int) -> tuple[float, float]:
    """Its value at the next frame, and its change for each frame after."""
    start, change = states[0]["glides"][0, which], states[0]["glides"][1, which]
    return start + (states[0]["done_frames"] + 1) * change, change


@kernel
def _excite(states: Records, lane: int, carrier: Audio, excitation: Audio) -> np.uint64:
    """Mix the carrier, less its DC, with noise. Return the noise's next seed."""
    state = states[0]
    seed, dc, pole = state["seed"], state["dc"][lane], state["dc_pole"]
    (tone, tone_change), (hiss, hiss_change) = _glide(states, _TONE), _glide(states, _NOISE)
    hiss += 1e-12  # the trace that is always there keeps the lattice out of denormals
    for n in range(len(excitation)):
        seed = seed * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
        dc = pole * dc + ((1 - pole) * carrier[n] + 1e-30)
        excitation[n] = tone * (carrier[n] - dc) + hiss * (np.int64(seed) / 2.0**63)
        tone, hiss = tone + tone_change, hiss + hiss_change
    state["dc"][lane] = dc
    return np.uint64(seed)


@kernel
def _level(states: Records, loudness: Audio, strikes: Audio, left: Audio, right: Audio) -> None:
    """Undo the pre-emphasis, and give the lanes the voice's level, in place. They may be the same array."""
    state = states[0]
    (drive, drive_change), (ceiling, ceiling_change) = _glide(states, _DRIVE), _glide(states, _CEILING)
    (makeup, makeup_change), (height, height_change) = _glide(states, _MAKEUP), _glide(states, _HEIGHT)
    low_left, low_right, reduction = state["lowpassed"][0], state["lowpassed"][1], state["reduction"]
    quick_made, quick_wanted, quick_part = state["quick_made"], state["quick_wanted"], state["quick_part"]
    emphasis, recovery, quick_share = state["emphasis"], state["recovery"], state["quick_share"]
    newness, ageing, wanted, made_sum, wanted_sum = (
        state["newness"],
        state["ageing"],
        state["rms"] ** 2,
        0.0,
        0.0,
    )
    for n in range(len(left)):
        low_left = emphasis * low_left + (drive * left[n] + 1e-30)
        low_right = emphasis * low_right + (drive * right[n] + 1e-30)
        power, peak = 0.5 * (low_left**2 + low_right**2), max(abs(low_left), abs(low_right))
        kept = 0.0
        if loudness[n] > 0:
            made_sum, wanted_sum, kept = made_sum + power, wanted_sum + wanted, 1 - quick_share
        quick_made, quick_wanted = kept * quick_made + (power + 1e-40), kept * quick_wanted + (wanted + 1e-40)

        gain = makeup
        if strikes[n] > 0 or loudness[n] < _RESTING_LOUDNESS:
            newness = 1 + ageing
        if newness > 0:  # the quick meter takes over gradually, so that a change of chord does not click
            newness = max(0.0, newness - ageing)
            quick_part = min(2 * newness, 1.0, quick_part + quick_share)
            gain += quick_part * (height * min(_MAX_MAKEUP, np.sqrt(quick_wanted / quick_made)) - makeup)
        gain *= loudness[n]

        reduction = (1 - recovery) * reduction + recovery
        if peak * gain * reduction > ceiling + 1e-12:
            reduction = max(0.0, ceiling) / (peak * gain)
        left[n], right[n] = low_left * gain * reduction, low_right * gain * reduction
        drive, ceiling = drive + drive_change, ceiling + ceiling_change
        makeup, height = makeup + makeup_change, height + height_change
    state["lowpassed"][0], state["lowpassed"][1], state["reduction"] = low_left, low_right, reduction
    state["quick_made"], state["quick_wanted"], state["quick_part"] = quick_made, quick_wanted, quick_part
    state["newness"] = newness
    state["made_sum"] += made_sum
    state["wanted_sum"] += wanted_sum


@pinned_kernel
def _synthesise(
    states: Records, lattice: Lattice, carrier: Carrier, frames: Frames, voicing: Records, result: Audio
) -> None:
    state, start, row = states[0], 0, 0
    if state["lanes"] < len(result) and differ(carrier.sound[0], carrier.sound[1]):
        state["lanes"], state["dc"][1] = 2, state["dc"][0]
        copy(lattice.down[0], lattice.down[1])
        copy(lattice.up[0], lattice.up[1])
    while start < result.shape[1]:
        if not state["done_frames"]:
            _begin_hop(states, lattice, frames, row, voicing[row]["periodicity"])
            row += 1
        stop, seed = min(result.shape[1], start + state["hop"] - state["done_frames"]), state["seed"]
        for lane in range(state["lanes"]):
            seed = _excite(states, lane, carrier.sound[lane, start:], result[lane, start:stop])
            filter_in_place(lattice, lane, result[lane, start:stop], state["done_frames"], state["hop"])
        left, right = result[0, start:stop], result[state["lanes"] - 1, start:stop]
        _level(states, carrier.loudness[start:], carrier.strikes[start:], left, right)
        state["seed"], state["done_frames"] = seed, (state["done_frames"] + stop - start) % state["hop"]
        start = stop
    if state["lanes"] < len(result):
        copy(result[0], result[1])
