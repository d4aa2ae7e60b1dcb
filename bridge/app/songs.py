"""Makes a song ready to sing: its targets, its words and its backing. Runs in a worker."""

import unicodedata
from collections.abc import Iterator
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bridge.app import midi_band
from bridge.app.folder import Folder, kind_of
from bridge.app.worker import Reporter
from bridge.files.growing import GrowingWav
from bridge.files.leftovers import work_folder
from bridge.files.lyrics import Line, Syllable, karaoke_title, midi_lyrics
from bridge.files.melody import sung_part
from bridge.files.midi import load_smf, timed_tracks
from bridge.files.names import safe_name
from bridge.files.ultrastar import read_ultrastar
from bridge.presets.schema import portable
from bridge.remix.cache import Cache
from bridge.remix.recording import Recording, SourceFile, recording_in
from bridge.remix.sources import Source, Sources
from bridge.remix.stems import Stem, stems_of
from bridge.remix.stretch import Stretch, stretched
from bridge.remix.tape import taped
from effects.core.audio import Audio
from effects.core.block import StreamSpec
from effects.core.errors import InputError
from effects.separation.model import ACCOMPANIMENT, VOCALS
from effects.trainer.song import separated_notes
from effects.trainer.targets import Melody
from effects.voice.split import METHODS, best_method

_COUNT_IN_S, _RING_OUT_S, _LONGEST_MIDI_S = 2.0, 1.0, 3600.0
RECORDINGS_A4_HZ = 440.0
_CLICK_KEY = 37
_EARLY_S = 0.05  # karaoke files often put a syllable just before its note


class Song(NamedTuple):
    title: str
    melody: Melody
    lyrics: list[Line]
    backing: Path
    duration_s: float
    is_from_recording: bool = False
    """Then its targets are the pitches that were heard in it, against `RECORDINGS_A4_HZ`."""


class KeyAndSpeed(NamedTuple):
    """The key and the speed in which the singer wants a song."""

    transpose_semitones: int = 0
    speed_percent: float = 100.0

    @property
    def band_semitones(self) -> int:
        """Octaves are the singer's affair, so the band moves by six semitones at most."""
        return (self.transpose_semitones + 6) % 12 - 6

    @property
    def length_ratio(self) -> float:
        return 100 / self.speed_percent


class Order(NamedTuple):
    folder: Folder
    path: Path
    backing: Path
    """To write."""
    keeps_tune: bool
    """Whether the singer, or a MIDI file's melody, stays in the backing."""
    midi_track: str
    """Or the part of an UltraStar duet."""
    key_and_speed: KeyAndSpeed = KeyAndSpeed()


def prepare(order: Order, reporter: Reporter) -> None:
    if (kind := kind_of(order.path)) == "midi":
        song = _from_midi(order, reporter)
    else:
        with work_folder(order.backing.parent) as scratch:
            song = (_from_ultrastar if kind == "ultrastar" else _from_recording)(order, scratch, reporter)
    lyrics = [_with_its_end(line, song.melody) for line in song.lyrics]
    reporter.result(_moved_and_paced(song._replace(lyrics=lyrics), order.key_and_speed))


def _moved_and_paced(song: Song, key_and_speed: KeyAndSpeed) -> Song:
    """Its notes and words, to fit the backing as that was written."""
    ratio = key_and_speed.length_ratio
    return song._replace(
        melody=song.melody.transposed(key_and_speed.transpose_semitones).at_speed(
            key_and_speed.speed_percent
        ),
        lyrics=[[Syllable(ratio * start_s, text) for start_s, text in line] for line in song.lyrics],
        duration_s=ratio * song.duration_s,
    )


def _write_backing(
    order: Order, recording: Recording, source: Source, start: int, stop: int, reporter: Reporter
) -> None:
    """Those frames, in the order's key and speed."""
    change = Stretch(
        order.key_and_speed.length_ratio, order.key_and_speed.band_semitones, keeps_formants=order.keeps_tune
    )

    def changed() -> Iterator[Audio]:
        done_frames, read = 0, partial(source.blocks, start, stop)
        for block in stretched(read, stop - start, recording.sample_rate, recording.channels, change):
            yield block
            done_frames += block.shape[1]
            reporter.progress(done_frames / (change.ratio * (stop - start)))

    is_as_it_is = change.ratio == 1 and not change.semitones
    blocks = source.blocks(start, stop) if is_as_it_is else changed()
    taped(order.backing, blocks, recording.sample_rate, recording.channels, recording.speakers)


def _with_its_end(line: Line, melody: Melody) -> Line:
    """An empty syllable marks the end of the last one's note, so that the page shows the line until then."""
    last_s = line[-1].start_s
    sung_to = (
        each.end_s for each in melody.targets if each.start_s - _EARLY_S <= last_s < each.end_s - _EARLY_S
    )
    return [*line, Syllable(next(sung_to, last_s), "")]


