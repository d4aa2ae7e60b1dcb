"""The trainer as an effect."""

import math
from collections import deque
from collections.abc import Iterable, Sequence
from typing import Any

from effects.core.audio import Audio, join
from effects.core.block import Context, StreamSpec
from effects.core.effect import Effect
from effects.core.events import Event, split_at_events
from effects.core.faceplate import Faceplate
from effects.core.keyboard import Keyboard
from effects.core.parameters import Choice, Integer, Level, Number
from effects.core.traits import Traits
from effects.music.notes import note_hz, note_name
from effects.music.scales import SCALES
from effects.pitch.live import live_tracker
from effects.trainer.guide import TIMBRES, GuideTone
from effects.trainer.keys import BEND_RANGE_SEMITONES
from effects.trainer.nearest import lean_in_scale_cents, meant_note
from effects.trainer.settings import WRONG_NOTE, Judging, steady_lean_cents

_RECENT_FRAMES = 150
# The needle shows the mean of about one cycle of vibrato.
_NEEDLE_FRAMES = 16
# The lean is that of about the last six seconds of singing.
_LEAN_READINGS = 40
# For so long after the target has moved on, a singer who is still on the one before is only late.
_GRACE_S = 0.3


class _Means:
    """The latest means of `_NEEDLE_FRAMES` frames each, from which a lean is found."""

    def __init__(self) -> None:
        self.kept: deque[float] = deque(maxlen=_LEAN_READINGS)
        self._frames: list[float] = []

    def add(self, value: float) -> None:
        self._frames.append(value)
        if len(self._frames) == _NEEDLE_FRAMES:
            self.kept.append(sum(self._frames) / _NEEDLE_FRAMES)
            self._frames.clear()


