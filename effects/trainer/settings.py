"""How singing is judged, live and on a take."""

from collections.abc import Iterable
from statistics import median

from effects.core.in_key import InKey, Scale
from effects.core.parameters import Integer, Number, Switch
from effects.music.scales import SCALES

IN_TUNE, SHARP, FLAT, WRONG_NOTE, MISSED = "in tune", "sharp", "flat", "wrong note", "missed"
_WRONG_NOTE_CENTS = 85.0
_AROUND_LEAN_CENTS = 45.0
_STEADY_CENTS, _STEADY_SHARE, _FEWEST_FOR_A_LEAN = 35.0, 0.6, 3


def steady_lean_cents(errors_cents: Iterable[float]) -> float:
    """How sharp a singer is throughout, in whichever octave. It is 0 unless most of the errors agree."""
    errors = [(cents + 600) % 1200 - 600 for cents in errors_cents]
    if len(errors) < _FEWEST_FOR_A_LEAN:
        return 0.0
    lean = median(errors)
    is_steady = sum(abs(cents - lean) <= _STEADY_CENTS for cents in errors) > _STEADY_SHARE * len(errors)
    return lean if is_steady and abs(lean) <= _WRONG_NOTE_CENTS else 0.0


class Judging(InKey):
    tolerance_cents = Number(25, 1, 100, "How far off a note may be, and still be in tune")
    transpose_semitones = Integer(0, -48, 48, "Added to every target", musical=(-24, 24))
    fold_octaves = Switch(False, "The right note in any octave counts")
    a4_hz = InKey.a4_hz
    scale = Scale("chromatic", tuple(SCALES), "Without a target, the nearest note of this scale is one")
    tonic = InKey.tonic

    def judge(self, sung_note: float, target_note: float, lean_cents: float = 0.0) -> tuple[float, str, int]:
        """Cents off, the verdict, and the octaves slipped, if it is the right note in another octave.

        A note near the singer's steady `lean_cents` is not a wrong one. The lean makes no note in tune.
        """
        cents = 100 * (sung_note - target_note)
        octaves = round(cents / 1200)
        folded = cents - 1200 * octaves
        is_meant = (
            abs(folded) <= max(_WRONG_NOTE_CENTS, self.tolerance_cents)
            or abs(folded - lean_cents) <= _AROUND_LEAN_CENTS
        )
        slip = octaves if is_meant else 0
        if self.fold_octaves:
            cents = folded
        if not is_meant or (slip and not self.fold_octaves):
            return cents, WRONG_NOTE, slip
        if abs(cents) <= self.tolerance_cents:
            return cents, IN_TUNE, slip
        return cents, SHARP if cents > 0 else FLAT, slip
