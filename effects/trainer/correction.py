"""The keys that bring a take into tune."""

from effects.core.events import NOTE_OFF, NOTE_ON, PITCH_BEND, USUAL_VELOCITY
from effects.harmony.corrector import PitchCorrector
from effects.trainer.report import Report

_BEND_RANGE_SEMITONES = 2


def corrector_for(a4_hz: float) -> PitchCorrector:
    """The one that takes `target_keys`."""
    return PitchCorrector(scale="off", a4_hz=a4_hz, bend_range_semitones=_BEND_RANGE_SEMITONES)


def target_keys(report: Report) -> list[tuple[bytes, float]]:
    """Each target while it was sung, in the singer's own octave, bent if it lies between two keys."""
    messages = []
    for each in (note for note in report.notes if note.cents is not None):
        note = each.target_note + 12 * each.octave_slip
        key = min(127, max(0, round(note)))
        coarse, fine = divmod(8192 + round(8191 * min(1, max(-1, (note - key) / _BEND_RANGE_SEMITONES))), 128)
        struck = (bytes((PITCH_BEND, fine, coarse)), bytes((NOTE_ON, key, USUAL_VELOCITY)))
        messages += [*((data, each.start_s) for data in struck), (bytes((NOTE_OFF, key, 0)), each.end_s)]
    return sorted(messages, key=lambda message: message[1])
