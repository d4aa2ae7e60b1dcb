"""Synthesis: the carrier and noise pass through the voice's all-pole filter, at the voice's level."""

import numpy as np

from effects.core.audio import Audio, Doubles, Records
from effects.core.block import StreamSpec
from effects.dsp.kernel import kernel
from effects.vocoder.analysis import HOP_MS, Frames, emphasis_pole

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

# Each of these has its value now, and its change for every frame up to the end of the hop.
_TONE, _NOISE, _DRIVE, _MAKEUP, _CEILING = range(5)

_SETTINGS = ("threshold", "consonants", "height", "gate_rms", "freeze")
_STATE = np.dtype(
    [
        *((name, "f8") for name in _SETTINGS),
        *((name, "f8") for name in ("hop_ms", "emphasis", "dc_pole", "recovery")),
        *((name, "f8") for name in ("rms", "emphasised_rms", "unvoiced", "gate", "vowel_ms")),
        *((name, "f8") for name in ("made_sum", "wanted_sum", "reduction", "progress")),
        ("made", "f8", (2,)),
        ("wanted", "f8", (2,)),
        ("glides", "f8", (2, 5)),
        ("dc", "f8", (2,)),
        ("lowpassed", "f8", (2,)),
        ("seed", "u8"),
        ("frozen", "?"),
        ("open", "?"),
    ],
    align=True,
)


class Tract:
    """A normalised lattice filter, which stays stable while its coefficients move on every frame."""

    def __init__(self, spec: StreamSpec, lanes: int, order: int) -> None:
        self._hop = spec.frames(HOP_MS)
        self._states: Records = np.zeros(1, _STATE)
        state = self._states[0]
        state["hop_ms"] = 1000 * self._hop / spec.sample_rate
        state["emphasis"] = emphasis_pole(spec.sample_rate)
        state["dc_pole"] = np.exp(-2 * np.pi * _DC_CORNER_HZ / spec.sample_rate)
        state["recovery"] = 1 / spec.frames(_LIMITER_RELEASE_MS)
        state["reduction"] = 1
        # The sines and cosines of the even and the odd stages, with the lanes interleaved; then how far
        # each moves in this hop.
        pairs = (order + 1) // 2
        self._rotations = np.zeros((8, pairs * lanes), np.float32)
        self._rotations[[1, 3]] = 1
        self._waves = np.zeros((4, (pairs + 1) * lanes), np.float32)

    def configure(
        self,
        *,
        voicing_threshold: float,
        consonants: float,
        pulse_height: float,
        gate_db: float,
        freeze: bool,
    ) -> None:
        values = (voicing_threshold, consonants, pulse_height, 10 ** (gate_db / 20), freeze)
        state = self._states[0]
        for name, value in zip(_SETTINGS, values, strict=True):
            state[name] = value

    def process(
        self, carrier: Audio, loudness: Audio, first_hop: int, frames: Frames, periodicity: Doubles
    ) -> Audio:
        result = np.empty_like(carrier)
        _synthesise(
            self._states, self._rotations, self._waves, carrier, loudness, first_hop, self._hop,
            *frames, periodicity, result,
        )  # fmt: skip
        return result


@kernel
def _begin_hop(
    states: Records, rotations: Audio, hop: int, lanes: int,
    reflection: Audio, emphasised_rms: float, rms: float, periodicity: float,
) -> None:  # fmt: skip
    """Set the course of everything that glides during this hop."""
    state = states[0]
    hop_ms = state["hop_ms"]
    voiced = periodicity >= state["threshold"]
    # Freeze waits for a vowel, so that it never holds silence or hiss.
    state["frozen"] = state["freeze"] > 0 and (state["frozen"] or state["vowel_ms"] >= _VOWEL_MS)
    for row in range(4):
        for n in range(rotations.shape[1]):
            rotations[row, n] += rotations[row + 4, n]
            rotations[row + 4, n] = 0
    state["progress"] = 0
    if not state["frozen"]:
        state["rms"], state["emphasised_rms"] = rms, emphasised_rms
        state["open"] = rms >= state["gate_rms"] * (_GATE_HYSTERESIS if state["open"] else 1.0)
        state["vowel_ms"] = state["vowel_ms"] + hop_ms if voiced and state["open"] else 0.0
        change = hop_ms / _VOICING_MS
        state["unvoiced"] = min(1.0, max(0.0, state["unvoiced"] + (-change if voiced else change)))
        for stage in range(len(reflection)):
            sine, row = reflection[stage], 2 * (stage & 1)
            cosine = np.sqrt((np.float32(1) - sine) * (np.float32(1) + sine))
            for n in range((stage >> 1) * lanes, ((stage >> 1) + 1) * lanes):
                rotations[row + 4, n] = sine - rotations[row, n]
                rotations[row + 5, n] = cosine - rotations[row + 1, n]
    change = hop_ms / _GATE_OPEN_MS if state["open"] else -hop_ms / _GATE_CLOSE_MS
    state["gate"] = min(1.0, max(0.0, state["gate"] + change))

    # A harmonic may hit a formant or miss it, so compare the power made with the voice's, and make up.
    share = 2 * hop_ms / _LEVELLING_MS
    for follower, total in ((state["made"], state["made_sum"]), (state["wanted"], state["wanted_sum"])):
        follower[0] += share * (total + 1e-40 - follower[0])
        follower[1] += share * (follower[0] - follower[1])
    state["made_sum"] = state["wanted_sum"] = 0.0
    makeup = min(_MAX_MAKEUP, np.sqrt(state["wanted"][1] / state["made"][1]))

    noise_share = state["unvoiced"] * state["consonants"]
    height = state["height"] + state["unvoiced"] * (1 - state["height"])
    ceiling = min(_MAX_CREST * state["rms"], max(_FULL_SCALE, 1.5 * state["rms"]))
    targets = (
        np.sqrt(1 - noise_share), np.sqrt(3 * noise_share), state["emphasised_rms"],
        makeup * height * state["gate"] ** 2, ceiling,
    )  # fmt: skip
    glides = state["glides"]
    for which in range(len(targets)):
        glides[1, which] = (targets[which] - glides[0, which]) / hop


