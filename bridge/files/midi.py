"""MIDI files as messages timed in seconds."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import mido

from bridge.files.atomic import replacing
from bridge.files.errors import PathLike, explained, read_limited
from bridge.files.smf import Smf, Track, parse_smf
from effects.core.errors import InputError
from effects.core.events import NOTE_OFF, NOTE_ON

MAX_MIDI_MIB = 16
_DEFAULT_MICROSECONDS_A_BEAT = 500_000

Timed = tuple[float, bytes]


def read_midi(path: PathLike) -> list[Any]:
    """Return a MIDI file's channel messages in order, as mido messages timed in seconds from its start."""
    timed = [each for track in timed_tracks(load_smf(Path(path))) for each in track]
    timed.sort(key=lambda each: each[0])
    return [mido.Message.from_bytes(data, seconds) for seconds, data in _untangled(timed)]


def write_midi(path: Path, messages: Iterable[tuple[bytes, float]], end_s: float, bpm: float) -> None:
    """Write (bytes, seconds) pairs as a type 0 file. Notes that are still on end at `end_s`."""
    tempo, file = mido.bpm2tempo(bpm), mido.MidiFile(type=0)
    timed = [(mido.Message.from_bytes(data), seconds) for data, seconds in messages]
    last = {(each.channel, each.note): each for each, _ in timed if each.type in ("note_on", "note_off")}
    timed += [
        (each.copy(velocity=0), end_s) for each in last.values() if each.type == "note_on" and each.velocity
    ]
    track, now = file.add_track(), 0
    track.append(mido.MetaMessage("set_tempo", tempo=tempo))
    for message, seconds in timed:
        tick = mido.second2tick(seconds, file.ticks_per_beat, tempo)
        track.append(message.copy(time=tick - now))
        now = tick
    with replacing(path) as temporary, explained("write", path):
        file.save(temporary)


def first_bpm(path: Path) -> float:
    tempos = sorted(
        (each for track in load_smf(path).tracks for each in track.tempos), key=lambda each: each[0]
    )
    return round(60e6 / (tempos[0][1] if tempos else _DEFAULT_MICROSECONDS_A_BEAT), 3)


def load_smf(path: Path) -> Smf:
    data = read_limited(path, MAX_MIDI_MIB, "a MIDI file")
    try:
        return parse_smf(data)
    except InputError as error:
        raise InputError(
            f"cannot read {path} as MIDI: {error}. Export a Standard MIDI File (.mid)."
        ) from None


def timed_tracks(smf: Smf) -> list[list[Timed]]:
    """Each track's messages in seconds. The tracks of a type 2 file follow one another."""
    shared, start_s, result = _clock(smf.division, smf.tracks), 0.0, []
    for track in smf.tracks:
        seconds = _clock(smf.division, [track]) if smf.kind == 2 else shared
        result.append([(start_s + seconds(tick), data) for tick, data in track.messages])
        if smf.kind == 2:
            start_s += seconds(track.end_tick)
    return result


def _clock(division: int, tracks: list[Track]) -> Callable[[int], float]:
    """The conversion from ticks to seconds under those tracks' tempo map."""
    if division & 0x8000:
        frames_a_second = 256 - (division >> 8)
        ticks_a_second = (30000 / 1001 if frames_a_second == 29 else frames_a_second) * (division & 0xFF)
        return lambda tick: tick / ticks_a_second
    ticks, starts_s, tempos = [0], [0.0], [_DEFAULT_MICROSECONDS_A_BEAT]

    def seconds(tick: int) -> float:
        at = bisect_right(ticks, tick) - 1
        return starts_s[at] + (tick - ticks[at]) * tempos[at] / (1e6 * division)

    for tick, tempo in sorted((each for track in tracks for each in track.tempos), key=lambda each: each[0]):
        starts_s.append(seconds(tick))
        ticks.append(tick)
        tempos.append(tempo)
    return seconds


def _untangled(timed: list[Timed]) -> list[Timed]:
    """Where notes of one pitch overlap, keep the first one's end from cutting the second short."""
    open_notes: dict[tuple[int, int], int] = defaultdict(int)
    early_ends: dict[tuple[int, int], list[int]] = defaultdict(list)
    places = list(range(len(timed)))
    for index, (_, data) in enumerate(timed):
        kind, key = data[0] & 0xF0, (data[0] & 0x0F, data[1])
        if kind == NOTE_ON and data[2]:
            open_notes[key] += 1
        elif kind in (NOTE_ON, NOTE_OFF) and open_notes[key] > 1:
            open_notes[key] -= 1
            early_ends[key].append(index)
        elif kind in (NOTE_ON, NOTE_OFF):  # the last end: the early ones wait for it
            open_notes[key] = 0
            for early in early_ends.pop(key, ()):
                places[early] = index
    order = sorted(range(len(timed)), key=places.__getitem__)
    return [(timed[places[index]][0], timed[index][1]) for index in order]
