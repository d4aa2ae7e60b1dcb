"""The harmonizer effect."""

import re
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from effects.core.audio import Audio, fit_channels
from effects.core.block import Context, StreamSpec
from effects.core.effect import Effect
from effects.core.errors import InputError
from effects.core.events import Event, EventQueue, split_at_events
from effects.core.faceplate import Faceplate
from effects.core.in_key import SONG, InKey, Scale
from effects.core.parameters import Choice, Integer, Number, Parameter, Switch, Text
from effects.core.ramp import Ramp
from effects.core.traits import Traits
from effects.dsp.delay import DelayLine
from effects.dsp.voice_finder import VoiceFinder
from effects.harmony.choir import MOST_VOICES, SLOTS, Choir, Line
from effects.harmony.shifter import Shifter
from effects.harmony.state import INTERVAL, NEAR_NOTE, NOTE
from effects.music.chord_symbols import doubts
from effects.music.chords import name_chord
from effects.music.scales import SCALES
from effects.vocoder.keys import NOMINAL_VELOCITY, Keys
from effects.vocoder.settings import VocoderSettings

# How the voices differ at full `humanise`, from the first on.
_LATE_MS = np.resize([0, 14, 8, 22, 17, 27], SLOTS)
_FORMANT_SEMITONES = np.resize([0, 0.8, -0.7, 0.4, -1.0, 1.1], SLOTS)
_PANS = np.resize([-0.6, 0.7, 0.1, -1.0, 1.0, -0.3], SLOTS)
_DRIFT_SEMITONES = 0.1


def _parse_intervals(text: str) -> list[int]:
    """As steps of the scale: a third is two."""
    words = re.findall(r"[^\s,]+", text.replace("−", "-"))
    if len(words) > MOST_VOICES or not all(re.fullmatch(r"[+-]?([1-9]|1[0-5])", each) for each in words):
        raise InputError(
            'intervals must be up to six numbers from 1 to 15, as in "3 -4": a third above, a fourth below.'
        )
    return [each - np.sign(each) for each in map(int, words)]


