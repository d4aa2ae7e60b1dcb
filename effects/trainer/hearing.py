"""The range of pitch that the trainer listens for."""

from effects.core.errors import InputError
from effects.music.notes import note_hz, note_name
from effects.pitch.tracker import Tracker
from effects.trainer.settings import Judging
from effects.trainer.targets import Melody

_MARGIN = 2 ** (3 / 12)


def range_for(melody: Melody | None, judging: Judging) -> dict[str, float]:
    """A tracker's `min_hz` and `max_hz`: the usual ones, widened to take in every target."""
    low, high = Tracker.min_hz, Tracker.max_hz
    min_hz, max_hz = low.default, high.default
    for target in melody.transposed(judging.transpose_semitones).targets if melody else ():
        target_hz = note_hz(target.note, judging.a4_hz)
        if not (judging.fold_octaves or low.low <= target_hz <= high.high):
            raise InputError(
                f"{note_name(round(target.note))} is outside the {low.low:g} to {high.high:g} Hz that can be "
                "heard. Transpose the targets, or fold octaves."
            )
        min_hz, max_hz = min(min_hz, target_hz / _MARGIN), max(max_hz, target_hz * _MARGIN)
    return {"min_hz": max(low.low, min_hz), "max_hz": min(high.high, max_hz)}