class IntonationTrainer(Judging, Effect):
    """Shows how far the voice is from the highest MIDI note held, and leaves the sound alone."""

    midi_channel = Integer(0, 0, 16, "The targets' channel; 0 is all but the drums on 10")
    min_hz = Number(65, 30, 1000, "The lowest pitch that it hears; lower is slower", live=False)
    max_hz = Number(1100, 100, 2500, "The highest pitch that it hears", live=False)
    guide_db = Level("The level of a tone on the target", Level.MUTE_DB, musical=(Level.MUTE_DB, -6))
    guide = Choice("pure", tuple(TIMBRES), "The sound of that tone")

    traits = Traits(channel_parameter="midi_channel", shows="intonation", needs_dry_input=True)
    faceplate = Faceplate(
        main=("scale", "tonic", "fold_octaves", "tolerance_cents", "transpose_semitones"),
        groups={"Guide": ("guide_db", "guide"), "Listening": ("min_hz", "max_hz", "a4_hz", "midi_channel")},
        only_when={"tonic": ("scale", [each for each in SCALES if each != "chromatic"])},
        lists={"midi_channel": "channel"},
    )

    _latest: tuple[float, float, float, float | None] = (0.0, 0.0, 0.0, None)
    _recent: Iterable[tuple[float, float, float | None]] = ()
    _errors_semitones, _free_notes = _Means(), _Means()

    def prepare(self, spec: StreamSpec) -> None:
        self._sample_rate = spec.sample_rate
        self._tracker = live_tracker(
            spec.sample_rate, spec.speakers, ignore_hum=True, min_hz=self.min_hz, max_hz=self.max_hz
        )
        self._keyboard = Keyboard()
        self._guide = GuideTone(spec, Level.gain(self.guide_db))
        self._frames = 0
        self._key: float | None = None
        self._key_before, self._left_s = 0.0, -math.inf
        # When the key changed, kept until the tracker has caught up.
        self._changes: deque[tuple[float, float | None]] = deque()
        self._latest = (0.0, 0.0, 0.0, None)
        self._kept: deque[tuple[float, float, float | None]] = deque(maxlen=_RECENT_FRAMES)
        self._recent = self._kept
        self._errors_semitones, self._free_notes = _Means(), _Means()

    def process_block(self, audio: Audio, context: Context) -> Audio:
        self.follow_key(context.position)
        parts, gain = [], Level.gain(self.guide_db)
        for start, stop, due in split_at_events(audio.shape[1], context.events):
            if due:
                self._handle(due, (self._frames + start) / self._sample_rate)
            wanted_hz = (
                None
                if self._key is None
                else note_hz(self._key + self.transpose_semitones, self.tonality.a4_hz)
            )
            tone = self._guide.process(stop - start, wanted_hz, gain, self.guide)
            parts.append(audio[:, start:stop] if tone is None else audio[:, start:stop] + tone)
        self._frames += audio.shape[1]

        key = self._latest[3]
        for time_s, f0_hz, confidence in zip(
            *(each.tolist() for each in self._tracker.process(audio)), strict=True
        ):
            while self._changes and self._changes[0][0] <= time_s:
                key = self._changes.popleft()[1]
            self._latest = (time_s, f0_hz, confidence, key)
            self._kept.append((time_s, f0_hz, key))
            if f0_hz and key is not None:
                self._errors_semitones.add(self._note(f0_hz) - key - self.transpose_semitones)
            elif f0_hz:
                self._free_notes.add(self._note(f0_hz))
        return join(parts)

    def readings(self) -> dict[str, Any]:
        """The newest pitch and how it stands. `recent` has frames as (seconds, Hz, MIDI key or None)."""
        (time_s, f0_hz, confidence, _), recent = self._latest, list(self._recent)
        target = None if not recent or self._key is None else self._key + self.transpose_semitones
        cents = needle_cents = verdict = None
        is_nearest_note = False
        slip, lean_cents = 0, steady_lean_cents(100 * error for error in list(self._errors_semitones.kept))
        if f0_hz:
            note = self._note(f0_hz)
            notes = [self._note(hz) for _, hz, _ in recent[-_NEEDLE_FRAMES:] if hz]
            steady = [each for each in notes if abs(each - note) < 1.5] or [note]
            centre = sum(steady) / len(steady)
            target = self._keyed_target(centre, target, lean_cents)
            if target is None:
                lean_cents = lean_in_scale_cents(list(self._free_notes.kept), self)
                target, is_nearest_note = meant_note(centre, self, lean_cents), True
            cents = self.judge(note, target)[0]
            needle_cents, verdict, slip = self.judge(centre, target, lean_cents)
        return {
            "time_s": time_s,
            "age_s": self._frames / self._sample_rate - time_s if recent else 0.0,
            "f0_hz": f0_hz,
            "confidence": confidence,
            "target": None if target is None else note_name(round(target)),
            "target_note": target,
            "is_nearest_note": is_nearest_note,
            "cents": cents,
            "needle_cents": needle_cents,
            "verdict": verdict,
            "octave_slip": slip,
            "lean_cents": lean_cents,
            "recent": recent,
        }

    def warnings(self) -> list[str]:
        return [*super().warnings(), *self.key_warnings()]

    def _handle(self, events: Sequence[Event], now_s: float) -> None:
        keyboard = self._keyboard
        for event in events:
            if keyboard.listens_to(event.channel, self.midi_channel):
                keyboard.handle(event)
        key: float | None = None
        if keyboard.notes:
            channel, note = max(keyboard.notes, key=lambda held: held[1])
            bend = round(keyboard.bend_semitones(channel, BEND_RANGE_SEMITONES), 3)
            key = note + bend if bend else note
        if key != self._key:
            if self._key is not None:
                self._key_before, self._left_s = self._key, now_s
            self._key = key
            self._changes.append((now_s, key))

    def _keyed_target(self, sung: float, held: float | None, lean_cents: float) -> float | None:
        """The note that the voice is judged against: the held one, or the one just left."""

        def misfit_cents(target: float) -> float:
            return abs(self.judge(sung, target)[0] - lean_cents)

        if self._frames / self._sample_rate - self._left_s < _GRACE_S:
            before = self._key_before + self.transpose_semitones
            is_on_it = self.judge(sung, before, lean_cents)[1] != WRONG_NOTE
            if is_on_it and (held is None or misfit_cents(before) < misfit_cents(held)):
                return before
        return held

    def _note(self, f0_hz: float) -> float:
        return 69 + 12 * math.log2(f0_hz / self.tonality.a4_hz)