class Harmonizer(InKey, Effect):
    """Sings chords in the singer's own voice."""

    keys = Choice(
        "notes",
        ("notes", "root", "scale"),
        "What the voices sing: the held notes, a chord on the last key, or intervals",
    )
    near_singer = Switch(
        False, "With notes, each moves to the octave nearest the singer, as it does with root"
    )
    intervals = Text(
        'up to six, such as "3 -4"',
        _parse_intervals,
        "With scale, above or below the singer; by default a third and a fifth",
    )
    scale = Scale("major", tuple(SCALES), "The scale in which intervals are counted")
    tonic = InKey.tonic
    chord = VocoderSettings.chord
    quality = VocoderSettings.quality
    latch = VocoderSettings.latch
    split_note = Integer(36, 0, 127, "With root, keys below this one choose the quality")
    quality_cc = Integer(70, 0, 119, "With root, this controller chooses the quality")
    midi_channel = VocoderSettings.midi_channel
    velocity_sensitivity = VocoderSettings.velocity_sensitivity
    bend_range_semitones = VocoderSettings.bend_range_semitones
    transpose_semitones = VocoderSettings.transpose_semitones
    a4_hz = InKey.a4_hz

    glide_ms = Number(40, 0, 2000, "The time a voice takes to slide to its next note", musical=(0, 500))
    release_ms = Number(60, 5, 5000, "The time a voice takes to fade", log=True, musical=(10, 2000))
    vibrato = Number(0.1, 0, 1, "How much of the singer's vibrato the voices share")
    humanise = Number(0.5, 0, 1, "How much the voices differ in timing, pitch and formants")
    formant_shift_semitones = Number(0, -12, 12, "Up is a smaller voice, down a larger")
    spread = Number(0.6, 0, 1, "How far the voices stand apart in stereo")
    stereo = VocoderSettings.stereo
    mix = Number(0.5, 0, 1, "From the singer at 0 to the harmony voices alone at 1")

    traits = Traits(
        plain_notes={"keys": "notes", "midi_channel": 0},
        sings_by_key={"keys": "scale", "scale": SONG},
        channel_parameter="midi_channel",
        shows="chord",
    )
    faceplate = Faceplate(
        main=("keys", "chord", "intervals", "scale", "tonic", "humanise", "spread", "mix"),
        groups={
            "Chords": ("quality", "near_singer", "latch", "transpose_semitones", "a4_hz"),
            "Voices": ("glide_ms", "release_ms", "vibrato", "formant_shift_semitones", "stereo"),
            "MIDI": (
                "midi_channel",
                "split_note",
                "quality_cc",
                "velocity_sensitivity",
                "bend_range_semitones",
            ),
        },
        only_when={
            "near_singer": ("keys", ("notes",)),
            **dict.fromkeys(("intervals", "scale", "tonic"), ("keys", ("scale",))),
            **dict.fromkeys(("quality", "split_note", "quality_cc"), ("keys", ("root",))),
            **dict.fromkeys(("chord", "latch"), ("keys", ("notes", "root"))),
        },
        lists={"midi_channel": "channel", "split_note": "note", "quality_cc": "controller"},
    )
    inversion = 0

    _scale_without_key = "major"
    _choir: Choir | None = None

    def prepare(self, spec: StreamSpec) -> None:
        self.output_channels = max(spec.channels, 1 + self.stereo)
        self._lanes, self._format = min(2, self.output_channels), spec
        self._shifter = Shifter(spec, SLOTS, 1, self._lanes)
        self.latency_samples = self._shifter.latency_frames
        self._finder, self._keys, self._choir = VoiceFinder(spec), Keys(self), Choir(self._shifter.voices)
        self._events, self._mix = EventQueue(), Ramp(spec, self.mix)
        self._dry = DelayLine(spec.channels, self.latency_samples)
        self._has_changed, self._has_notes, self._sounding = True, False, list[int]()

    def process_block(self, audio: Audio, context: Context) -> Audio:
        self.follow_key(context.position)
        if self._has_changed:
            self._configure()
        voice, frames = self._finder.process(audio), audio.shape[1]
        sung = np.empty((self._lanes + 1, frames), np.float32)
        self._events.add(context.events, self.latency_samples)
        for start, stop, due in split_at_events(
            frames, [*filter(self._keys.concerns, self._events.take(frames))]
        ):
            if due:
                self._handle(due)
            self._shifter.process(voice, voice[0], sung, start, stop)
        dry = fit_channels(self._dry.process(audio), self.output_channels)
        self._mix.aim(self.mix)
        return self._mix.blend(dry, fit_channels(sung[:-1], self.output_channels) + sung[-1] * dry)

    def parameter_changed(self, parameter: Parameter[Any]) -> None:
        super().parameter_changed(parameter)
        self._has_changed = True
        if self._choir and parameter.name == "quality":  # which takes over from a key switch
            self._keys.quality = self.quality

    def held_events(self) -> list[Event] | None:
        return self._keys.keyboard.restoring_events() if self._choir and self.latch else None

    def readings(self) -> dict[str, Any]:
        """`notes`, the MIDI notes that are played; `chord`, their name; and `quality`, as MIDI left it."""
        notes, quality = (self._sounding, self._keys.quality) if self._choir else ([], self.quality)
        return {"notes": notes, "chord": name_chord(notes), "quality": quality}

    def warnings(self) -> list[str]:
        return [*super().warnings(), *self._warnings_of_notes()]

    def _warnings_of_notes(self) -> list[str]:
        if self._choir and not self._has_notes:
            return ['the harmonizer got no notes to sing. Give it MIDI or chords, or set keys to "scale".']
        return [*doubts([self.chord]), *(self.key_warnings() if self.keys == "scale" else ())]

    def _configure(self) -> None:
        self._has_changed, shared, voices = False, self._shifter.shared, self._shifter.voices
        scale, tonic, shared["a4_hz"] = self.tonality
        self._shifter.set_scale(scale, tonic)
        for name in ("glide_ms", "release_ms", "vibrato"):
            shared[name] = getattr(self, name)
        shared["drift_semitones"] = self.humanise * _DRIFT_SEMITONES
        voices["late_frames"] = self.humanise * _LATE_MS * self._format.sample_rate / 1000
        voices["formant_ratio"] = 2 ** (
            (self.formant_shift_semitones + self.humanise * _FORMANT_SEMITONES) / 12
        )
        voices["pan"] = self.spread * _PANS
        self._keys.settings_changed()
        self._handle(())

    def _handle(self, events: Sequence[Event]) -> None:
        assert self._choir is not None
        for event in events:
            if self._keys.listens_to(event):
                self._keys.handle(event)
        lines = dict([*self._lines().items()][-MOST_VOICES:])
        self._has_notes |= bool(lines)
        self._sounding = sorted(
            {round(each.note) + self.transpose_semitones for each in lines.values() if each.rule != INTERVAL}
        )
        self._choir.sing(lines, glides=self.glide_ms > 0)

    def _lines(self) -> dict[Hashable, Line]:
        if self.keys == "scale":
            intervals = _parse_intervals(self.intervals or "3 5")
            return {
                (INTERVAL, steps): Line(INTERVAL, steps, self.transpose_semitones, 1.0) for steps in intervals
            }
        rule, keyboard = NEAR_NOTE if self.keys == "root" or self.near_singer else NOTE, self._keys.keyboard
        return {
            (rule, note % 12 if rule == NEAR_NOTE else note): Line(
                rule,
                note,
                self.transpose_semitones + keyboard.bend_semitones(channel, self.bend_range_semitones),
                (velocity / NOMINAL_VELOCITY) ** self.velocity_sensitivity,
            )
            for (channel, note), velocity in self._keys.notes().items()
        }
