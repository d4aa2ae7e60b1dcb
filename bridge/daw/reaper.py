"""A REAPER project, which names its audio by relative paths."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from bridge.daw.project import Project, Stem
from bridge.files.atomic import Placement, write_text
from bridge.files.names import printable
from effects.core.events import NOTE_OFF, NOTE_ON
from effects.music.tempo_map import TempoMap

_TICKS_A_BEAT = 960
_SOURCE_KINDS = {".flac": "FLAC", ".mp3": "MP3", ".ogg": "VORBIS"}


def write_reaper(project: Project, path: Path, *, overwrite: bool) -> Placement:
    channels = max(2, *(stem.channels + stem.channels % 2 for stem in project.stems))
    tempo_map = project.tempo_map
    lines = [
        f"TEMPO {tempo_map.tempos[0].bpm} {tempo_map.metres[0].numerator} {tempo_map.metres[0].denominator}",
        f"SAMPLERATE {project.sample_rate} 1 0",
        "PANLAW 1",
        f"MASTER_NCH {channels} 2",
    ]
    if len(tempo_map.tempos) + len(tempo_map.metres) > 2:
        lines += _block(
            "TEMPOENVEX", ["ACT 1 -1", "VIS 1 0 1", "DEFSHAPE 1 -1 -1", *_tempo_points(tempo_map)]
        )
    for stem in project.stems:
        kind = _SOURCE_KINDS.get(stem.path.suffix, "WAVE")
        source = _block(f"SOURCE {kind}", [f"FILE {_quoted(stem.path.relative_to(path.parent).as_posix())}"])
        lines += _track(stem.name, channels, project, source)
        if stem.notes:
            lines += _track(f"{stem.name} MIDI", 2, project, _block("SOURCE MIDI", _events(stem, project)))
    text = "\n".join(_block('REAPER_PROJECT 0.1 "7.0" 0', lines)) + "\n"
    return write_text(path, text, overwrite=overwrite)


def _tempo_points(tempo_map: TempoMap) -> Iterator[str]:
    """Each is a time, a tempo, 1 for a step, and perhaps a metre with the denominator above bit 16."""
    metres = {
        start_s: f" {denominator << 16 | numerator}" for start_s, numerator, denominator in tempo_map.metres
    }
    for at_s in sorted({*metres, *(each.start_s for each in tempo_map.tempos)}):
        yield f"PT {at_s:.9f} {tempo_map.bpm_at(at_s)} 1{metres.get(at_s, '')}"


def _quoted(text: str) -> str:
    """REAPER has three kinds of quote and no escape. If the text has all three, it turns ` into ' itself."""
    text = printable(text)
    quote = next((each for each in "\"'`" if each not in text), None)
    return f"{quote}{text}{quote}" if quote else "`" + text.replace("`", "'") + "`"


def _block(head: str, lines: Iterable[str]) -> list[str]:
    return [f"<{head}", *(f"  {line}" for line in lines), ">"]


def _track(name: str, channels: int, project: Project, source: list[str]) -> list[str]:
    named = f"NAME {_quoted(name)}"
    item = [
        "POSITION 0",
        f"LENGTH {project.duration_s:.9f}",
        "LOOP 0",
        "FADEIN 1 0 0",
        "FADEOUT 1 0 0",
        named,
        *source,
    ]
    return _block("TRACK", [named, "VOLPAN 1 0 -1 -1 1", f"NCHAN {channels}", *_block("ITEM", item)])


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
