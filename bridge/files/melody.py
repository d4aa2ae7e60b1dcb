"""Targets for the trainer from a MIDI or UltraStar file, and pitch from an audio file."""

import re
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path

import numpy as np

from bridge.files.midi import Timed, load_smf, lyric_times_s, timed_tracks
from bridge.files.reader import AudioReader
from bridge.files.ultrastar import read_ultrastar
from effects.core.block import StreamSpec
from effects.core.errors import InputError
from effects.core.events import NOTE_ON
from effects.core.keyboard import listens_to
from effects.pitch.auto import AutoTracker
from effects.pitch.tracker import PitchTrack, Tracker
from effects.trainer.contour import Contour
from effects.trainer.targets import Melody, top_line

_SUNG_NAME = re.compile(
    r"voc(?!oder)|voi|voz|vox|\bsing(?!le)|sopran|\balto\b|tenor|barit|cant[oa]|gesang|\bchant"
    r"|вокал|голос|φων|ボーカル|ヴォーカル|歌|人声|人聲|보컬|노래"
)
_TUNE_NAME = re.compile(r"m[eé]lod|lead|tune|main|мелод|μελωδ|メロ|旋律|멜로디")
_BACKING_NAME = re.compile(r"back|\bb[gv]|harmon|choir|chorus|doubl|\b[2-9]\b|бэк|コーラス|和声|和聲|코러스")
# General MIDI's patches have names such as Voice Oohs and Soprano Sax.
_INSTRUMENT_NAME = re.compile(
    r"guit|gtr|synth|piano|sax|organ|string|recorder|flute|clarinet|trombone|horn|ooh|aah|square|saw"
)
_SYLLABLE_SLACK_S = 0.06
_HIGH_SHARE = 0.1
_FEWEST_SYLLABLES = 3
_SUNG_RANGE = range(43, 85)


def midi_melody(path: Path, track: str | None = None, channel: int | None = None) -> tuple[Melody, str]:
    """The top line of a track (by number from 1, or part of its name) or channel, else of the likeliest part.

    Also returns which part that was.
    """
    return sung_part(path, track, channel)[:2]


def sung_part(
    path: Path, track: str | None = None, channel: int | None = None
) -> tuple[Melody, str, tuple[int, int]]:
    """As `midi_melody`, and last the part's track and channel, each from 1."""
    smf = load_smf(path)
    tracks, names, lyrics_s = timed_tracks(smf), smf.track_names(), lyric_times_s(smf)
    end_s = max((seconds for each in tracks for seconds, _ in each), default=0.0)
    parts: dict[tuple[int, int], list[Timed]] = defaultdict(list)
    for number, messages in enumerate(tracks, 1):
        for message in messages:
            parts[number, (message[1][0] & 0x0F) + 1].append(message)
    lines = {part: line for part, messages in parts.items() if (line := top_line(messages, end_s)).targets}

    def label(part: tuple[int, int]) -> str:
        name = names[part[0] - 1]
        return f"track {part[0]}{f' ({name!r})' if name else ''}, channel {part[1]}"

    def is_wanted(part: tuple[int, int]) -> bool:
        name = names[part[0] - 1].casefold()
        on_track = track is None or (int(track) == part[0] if track.isdecimal() else track.casefold() in name)
        return on_track and listens_to(part[1], channel or 0)

    def lyrics_fit(part: tuple[int, int]) -> float:
        """How well its notes and the syllables go together, or 0 if that could be chance."""
        starts_s = np.array([each.start_s for each in lines[part].targets])
        met = sum(np.abs(starts_s - at_s).min() < _SYLLABLE_SLACK_S for at_s in lyrics_s)
        fit = float(2 * met / (len(starts_s) + len(lyrics_s)))
        return round(fit, 1) if met >= _FEWEST_SYLLABLES and fit > 0.5 else 0.0

    def name_rank(part: tuple[int, int]) -> int:
        """In order: Lead vocal, Vocals, Melody, Backing vocals, and Lead guitar or any other."""
        name = names[part[0] - 1].casefold()
        is_sung, is_tune = bool(_SUNG_NAME.search(name)), bool(_TUNE_NAME.search(name))
        if _INSTRUMENT_NAME.search(name) or ("bass" in name and not is_sung):
            return 0
        return is_sung if _BACKING_NAME.search(name) else 3 * is_sung + 2 * is_tune

    def likelihood(part: tuple[int, int]) -> float:
        """A sung part has no chords, lies high in a voice's range, and is no mere fill."""
        notes = [each.note for each in lines[part].targets]
        struck = sum(data[0] & 0xF0 == NOTE_ON and data[2] > 0 for _, data in parts[part])
        in_range = sum(note in _SUNG_RANGE for note in notes) / len(notes)
        share = len(notes) / max(len(each.targets) for each in lines.values())
        return len(notes) / struck + in_range + min(1, 3 * share) + sum(notes) / len(notes) / 24

    wanted = [part for part in lines if is_wanted(part)]
    if not wanted:
        remedy = f"It has notes on {'; '.join(map(label, lines))}." if lines else "Choose another file."
        raise InputError(f"{path} has no notes to sing{' there' if track or channel else ''}. {remedy}")
    best = max(wanted, key=lambda part: (lyrics_fit(part), name_rank(part), likelihood(part)))
    if len(wanted) == 1:
        return lines[best], label(best), best
    reason = "its lyrics" if lyrics_fit(best) else "its name" if name_rank(best) else "its notes"
    return lines[best], f"{label(best)}, chosen for {reason}; --track chooses another", best


