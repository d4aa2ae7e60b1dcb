"""Gives the verdict on each frame of a stream, or takes it from an effect earlier in the chain."""

from typing import NamedTuple

import numpy as np

from effects.core.audio import Audio, Doubles, Records
from effects.core.block import Context, StreamSpec
from effects.core.kernel import pinned_kernel
from effects.dsp.voice_finder import VoiceFinder
from effects.pitch.periods import Periods, listen
from effects.speech.notes import new_note_watch, watch_note
from effects.speech.speaker.background import is_busy
from effects.speech.speaker.syllables import SOUND, follow_sound, new_floors
from effects.speech.speaker.verdict import new_judge, verdict_on
from effects.speech.speaker.voices import Company

_RUMBLE_HZ, _RECENT_HOPS = 120.0, 8
LOUDEST_POWER = 10.0  # a damaged sample can be far louder, and would take long to forget
_STATE = np.dtype(
    [(name, "f8") for name in ("sample_rate", "hop_ms", "rumble_share", "rumble", "energy", "verdict")]
)


class Heard(NamedTuple):
    audio: Audio
    """The block, without its spikes."""
    verdicts: Audio
    """(1, frames), of those in `verdict`."""
    note_ms: Audio
    """(1, frames): how long any voice has been on its note, or 0."""


class _Ears(NamedTuple):
    states: Records
    recent_powers: Doubles
    periods: Periods
    notes: Records
    sounds: Records
    floors: Doubles
    company: Company
    judges: Records


class SpeakerWatch:
    def __init__(self, spec: StreamSpec) -> None:
        self._finder, periods, states = VoiceFinder(spec), Periods.of(spec), np.zeros(1, _STATE)
        hop_ms = 1000 * periods.states[0]["hop"] / spec.sample_rate
        states["sample_rate"], states["hop_ms"] = spec.sample_rate, hop_ms
        states["rumble_share"] = 1 - np.exp(-2 * np.pi * _RUMBLE_HZ / spec.sample_rate)
        self._ears = _Ears(
            states,
            np.zeros(_RECENT_HOPS),
            periods,
            new_note_watch(spec.sample_rate, hop_ms),
            np.zeros(1, SOUND),
            new_floors(),
            Company.unheard(),
            new_judge(),
        )

    def hear(self, audio: Audio) -> Heard:
        voice = self._finder.process(audio)
        verdicts, note_ms = np.empty(voice.shape, np.float32), np.empty(voice.shape, np.float32)
        _watch(self._ears, voice, verdicts, note_ms)
        return Heard(self._finder.heard, verdicts, note_ms)

    def verdicts_for(self, audio: Audio, context: Context) -> tuple[Audio, Audio]:
        """The block and its verdicts. It listens only if no effect before it has."""
        if context.speech is not None:
            return audio, context.speech
        return self.hear(audio)[:2]

    def warnings(self) -> list[str]:
        return self._finder.spikes.warnings()


@pinned_kernel
def _watch(ears: _Ears, voice: Audio, verdicts: Audio, note_ms: Audio) -> None:
    state, note, periods, recent = ears.states[0], ears.notes[0], ears.periods, ears.recent_powers
    following, readings, samples = periods.states[0], periods.readings, voice[0]
    hops, background = following["hops"], ears.company.backgrounds[0]
    for n in range(len(samples)):
        listen(periods, samples[n])
        state["rumble"] += state["rumble_share"] * (samples[n] - state["rumble"]) + 1e-25
        state["energy"] += (samples[n] - state["rumble"]) ** 2
        if following["hops"] != hops:
            hops = following["hops"]
            recent[hops % len(recent)] = power = min(LOUDEST_POWER, state["energy"] / following["hop"])
            state["energy"], period = 0.0, readings[hops % len(readings)]["period"]
            watch_note(ears.notes, power, recent.mean(), period)
            pitch_hz = state["sample_rate"] / period if period else 0.0
            is_calm = background["is_known"] and not is_busy(background)
            follow_sound(ears.sounds[0], ears.floors, state["hop_ms"], power, pitch_hz, is_calm)
            state["verdict"] = verdict_on(ears.judges[0], ears.company, ears.sounds[0])
        verdicts[0, n], note_ms[0, n] = state["verdict"], note["note_ms"]
