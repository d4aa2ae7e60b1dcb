"""A target as MIDI, which is how the needle, the guide tone and the corrector are all told of it."""

from collections.abc import Sequence

from effects.core.events import NOTE_OFF, NOTE_ON, PITCH_BEND, USUAL_VELOCITY

BEND_RANGE_SEMITONES = 2
_BEND_CENTRE = 8192
NO_BEND = bytes((PITCH_BEND, 0, _BEND_CENTRE >> 7))


def strike(note: float) -> list[bytes]:
    """The nearest key, and before it the bend that takes it to `note`."""
    share = min(1, max(-1, (note - _key(note)) / BEND_RANGE_SEMITONES))
    coarse, fine = divmod(_BEND_CENTRE + round((_BEND_CENTRE - 1) * share), 128)
    return [bytes((PITCH_BEND, fine, coarse)), bytes((NOTE_ON, _key(note), USUAL_VELOCITY))]


def release(note: float) -> bytes:
    return bytes((NOTE_OFF, _key(note), 0))


def timed_keys(targets: Sequence[tuple[float, float, float]]) -> list[tuple[bytes, float]]:
    """From (note, start_s, end_s) in order. None begins before 0 s, or lasts into the next."""
    messages = []
    next_starts_s = [start_s for _, start_s, _ in targets[1:]] + [float("inf")]
    for (note, start_s, end_s), next_start_s in zip(targets, next_starts_s, strict=False):
        messages += [(data, max(0.0, start_s)) for data in strike(note)]
        messages.append((release(note), max(0.0, start_s, min(end_s, next_start_s))))
    return sorted(messages, key=lambda message: message[1])


def _key(note: float) -> int:
    return min(127, max(0, round(note)))
