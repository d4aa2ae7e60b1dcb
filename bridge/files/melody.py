"""Targets for the trainer from a MIDI file, and pitch from an audio file."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path

from bridge.files.midi import Timed, load_smf, timed_tracks
from bridge.files.reader import AudioReader
from effects.core.audio import Audio
from effects.core.errors import InputError
from effects.core.events import NOTE_ON
from effects.core.keyboard import listens_to
from effects.pitch.track import make_tracker
from effects.pitch.tracker import PitchTrack, Tracker
from effects.trainer.contour import Contour
from effects.trainer.targets import Melody, top_line

_SUNG_NAME = re.compile(r"voc|voi|voz|vox|melod|lead|sing|sopran|cant", re.IGNORECASE)
_SUNG_RANGE = range(43, 85)


def midi_melody(path: Path, track: str | None = None, channel: int | None = None) -> tuple[Melody, str]:
    """The top line of a track (by number from 1, or part of its name) or channel, else of the likeliest part.

    Also returns which part that was.
    """
    smf = load_smf(path)
    tracks = timed_tracks(smf)
    end_s = max((seconds for each in tracks for seconds, _ in each), default=0.0)
    parts: dict[tuple[int, int], list[Timed]] = defaultdict(list)
    for number, messages in enumerate(tracks, 1):
        for message in messages:
            parts[number, (message[1][0] & 0x0F) + 1].append(message)
    lines = {part: line for part, messages in parts.items() if (line := top_line(messages, end_s)).targets}

    def label(part: tuple[int, int]) -> str:
        name = smf.tracks[part[0] - 1].name
        return f"track {part[0]}{f' ({name!r})' if name else ''}, channel {part[1]}"

    def is_wanted(part: tuple[int, int]) -> bool:
        name = smf.tracks[part[0] - 1].name.casefold()
        on_track = track is None or (int(track) == part[0] if track.isdecimal() else track.casefold() in name)
        return on_track and listens_to(part[1], channel or 0)

    def likelihood(part: tuple[int, int]) -> float:
        """A sung part is named so, has no chords, lies high in a voice's range, and is no mere fill."""
        notes = [each.note for each in lines[part].targets]
        struck = sum(data[0] & 0xF0 == NOTE_ON and data[2] > 0 for _, data in parts[part])
        named = bool(_SUNG_NAME.search(smf.tracks[part[0] - 1].name))
        in_range = sum(note in _SUNG_RANGE for note in notes) / len(notes)
        share = len(notes) / max(len(each.targets) for each in lines.values())
        return 3 * named + len(notes) / struck + in_range + min(1, 3 * share) + sum(notes) / len(notes) / 24

    wanted = [part for part in lines if is_wanted(part)]
    if not wanted:
        remedy = f"It has notes on {'; '.join(map(label, lines))}." if lines else "Choose another file."
        raise InputError(f"{path} has no notes to sing{' there' if track or channel else ''}. {remedy}")
    best = max(wanted, key=likelihood)
    return lines[best], label(best)


def track_file(
    path: Path, tracker: Tracker, progress: Callable[[float], None] | None = None
) -> tuple[PitchTrack, list[str]]:
    """The pitch, and any warnings about the file."""
    with AudioReader(path) as reader:

        def blocks() -> Iterator[Audio]:
            done = 0
            for block in reader.blocks():
                yield block
                done += block.shape[1]
                if progress:
                    progress(min(1.0, done / max(1, reader.frames)))

        return tracker.track(blocks(), reader.sample_rate), reader.warnings


def recorded_melody(path: Path, a4_hz: float, method: str = "auto") -> Melody:
    """The notes sung or played in a recording, at the pitch that they have there."""
    targets = Contour.of(track_file(path, make_tracker(method))[0], a4_hz).sung_notes()
    if not targets:
        raise InputError(f"no notes were found in {path}. Choose one of a single voice, or pass --song.")
    return Melody(targets)
