"""The sung notes of a whole song, without those that the separator may have got wrong."""

from collections.abc import Iterable, Iterator

import numpy as np

from effects.core.audio import Audio, Doubles, silence
from effects.core.block import StreamSpec
from effects.core.sanitise import sanitised
from effects.dsp.voice_finder import VoiceFinder
from effects.pitch.auto import AutoTracker
from effects.pitch.melody import MelodyTracker
from effects.pitch.tracker import PitchTrack
from effects.trainer.contour import Contour
from effects.trainer.targets import Target
from effects.voice.split import VoiceSplitter

_LEAST_CONFIDENCE, _LEAST_SALIENCE, _LEAST_AGREEMENT = 0.75, 0.4, 0.5
# What is further under the song's loud notes than this is likely a trace of the band.
_FAINTEST_DB = -15.0


def song_notes(
    blocks: Iterable[Audio], spec: StreamSpec, method: str, a4_hz: float
) -> tuple[list[Target], int]:
    """The notes on which two trackers agree, and the number of those left out as doubtful."""
    splitter = VoiceSplitter(method=method)
    stacked = splitter.open_stream(spec).aligned((block, None) for block in blocks)
    return separated_notes(map(splitter.unstack, stacked), spec, method, a4_hz)


def separated_notes(
    blocks: Iterable[Audio], spec: StreamSpec, method: str, a4_hz: float
) -> tuple[list[Target], int]:
    """As `song_notes`, from blocks of (vocals and accompaniment, channels, frames) that `method` made."""
    track, levels_db, second = _two_tracks(blocks, spec, method)
    second_line, notes = Contour.of(second, a4_hz), Contour.of(track, a4_hz).sung_notes()
    loud_db = np.percentile(levels_db[track.f0_hz > 0], 90) if notes else 0.0

    def is_sure(note: Target) -> bool:
        agreeing = np.abs(second_line.between(note.start_s, note.end_s)[1] - note.note) < 1
        return bool(
            _during(note, track, track.confidence) > _LEAST_CONFIDENCE
            and _during(note, track, levels_db) > loud_db + _FAINTEST_DB
            and _during(note, second, second.confidence) > _LEAST_SALIENCE
            and agreeing.sum() * second_line.hop_s > _LEAST_AGREEMENT * (note.end_s - note.start_s)
        )

    sure = list(filter(is_sure, notes))
    return sure, len(notes) - len(sure)


def _two_tracks(
    blocks: Iterable[Audio], spec: StreamSpec, method: str
) -> tuple[PitchTrack, Doubles, PitchTrack]:
    """The first tracker's pitch and levels in dBFS, and the second's pitch. One pass, so no audio is kept."""
    finder, mix, second = VoiceFinder(spec), VoiceFinder(spec), MelodyTracker()
    second.start(spec.sample_rate)
    pieces = []

    def vocals() -> Iterator[Audio]:
        for parts in blocks:
            voice = finder.process(parts[0])
            # `auditory` makes its vocals from the second tracker's pitch, which would then agree with itself.
            heard = mix.process(parts.sum(axis=0)) if method == "auditory" else voice
            pieces.append(second.process(sanitised(heard)))
            yield voice

    track, levels_db = AutoTracker().track_with_levels(vocals(), spec.sample_rate)
    pieces.append(second.process(silence(1, round((second.delay_s + second.hop_s) * spec.sample_rate))))
    return track, levels_db, PitchTrack(*map(np.concatenate, zip(*pieces, strict=True)))


def _during(note: Target, track: PitchTrack, values: Doubles) -> float:
    return float(np.median(values[slice(*np.searchsorted(track.times, (note.start_s, note.end_s)))]))
