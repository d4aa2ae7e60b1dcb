"""The keys that bring a take into tune."""

from effects.harmony.corrector import PitchCorrector
from effects.trainer.keys import BEND_RANGE_SEMITONES, timed_keys
from effects.trainer.report import Report
from effects.trainer.verdicts import in_singers_octave

# The pull trails the voice by this long, so a slower one lifts the end of a scoop above its note.
_RETUNE_MS = 10


def corrector_for(a4_hz: float) -> PitchCorrector:
    """The one that takes `target_keys`."""
    return PitchCorrector(_RETUNE_MS, scale="off", a4_hz=a4_hz, bend_range_semitones=BEND_RANGE_SEMITONES)


def target_keys(report: Report, later_s: float = 0.0) -> list[tuple[bytes, float]]:
    """Each target while it was sung, in the singer's own octave.

    `later_s` is how far into the recording the report's times begin.
    """
    sung = [note for note in report.notes if note.cents is not None]
    return timed_keys(
        [
            (target, note.start_s + later_s, note.end_s + later_s)
            for note, target in zip(sung, in_singers_octave(sung), strict=True)
        ]
    )
