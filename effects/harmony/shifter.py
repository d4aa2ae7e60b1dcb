"""Sings any number of voices from one, with its formants kept."""

import numpy as np

from effects.core.audio import Audio, Records
from effects.core.block import StreamSpec
from effects.core.kernel import kernel
from effects.harmony.grains import REACH, Grains, add_grain, cut_grain, makeup_gain, remove_dc
from effects.harmony.meant_note import MEANT, STEP_MS
from effects.harmony.state import CORRECTED, SHARED, VOICE
from effects.harmony.tuning import follow_singer, wanted_shift
from effects.harmony.unvoiced import UNVOICED_GAP_MS, follow_whispering, spliced_lead, whispered_ratios
from effects.music.notes import pitch_class
from effects.music.scales import SCALES
from effects.pitch.periods import Periods, listen, reading_at

_LATENCY_MS = 25.0
_ATTACK_MS, _CONSONANT_MS = 12.0, 5.0
_FURTHEST_SEMITONES, _LOWEST_HZ = 36.0, 25.0
# Beyond this shift it matters that grains are centred on the pulses, and that their level is made up.
_SMALL_SEMITONES = 1.5
_MOST_PERIODS_A_GAP = 64
_CREEP = 0.0005  # under a cent
_PULL_PERIODS, _NEAR_PERIODS = 0.004, 0.08
# A singer keeps the first formant above the pitch, and so does a voice that is sent far up.
_FIRST_FORMANT_HZ, _ROOM_ABOVE = 480.0, 1.25
_LOWEST_RINGING_HZ = 400.0  # in a whisper, a pitch above this is a formant that rings
_GROWL_SEMITONES, _GROWL_DB, _GROWL_GRAINS = 1.2, 6.0, 10_000


class Shifter:
    """The effect writes `voices` and `shared` between calls. One input is panned over two outputs."""

    def __init__(self, spec: StreamSpec, voices: int, inputs: int, outputs: int) -> None:
        self.latency_frames = int(spec.sample_rate * _LATENCY_MS / 1000)
        self.voices: Records = np.zeros(voices, VOICE)
        self._shared: Records = np.zeros(1, SHARED)
        self._meant: Records = np.zeros(1, MEANT)
        self.shared = self._shared[0]
        self.shared["rate"], self.shared["latency"] = spec.sample_rate, self.latency_frames
        self.voices["formant_ratio"] = self.voices["whisper_ratio"] = 1
        self.voices["centre"], self.voices["rise"] = -self.latency_frames, 1
        self._periods, self._grains = Periods.of(spec), Grains.of(spec, inputs, outputs)

    def set_scale(self, scale: str, tonic: str) -> None:
        self.shared["scale"] = sum(1 << (pitch_class(tonic) + step) % 12 for step in SCALES.get(scale, ()))

    def process(self, audio: Audio, voice: Audio, result: Audio, start: int, stop: int) -> None:
        """Fill those frames of `result`: the outputs, and last the gain for the dry sound's consonants."""
        inputs, span = (audio, voice), (start, stop)
        _sing(self._shared, self._meant, self.voices, self._periods, self._grains, inputs, result, span)