def _from_midi(order: Order, reporter: Reporter) -> Song:
    melody, how, sung = sung_part(order.path, order.midi_track or None)
    reporter.note(f"{len(melody.targets)} notes from {how.replace('--track', 'MIDI track')}.")
    smf = load_smf(order.path)
    tracks = timed_tracks(smf)
    if (end_s := max(at_s for each in tracks for at_s, _ in each)) > _LONGEST_MIDI_S:
        raise InputError(f"{order.path.name} lasts over an hour. Cut it down to the song.")
    band = midi_band.notes_in(
        (at_s, data)
        for number, messages in enumerate(tracks, 1)
        for at_s, data in messages
        if (number, (data[0] & 0x0F) + 1) != sung
    )
    band = [note.transposed(order.key_and_speed.band_semitones) for note in band]
    if order.keeps_tune or not band:  # without a band there would be nothing to keep time by
        band += [
            midi_band.BandNote(start_s, min(end_s, start_s + 10), round(note), 1, False)
            for note, start_s, end_s in melody.transposed(order.key_and_speed.transpose_semitones).targets
        ]
    lead_s = _COUNT_IN_S if melody.targets[0].start_s < _COUNT_IN_S else 0.0
    notes = [each._replace(start_s=each.start_s + lead_s, end_s=each.end_s + lead_s) for each in band]
    notes += [
        midi_band.BandNote(at_s, at_s, _CLICK_KEY, 0.5, True) for at_s in np.arange(0, lead_s, 0.5).tolist()
    ]
    duration_s = max(end_s, melody.targets[-1].end_s) + lead_s + _RING_OUT_S
    ratio = order.key_and_speed.length_ratio
    with closing(GrowingWav(order.backing, midi_band.RATE_HZ, 1)) as file:
        for block in midi_band.played([note.stretched(ratio) for note in notes], ratio * duration_s):
            file.write(block)
            reporter.progress(file.frames / midi_band.RATE_HZ / (ratio * duration_s))
    title = karaoke_title(smf) or order.path.stem
    return _moved(Song(title, melody, midi_lyrics(smf), order.backing, duration_s), lead_s)


def _from_ultrastar(order: Order, scratch: Path, reporter: Reporter) -> Song:
    song = read_ultrastar(order.path, order.midi_track)
    instrumental = None if order.keeps_tune else _beside(order, song.instrumental)
    if not (audio := instrumental or _beside(order, song.audio)):
        named = song.audio or "a recording, in an #MP3 or #AUDIO line"
        raise InputError(f"{order.path.name} needs {named}. Choose both files together.")
    stem = None if instrumental or order.keeps_tune else ACCOMPANIMENT
    recording, (backing,) = _stems(order, audio, [stem], scratch, reporter)
    if song.start_s >= recording.duration_s:
        raise InputError(f"{order.path.name} starts after {audio.name} has ended. Correct its #START line.")
    if song.parts > 1:
        reporter.note(f"It has {song.parts} singers, and you have part {order.midi_track or 1}.")
    if song.targets[-1].start_s > recording.duration_s:
        reporter.note(f"Its notes go on after {audio.name} has ended. They may be for another recording.")
    end_s = min(song.end_s, recording.duration_s)
    start, stop = (round(at_s * recording.sample_rate) for at_s in (song.start_s, end_s))
    _write_backing(order, recording, backing, start, stop, reporter)
    ready = Song(song.title, Melody(song.targets), song.lyrics, order.backing, end_s - song.start_s)
    return _moved(ready, -song.start_s)


def _moved(song: Song, later_s: float) -> Song:
    """Its notes and words, to fit a backing that has gained or lost a beginning."""
    lyrics = [[Syllable(start_s + later_s, text) for start_s, text in line] for line in song.lyrics]
    return song._replace(melody=song.melody.delayed(later_s), lyrics=lyrics)


def _from_recording(order: Order, scratch: Path, reporter: Reporter) -> Song:
    stems = [VOCALS, ACCOMPANIMENT, None if order.keeps_tune else ACCOMPANIMENT]
    whole, (vocals, band, backing) = _stems(order, order.path, stems, scratch, reporter)
    blocks = zip(vocals.blocks(0, whole.frames), band.blocks(0, whole.frames), strict=True)
    spec = StreamSpec(whole.sample_rate, whole.channels, speakers=whole.speakers)
    targets, doubtful = separated_notes(map(np.stack, blocks), spec, best_method(), RECORDINGS_A4_HZ)
    if not targets:
        raise InputError(
            f"no clear singing was found in {order.path.name}. Try a MIDI or UltraStar file of it."
        )
    reporter.note(
        ("One note was found" if len(targets) == 1 else f"{len(targets)} notes were found")
        + f"; {doubtful} doubtful ones are not scored" * bool(doubtful)
        + "."
    )
    if best_method() == METHODS[0]:
        reporter.note("Some targets may be the band's notes. A model from Set-up does better.")
    _write_backing(order, whole, backing, 0, whole.frames, reporter)
    return Song(order.path.stem, Melody(targets), [], order.backing, whole.duration_s, is_from_recording=True)


def _beside(order: Order, name: str) -> Path | None:
    """In any letter case, as these files come from Windows."""
    if not name:
        return None
    wanted = order.folder.inside(order.path.parent / portable(name))
    near = [each for each in order.path.parent.iterdir() if _plain(each.name) == _plain(wanted.name)]
    return next((order.folder.inside(each) for each in (wanted, *near) if each.is_file()), None)


def _plain(name: str) -> str:
    """A Mac stores accents apart from their letters."""
    return unicodedata.normalize("NFC", safe_name(name)).casefold()


def _stems(
    order: Order, path: Path, names: list[str | None], scratch: Path, reporter: Reporter
) -> tuple[Recording, list[Source]]:
    """None is the whole song."""
    file = SourceFile.at(path)
    stems, recording = stems_of(file, [name for name in names if name]), recording_in(file)
    for warning in recording.warnings:
        reporter.note(warning)
    sources = Sources(
        {file: recording}, Cache(order.backing.parent), scratch, reporter.note, reporter.progress
    )
    return recording, [sources.stem(stems[name] if name else Stem(file)) for name in names]