@kernel
def _synthesise(
    states: Records, rotations: Audio, waves: Audio, carrier: Audio, loudness: Audio, next_hop: int, hop: int,
    reflection: Audio, emphasised_rms: Doubles, rms: Doubles, periodicity: Doubles, result: Audio,
) -> None:  # fmt: skip
    state = states[0]
    glides, dc, lowpassed = state["glides"], state["dc"], state["lowpassed"]
    lanes, width, row = len(carrier), rotations.shape[1], 0
    # Waves take half a frame from stage to stage, so all odd stages turn at once, then all even ones.
    even_down, even_up, odd_down, odd_up = waves[0], waves[1], waves[2], waves[3]
    from_above, to_above = even_down[lanes:], odd_up[lanes:]
    for n in range(carrier.shape[1]):
        if n == next_hop:
            _begin_hop(
                states,
                rotations,
                hop,
                lanes,
                reflection[row],
                emphasised_rms[row],
                rms[row],
                periodicity[row],
            )
            row += 1
            next_hop += hop
        for which in range(glides.shape[1]):
            glides[0, which] += glides[1, which]
        state["progress"] += 1 / hop
        progress = np.float32(state["progress"])

        state["seed"] = state["seed"] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
        # The trace of noise that is always there keeps the lattice out of denormals.
        noise = (glides[0, _NOISE] + 1e-12) * (np.int64(state["seed"]) / 2.0**63)
        for lane in range(lanes):
            dc[lane] = state["dc_pole"] * dc[lane] + (1 - state["dc_pole"]) * carrier[lane, n] + 1e-30
            even_down[width + lane] = glides[0, _TONE] * (carrier[lane, n] - dc[lane]) + noise
        for at in range(width):
            sine = rotations[2, at] + progress * rotations[6, at]
            cosine = rotations[3, at] + progress * rotations[7, at]
            down, up = from_above[at], even_up[at]
            odd_down[at], to_above[at] = cosine * down - sine * up, sine * down + cosine * up
        for at in range(width):
            sine = rotations[0, at] + progress * rotations[4, at]
            cosine = rotations[1, at] + progress * rotations[5, at]
            down, up = odd_down[at], odd_up[at]
            even_down[at], even_up[at] = cosine * down - sine * up, sine * down + cosine * up

        power = peak = 0.0
        for lane in range(lanes):
            odd_up[lane] = even_down[lane]
            lowpassed[lane] = (
                state["emphasis"] * lowpassed[lane] + glides[0, _DRIVE] * even_down[lane] + 1e-30
            )
            power += lowpassed[lane] ** 2
            peak = max(peak, abs(lowpassed[lane]))
        if loudness[n] > 0:
            state["made_sum"] += power / lanes
            state["wanted_sum"] += state["rms"] ** 2
        gain = glides[0, _MAKEUP] * loudness[n]
        state["reduction"] += state["recovery"] * (1 - state["reduction"])
        if peak * gain * state["reduction"] > glides[0, _CEILING] + 1e-12:
            state["reduction"] = max(0.0, glides[0, _CEILING]) / (peak * gain)
        for lane in range(lanes):
            result[lane, n] = lowpassed[lane] * gain * state["reduction"]