@kernel
def _sing(
    shared: Records,
    meant: Records,
    voices: Records,
    periods: Periods,
    grains: Grains,
    inputs: tuple[Audio, Audio],
    result: Audio,
    span: tuple[int, int],
) -> None:
    (audio, voice), (start, stop), ring, pending = inputs, span, grains.input, grains.output
    state, size = shared[0], pending.shape[1]
    step, slew = max(1, round(STEP_MS * state["rate"] / 1000)), 1000 / (_CONSONANT_MS * state["rate"])
    next_due, next_step = 0, state["now"] + -state["now"] % step
    for n in range(start, stop):
        now = state["now"]
        for channel in range(len(ring)):
            ring[channel, now & size - 1] = ring[channel, (now & size - 1) + size] = audio[channel, n]
        listen(periods, voice[n])
        if now == next_step:
            _follow(shared, meant, voices, periods)
            next_step += step
        if now >= next_due:
            next_due = now + size
            for index in range(len(voices)):
                while voices[index]["due"] <= now:
                    _next_grain(shared, voices, index, periods, grains)
                next_due = min(next_due, voices[index]["due"])
        at = (now - state["latency"]) & size - 1
        for lane in range(len(pending)):
            result[lane, n], pending[lane, at] = pending[lane, at], 0
        state["unvoiced"] += min(slew, max(-slew, state["wanted_unvoiced"] - state["unvoiced"]))
        result[-1, n], state["now"] = state["unvoiced"], now + 1


@kernel
def _follow(shared: Records, meant: Records, voices: Records, periods: Periods) -> None:
    state, power, wanted_power = shared[0], 0.0, 0.0
    time = state["now"] - state["latency"] + _CONSONANT_MS * state["rate"] / 2000
    follow_singer(shared, meant, reading_at(periods, time + state["latency"] / 3)[0])
    if voices[0]["whisper_ratio"] != 1:
        follow_whispering(shared, periods)
    else:
        state["whispering"] = 0.0
    for index in range(len(voices)):
        power += voices[index]["gain"] ** 2
        wanted_power += voices[index]["wanted_gain"] ** 2
    state["ducking"] = np.sqrt(min(1.0, max(1.0, wanted_power) / max(1e-9, power)))
    state["wanted_unvoiced"] = 0.0 if reading_at(periods, time)[0] else np.sqrt(power) * state["ducking"]


@kernel
def _next_grain(shared: Records, voices: Records, index: int, periods: Periods, grains: Grains) -> None:
    state, voice = shared[0], voices[index]
    frame_ms, centre, is_lead = 1000 / state["rate"], voice["centre"], voice["rule"] == CORRECTED
    period, pulse, sharpness = reading_at(periods, centre - voice["late_frames"] + voice["rise"] / 2)
    gap = fall = UNVOICED_GAP_MS / frame_ms
    if not (voice["gain"] or voice["wanted_gain"]):
        period = 0.0
    formant_ratio, unvoiced_speed = whispered_ratios(shared, voices, index)
    is_tuning = state["scale"] or voice["note"]
    if state["whispering"] == 1 and period < state["rate"] / _LOWEST_RINGING_HZ and not is_tuning:
        period = 0.0
    before = centre - np.ceil(centre - voice["rise"])
    if period:
        shift = wanted_shift(shared, voices, index, period, voice["rise"] * frame_ms)
        gain = voice["gain"] * state["ducking"]
        if voice["growl"]:
            voice["grains"] = (voice["grains"] + 1) % _GROWL_GRAINS
            rough_semitones, rough_db = _growl(voice["grains"])
            shift += voice["growl"] * rough_semitones
            gain *= 10 ** (voice["growl"] * rough_db / 20)
        shift -= np.sign(shift) * 12 * max(0.0, np.ceil((abs(shift) - _FURTHEST_SEMITONES) / 12))
        gap = min(state["rate"] / _LOWEST_HZ, max(2.5, period / 2 ** (shift / 12)))
        first_formant_hz = _ROOM_ABOVE * max(_FIRST_FORMANT_HZ, state["rate"] / period)
        step = max(formant_ratio, min(2.0, state["rate"] / gap / first_formant_hz))
        fall = min(gap, period / step)
        change = min(1.0, (abs(shift) + abs(12 * np.log2(step))) / _SMALL_SEMITONES)
        if is_lead and not change:  # it is in tune, and creeps back to being the input itself
            lead = voice["lead"] + voice["rise"] * voice["is_singing"]
            lead -= min(_CREEP * gap, max(-_CREEP * gap, lead))
            voice["lead"] = lead - period * (lead + centre + fall + REACH + 2 > state["now"])
        else:
            _move_on(shared, voices, index, periods, period, pulse, sharpness * (change == 1), fall * step)
        source = centre + voice["lead"]
        length = cut_grain(grains, source, step, before, voice["rise"], fall)
        remove_dc(grains, length, change)
        makeup = makeup_gain(grains, length, gap, source, period) ** (change**2) if change else 1.0
        add_grain(grains, length, round(centre - before), gain * makeup, voice["pan"])
        voice["lead"], voice["speed"] = voice["lead"] - gap, step
    elif is_lead:
        voice["pitch"] *= np.exp(-UNVOICED_GAP_MS / max(1e-3, state["glide_ms"]))
        _add_unvoiced_grain(shared, voices, index, grains, unvoiced_speed, before, fall)
    voice["is_singing"] = period > 0
    change = voice["wanted_gain"] - voice["gain"]
    voice["gain"] += min(gap * frame_ms / _ATTACK_MS, max(-gap * frame_ms / state["release_ms"], change))
    voice["centre"], voice["rise"] = centre + gap, fall
    voice["due"] = int(np.ceil(voice["centre"] - fall)) + state["latency"]


