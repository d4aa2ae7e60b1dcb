"""A REAPER project, which names its audio by relative paths."""

import math
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from bridge.daw.items import Item, items_of
from bridge.daw.project import Project, Stem
from bridge.files.atomic import Placement, write_text
from bridge.files.names import printable
from effects.core.events import NOTE_OFF, NOTE_ON
from effects.music.tempo_map import TempoMap

_TICKS_A_BEAT = 960
_SOURCE_KINDS = {".flac": "FLAC", ".mp3": "MP3", ".ogg": "VORBIS"}
_SAME_TIME_S = 1e-7


class _Track(NamedTuple):
    name: str
    channels: int
    items: Sequence[str] = ()
    output: int | None = None
    sends: Sequence[tuple[int, float]] = ()
    bus_index: int | None = None
    """Set if this is the bus that outputs and sends name by that index."""


def write_reaper(project: Project, path: Path, *, overwrite: bool) -> Placement:
    channels = max(2, *(stem.channels + stem.channels % 2 for stem in project.stems))
    grid = project.grid
    lines = [
        f"TEMPO {project.header_bpm} {grid.metres[0].numerator} {grid.metres[0].denominator}",
        f"SAMPLERATE {project.sample_rate} 1 0",
        "PANLAW 1",
        f"MASTER_NCH {channels} 2",
    ]
    if len(grid.tempos) + len(grid.metres) > 2:
        lines += _block("TEMPOENVEX", ["ACT 1 -1", "VIS 1 0 1", "DEFSHAPE 1 -1 -1", *_tempo_points(grid)])
    for number, (start_s, name) in enumerate(project.placed_markers, 1):
        # The SWS extension runs a marker that starts with ! as a command.
        shown = f" {name}" if name.startswith("!") else name
        lines.append(f"MARKER {number} {start_s:.9f} {_quoted(shown)} 0")
    tracks = list(_tracks(project, channels, path.parent))
    for track in tracks:
        lines += _track(track, tracks)
    text = "\n".join(_block('REAPER_PROJECT 0.1 "7.0" 0', lines)) + "\n"
    return write_text(path, text, overwrite=overwrite)


def _tracks(project: Project, channels: int, folder: Path) -> Iterator[_Track]:
    for index, stem in enumerate(project.stems):
        if stem.is_bus:
            yield _Track(stem.name, channels, output=stem.output, sends=stem.sends, bus_index=index)
        kind = _SOURCE_KINDS.get(stem.path.suffix, "WAVE")
        source = _block(f"SOURCE {kind}", [f"FILE {_quoted(stem.path.relative_to(folder).as_posix())}"])
        items = [line for item in items_of(stem, project) for line in _item(stem.name, item, source)]
        yield _Track(stem.audio_track_name, channels, items, stem.output, stem.sends)
        if stem.notes:
            name, source = f"{stem.name} MIDI", _block("SOURCE MIDI", _events(stem, project))
            yield _Track(name, 2, _item(name, Item(0.0, project.duration_s), source))


def _tempo_points(tempo_map: TempoMap) -> Iterator[str]:
    """Each is a time, a tempo, 1 for a step, and perhaps a metre with the denominator above bit 16."""
    metres = {
        start_s: f" {denominator << 16 | numerator}" for start_s, numerator, denominator in tempo_map.metres
    }
    times_s = sorted({*metres, *(tempo.start_s for tempo in tempo_map.tempos)})
    metre = ""
    for at_s, next_s in zip(times_s, [*times_s[1:], math.inf], strict=True):
        metre = metres.get(at_s, metre)
        if next_s - at_s > _SAME_TIME_S:  # rounding can part a metre from the tempo of its bar line
            yield f"PT {at_s:.9f} {tempo_map.bpm_at(at_s)} 1{metre}"
            metre = ""


def _quoted(text: str) -> str:
    """REAPER has three kinds of quote and no escape. If the text has all three, it turns ` into ' itself."""
    text = printable(text)
    quote = next((each for each in "\"'`" if each not in text), None)
    return f"{quote}{text}{quote}" if quote else "`" + text.replace("`", "'") + "`"


def _block(head: str, lines: Iterable[str]) -> list[str]:
    return [f"<{head}", *(f"  {line}" for line in lines), ">"]


def _track(track: _Track, tracks: list[_Track]) -> list[str]:
    lines = [f"NAME {_quoted(track.name)}", "VOLPAN 1 0 -1 -1 1", f"NCHAN {track.channels}"]
    if track.bus_index is not None:
        lines += ["MUTESOLO 1 0 0", *_receives(track, tracks)]
    if track.output is not None:
        lines.append("MAINSEND 0 0")
    return _block("TRACK", [*lines, *track.items])


def _receives(bus: _Track, tracks: list[_Track]) -> Iterator[str]:
    """REAPER keeps a send at its far end. An output to a bus is a send at full level."""
    # Above bit 10, 0 is stereo, and any more channels are counted in pairs.
    width = bus.channels // 2 << 10 if bus.channels > 2 else 0
    for place, track in enumerate(tracks):
        for bus_index, level_db in ((track.output, 0.0), *track.sends):
            if bus_index == bus.bus_index:
                # After the track's place: post-fader, gain, pan, mute, mono, phase, the channels at each
                # end, the project's pan law, no MIDI, and the track's mode of automation.
                yield f"AUXRECV {place} 0 {10 ** (level_db / 20):.12f} 0 0 0 0 {width} 0 -1:U 31 -1 ''"


def _item(name: str, item: Item, source: list[str]) -> list[str]:
    start_s, end_s = item
    place = [f"POSITION {start_s:.9f}", f"SOFFS {start_s:.9f}"] if start_s else ["POSITION 0"]
    plain = ["LOOP 0", "FADEIN 1 0 0", "FADEOUT 1 0 0"]
    return _block("ITEM", [*place, f"LENGTH {end_s - start_s:.9f}", *plain, f"NAME {_quoted(name)}", *source])


def _events(stem: Stem, project: Project) -> list[str]:
    def tick(seconds: float) -> int:
        return round(project.beats(seconds) * _TICKS_A_BEAT)

    events = [(tick(note.start_s), NOTE_ON + note.channel, note.key, note.velocity) for note in stem.notes]
    events += [
        (max(tick(note.end_s), tick(note.start_s) + 1), NOTE_OFF + note.channel, note.key, 0)
        for note in stem.notes
    ]
    lines, now = [f"HASDATA 1 {_TICKS_A_BEAT} QN"], 0
    for at, *data in sorted(events):
        lines.append(f"E {at - now} {bytes(data).hex(' ')}")
        now = at
    return [*lines, f"E {max(0, tick(project.duration_s) - now)} b0 7b 00"]
