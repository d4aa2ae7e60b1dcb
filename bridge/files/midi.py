"""MIDI files as messages timed in seconds."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

import mido

from bridge.files.atomic import Placement, placing
from bridge.files.errors import PathLike, explained, read_limited
from bridge.files.smf import Smf, SmfTrack, parse_smf
from effects.core.errors import InputError
from effects.core.events import NOTE_OFF, NOTE_ON, Event
from effects.core.keyboard import DRUM_CHANNEL
from effects.core.standing_chord import StandingChord
from effects.music.key import Key
from effects.music.tempo_map import TempoMap

MAX_MIDI_MIB = 16
MIDI_SUFFIXES = (".mid", ".midi", ".kar", ".rmi", ".smf")
_DEFAULT_MICROSECONDS_A_BEAT = 500_000
_MOST_MICROSECONDS_A_BEAT = 2**24 - 1

Timed = tuple[float, bytes]


def read_midi(path: PathLike) -> list[Any]:
    """Return a MIDI file's channel messages in order, as mido messages timed in seconds from its start."""
    return messages_of(load_smf(Path(path)))


def messages_of(smf: Smf) -> list[Any]:
    ports = [port for track in smf.tracks for port in track.ports]
    timed = _on_one_port([each for track in timed_tracks(smf) for each in track], ports)
    timed.sort(key=lambda each: each[0])
    return [mido.Message.from_bytes(data, seconds) for seconds, data in _untangled(timed)]


def write_midi(
    path: Path,
    messages: Iterable[tuple[bytes, float]],
    end_s: float,
    bpm: float | TempoMap,
    *,
    markers: Iterable[tuple[str, float]] = (),
    keys: Iterable[tuple[Key, float]] = (),
    overwrite: bool = True,
) -> Placement:
    """Write (bytes, seconds) pairs as a type 0 file. Notes that are still on end at `end_s`.

    bpm: a tempo map has its metres written too. Its first bar must begin at 0 s.
    """
    file = mido.MidiFile(type=0)
    tempo_map = bpm if isinstance(bpm, TempoMap) else TempoMap.steady(bpm)
    tempos = _written_tempos(tempo_map, file.ticks_per_beat)

    def tick_at(seconds: float) -> int:
        start_s, tick, tempo = tempos[max(0, bisect_right(tempos, seconds, key=lambda change: change[0]) - 1)]
        return int(tick + mido.second2tick(seconds - start_s, file.ticks_per_beat, tempo))

    events = [(tick, mido.MetaMessage("set_tempo", tempo=tempo)) for _, tick, tempo in tempos]
    for start_s, numerator, denominator in bpm.metres if isinstance(bpm, TempoMap) else ():
        signature = mido.MetaMessage("time_signature", numerator=numerator, denominator=denominator)
        events.append((round(tempo_map.beats(start_s) * file.ticks_per_beat), signature))
    for key, seconds in keys:
        name = key.spelt(key.tonic) + ("m" if key.mode == "minor" else "")
        events.append((tick_at(seconds), mido.MetaMessage("key_signature", key=name)))
    for text, seconds in markers:  # mido writes Latin-1, which has no Δ
        events.append((tick_at(seconds), mido.MetaMessage("marker", text=text.encode().decode("latin-1"))))
    now = 0
    for message, seconds in _with_notes_ended(messages, end_s):
        now = max(now, tick_at(seconds))
        events.append((now, message))
    track, now = file.add_track(), 0
    for tick, message in sorted(events, key=lambda event: event[0]):
        track.append(message.copy(time=tick - now))
        now = tick
    track.append(mido.MetaMessage("end_of_track", time=max(0, tick_at(end_s) - now)))
    with placing(path, overwrite=overwrite) as output, explained("write", path):
        file.save(output.temporary)
    return output


def _with_notes_ended(messages: Iterable[tuple[bytes, float]], end_s: float) -> list[tuple[Any, float]]:
    timed = [(mido.Message.from_bytes(data), seconds) for data, seconds in messages]
    last = {(each.channel, each.note): each for each, _ in timed if each.type in ("note_on", "note_off")}
    return timed + [
        (each.copy(velocity=0), end_s) for each in last.values() if each.type == "note_on" and each.velocity
    ]