@kernel
def _add_unvoiced_grain(
    shared: Records, voices: Records, index: int, grains: Grains, speed: float, before: float, fall: float
) -> None:
    """Each goes on where the last one left off, so that together they are the input at another speed."""
    state, voice = shared[0], voices[index]
    centre = voice["centre"]
    if speed == 1:
        voice["lead"] = 0.0
    else:
        most_lead = state["now"] - centre - fall * speed - REACH - 2
        lead = voice["lead"] + voice["rise"] * voice["speed"]
        voice["lead"] = spliced_lead(grains, centre, lead, most_lead, state["rate"])
    length = cut_grain(grains, centre + voice["lead"], speed, before, voice["rise"], fall)
    add_grain(grains, length, round(centre - before), 1.0, 0.0)
    if speed != 1:
        voice["lead"], voice["speed"] = voice["lead"] - fall, speed


@kernel
def _growl(count: int) -> tuple[float, float]:
    """How a rough voice's pulse differs, in semitones and in dB: by chance, and every other one is weak."""
    jitter, shimmer = np.sin(count * count * 0.7 % 1e3 * 1e3), np.sin(count * count * 1.3 % 1e3 * 1e3)
    return _GROWL_SEMITONES * jitter, _GROWL_DB * (shimmer / 2 + (0.35 if count % 2 else -0.95))


@kernel
def _move_on(
    shared: Records,
    voices: Records,
    index: int,
    periods: Periods,
    period: float,
    pulse: float,
    sharpness: float,
    reach: float,
) -> None:
    """Move the voice's place in the input by whole periods, to stay in time, and a little towards a pulse."""
    state, voice = shared[0], voices[index]
    newest = state["now"] - voice["centre"] - max(reach, period / 2) - REACH - 2
    latest = min(newest, period / 2 - voice["late_frames"])
    for _ in range(_MOST_PERIODS_A_GAP if voice["is_singing"] else 0):  # each by its own length
        length = reading_at(periods, voice["centre"] + voice["lead"] + period / 2)[0]
        length = length if abs(length - period) < 0.2 * period else period
        if voice["lead"] + length > latest:
            break
        voice["lead"] += length
    off = ((pulse - voice["centre"] - voice["lead"]) / period + 0.5) % 1 - 0.5
    if not voice["is_singing"]:
        voice["lead"] += off * period * (sharpness > 0)
    else:
        pull = min(_PULL_PERIODS, max(0.0, abs(off) - _NEAR_PERIODS) * sharpness)
        voice["lead"] += np.sign(off) * pull * period
    if voice["lead"] > newest or not voice["is_singing"]:
        voice["lead"] -= period * np.ceil((voice["lead"] - latest) / period)
