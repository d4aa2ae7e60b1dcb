"""The sung phrase of the demo, which `scripts/make-demo-song` makes."""

from pathlib import Path

from effects.core.events import NOTE_OFF, NOTE_ON, USUAL_VELOCITY

SUNG = Path(__file__).with_name("sung.flac")
BPM = 80
BEAT_S = 60 / BPM
NOTES = (52, 55, 57, 55, 53, 52, 50, 48)
"""One for each beat."""
CHORDS = "C:2 F:1 C:1 F:1 C:1 G:1 C:2"


def messages() -> list[tuple[bytes, float]]:
    return [
        (bytes((status, note, USUAL_VELOCITY)), (beat + (status == NOTE_OFF)) * BEAT_S)
        for beat, note in enumerate(NOTES)
        for status in (NOTE_ON, NOTE_OFF)
    ]