def ultrastar_melody(path: Path, part: str | None = None) -> tuple[Melody, str]:
    """As `midi_melody`. `part` chooses a singer of a duet, by number from 1."""
    song = read_ultrastar(path, part)
    if song.parts == 1:
        return Melody(song.targets), song.title
    return Melody(song.targets), f"part {part or 1} of {song.parts} in {song.title}; --track chooses another"


def track_file(
    path: Path,
    tracker: Tracker,
    progress: Callable[[float], None] | None = None,
    audio_track: int | None = None,
) -> tuple[PitchTrack, list[str]]:
    """The pitch, and any warnings about the file."""
    with AudioReader(path, audio_track) as reader:
        return tracker.track(reader.blocks(progress), reader.sample_rate, reader.speakers), reader.warnings


def track_singer(
    path: Path,
    progress: Callable[[float], None] | None = None,
    audio_track: int | None = None,
    **range_hz: float,
) -> tuple[PitchTrack, list[str]]:
    """As `track_file`, without hum. Notes past the range come out in its top octave, so then it widens."""
    tracker = AutoTracker(ignore_hum=True, **range_hz)
    track, warnings = track_file(path, tracker, progress, audio_track)
    if np.sum(track.f0_hz > tracker.max_hz / 2) > _HIGH_SHARE * np.count_nonzero(track.f0_hz):
        tracker.max_hz = min(2 * tracker.max_hz, AutoTracker.max_hz.high)
        return track_file(path, tracker, progress, audio_track)
    return track, warnings


def recorded_melody(path: Path, a4_hz: float) -> tuple[Melody, list[str]]:
    """The notes sung or played in a recording, at the pitch that they have there; and any warnings."""
    track, warnings = track_singer(path)
    if not (targets := Contour.of(track, a4_hz).sung_notes()):
        raise InputError(f"no notes were found in {path}. Choose one of a single voice, or pass --song.")
    return Melody(targets), warnings


def song_melody(
    path: Path, a4_hz: float, progress: Callable[[float], None] | None = None
) -> tuple[Melody, str, list[str]]:
    """The sung melody of a whole mix; a sentence on how it was found; and any warnings."""
    from effects.separation.spleeter import SPLEETER
    from effects.trainer.song import song_notes
    from effects.voice.split import best_method

    method = best_method()
    with AudioReader(path) as reader:
        spec = StreamSpec(reader.sample_rate, reader.channels, speakers=reader.speakers)
        targets, doubtful = song_notes(reader.blocks(progress), spec, method, a4_hz)
    if not targets:
        raise InputError(f"no clear singing was found in {path}. Give its melody as a MIDI file or as notes.")
    how = f"{len(targets)} notes from the voice that the {method} method separates"
    how += f"; {doubtful} doubtful ones are not scored." if doubtful else "."
    if method == "auditory":
        reader.warnings.append(
            f"some targets may be the band's notes. A model does better, but {SPLEETER.what_is_missing('it')}"
        )
    return Melody(targets), how, reader.warnings