def _written_tempos(tempo_map: TempoMap, ticks_a_beat: int) -> list[tuple[float, int, int]]:
    """(seconds, tick, microseconds a beat). Each tempo makes up for the rounding of those before it."""
    ticks = sorted({round(tempo_map.beats(start_s) * ticks_a_beat) for start_s, _ in tempo_map.tempos})
    tempos, at_s = [], 0.0
    for tick, next_tick in pairwise(ticks):
        beats = (next_tick - tick) / ticks_a_beat
        tempo = round(1e6 * (tempo_map.seconds(next_tick / ticks_a_beat) - at_s) / beats)
        tempos.append((at_s, tick, min(tempo, _MOST_MICROSECONDS_A_BEAT)))
        at_s += beats * tempos[-1][2] / 1e6
    last = mido.bpm2tempo(tempo_map.tempos[-1].bpm)
    return [*tempos, (at_s, ticks[-1], min(last, _MOST_MICROSECONDS_A_BEAT))]


def load_smf(path: Path) -> Smf:
    data = read_limited(path, MAX_MIDI_MIB, "a MIDI file")
    try:
        return parse_smf(data)
    except InputError as error:
        raise InputError(
            f"cannot read {path} as MIDI: {error}. Export a Standard MIDI File (.mid)."
        ) from None


def timed_tracks(smf: Smf) -> list[list[Timed]]:
    """Each track's messages in seconds."""
    return [[(seconds(tick), data) for tick, data in track.messages] for track, seconds in track_clocks(smf)]


def lyric_times_s(smf: Smf) -> list[float]:
    return sorted({at_s for each in timed_texts(smf) for at_s, text in each if text.strip()})


def timed_texts(smf: Smf) -> list[list[Timed]]:
    """For each track, its lyrics and then its plain texts, in seconds."""
    return [
        [(seconds(tick), text) for tick, text in texts]
        for track, seconds in track_clocks(smf)
        for texts in (track.lyrics, track.texts)
    ]


def track_clocks(smf: Smf) -> Iterator[tuple[SmfTrack, Callable[[int], float]]]:
    """Each track with its conversion from ticks to seconds. Those of a type 2 file follow one another."""
    seconds, start_s = _clock(smf.division, smf.tracks), 0.0
    for track in smf.tracks:
        if smf.kind == 2:
            seconds = _clock(smf.division, [track], start_s)
            start_s = seconds(track.end_tick)
        yield track, seconds


def _clock(division: int, tracks: list[SmfTrack], start_s: float = 0.0) -> Callable[[int], float]:
    """The conversion from ticks to seconds under those tracks' tempo map."""
    if division & 0x8000:
        frames_a_second = 256 - (division >> 8)
        ticks_a_second = (30000 / 1001 if frames_a_second == 29 else frames_a_second) * (division & 0xFF)
        return lambda tick: start_s + tick / ticks_a_second
    ticks, starts_s, tempos = [0], [start_s], [_DEFAULT_MICROSECONDS_A_BEAT]

    def seconds(tick: int) -> float:
        at = bisect_right(ticks, tick) - 1
        return starts_s[at] + (tick - ticks[at]) * tempos[at] / (1e6 * division)

    for tick, tempo in sorted((each for track in tracks for each in track.tempos), key=lambda each: each[0]):
        starts_s.append(seconds(tick))
        ticks.append(tick)
        tempos.append(tempo)
    return seconds


def _on_one_port(timed: list[Timed], ports: list[int]) -> list[Timed]:
    """Move a later port's part to a free channel, if an earlier port uses its own and one is left."""
    drums = DRUM_CHANNEL - 1
    parts = sorted({(port, data[0] & 0x0F) for port, (_, data) in zip(ports, timed, strict=True)})
    free = sorted(set(range(16)) - {drums, *(channel for _, channel in parts)}, reverse=True)
    moved: dict[tuple[int, int], int] = {}
    for port, channel in parts:
        moved[port, channel] = (
            free.pop() if free and channel != drums and channel in moved.values() else channel
        )
    return [
        (seconds, bytes((data[0] & 0xF0 | moved[port, data[0] & 0x0F], *data[1:])))
        for port, (seconds, data) in zip(ports, timed, strict=True)
    ]


def _untangled(timed: list[Timed]) -> list[Timed]:
    """Where notes of one pitch overlap, keep the first one's end from cutting the second short."""
    open_notes: dict[tuple[int, int], int] = defaultdict(int)
    early_ends: dict[tuple[int, int], list[int]] = defaultdict(list)
    places = list(range(len(timed)))
    standing = StandingChord()
    for index, (_, data) in enumerate(timed):
        if standing.takes(Event(0, *data)):  # no key, and it must stay between its marks
            continue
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
