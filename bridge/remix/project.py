"""A rendered remix as a DAW project has it."""

from collections.abc import Sequence

from bridge.daw.project import Marker, Project, Stem, notes_of
from bridge.remix.arrange import Arrangement
from bridge.render.render import Rendered
from effects.music.given import unrolled
from effects.music.song_map import NO_CHORD, SongMap


def project_of(arrangement: Arrangement, rendered: Sequence[Rendered]) -> Project:
    """`rendered` are the stems of its tracks and buses."""
    remix, rate, duration_s = arrangement.remix, arrangement.sample_rate, arrangement.duration_s
    stems = []
    for strip, lane, file in zip(remix.strips, arrangement.lanes, rendered, strict=False):
        events = lane.notes.source(rate)(arrangement.frames) if lane.notes else ()
        clips = lane.placed.clips if lane.placed and lane.placed.are_listed else []
        stems.append(
            Stem(
                strip.name,
                file.path,
                file.channels,
                notes_of(events, rate, duration_s),
                clips=sorted((clip.start_s, clip.end_s) for clip in clips),
                is_bus=not lane.placed,
                output=None if strip.output == len(rendered) else strip.output,
                sends=strip.sends,
            )
        )
    grid = arrangement.grid
    bpm = grid.bpm if remix.bpm == "auto" else None
    return Project(remix.title, grid.for_projects(), rate, duration_s, stems, _markers(arrangement), bpm)


def _markers(arrangement: Arrangement) -> list[Marker]:
    """The chords of the first track that plays some, or else those that were heard in the band."""
    chords = [(chord.start_s, chord.symbol) for chord in arrangement.chords]
    for notes in filter(None, (lane.notes for lane in arrangement.lanes)):
        if isinstance(song := notes.played, SongMap):
            played = unrolled(song, song.tempo_map.beats(arrangement.duration_s - notes.start_s))
            chords = [(notes.start_s + start_s, symbol) for start_s, _, symbol in played.chords]
            break
    markers, last = [], NO_CHORD
    for start_s, symbol in chords:
        if symbol != last and start_s < arrangement.duration_s:
            markers.append(Marker(start_s, last := symbol))
    return markers
