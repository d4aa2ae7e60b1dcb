"""What the page is shown of an arrangement, as JSON."""

import math
from itertools import count
from typing import Any

from bridge.app.studio.clip_edits import reach_s
from bridge.app.studio.prepared import Prepared
from bridge.app.studio.tables import table_of
from bridge.presets.editing import value_in
from bridge.remix.arrange import Arrangement, Lane
from bridge.remix.document import RemixDocument
from bridge.remix.heard import corrected
from bridge.remix.plan import Song, Strip, Track
from bridge.remix.timing import Clip
from bridge.web.view import finite, rack_of, values_of
from effects.music.song_map import SongMap

_SPARE_BARS = 64
"""Of the grid, beyond the end, for clips to be moved into."""
_MOST_POINTS = 2000


def timeline_of(document: RemixDocument, arrangement: Arrangement, prepared: Prepared) -> dict[str, Any]:
    """`document` is the one that was arranged."""
    remix, tempo_map = arrangement.remix, arrangement.tempo_map
    last_s = tempo_map.moved_s(arrangement.duration_s, _SPARE_BARS, in_bars=True)
    of_tapes = (warning for warnings in prepared.warnings.values() for warning in warnings)
    return {
        "title": remix.title,
        "sample_rate": arrangement.sample_rate,
        "frames": arrangement.frames,
        "is_mono": remix.channels == 1,
        "written": {key: value_in(document.data, key) for key in ("bpm", "key", "metre")},
        "bpm": arrangement.grid.bpm,
        "key": arrangement.key and str(arrangement.key),
        "metre": "{}/{}".format(*tempo_map.metres[0][1:]),
        "first_bar_s": tempo_map.first_bar_s,
        "beats": [(round(at_s, 7), place) for at_s, place in tempo_map.counted_beats(0, last_s)],
        "chords": [chord[:3] for chord in arrangement.chords],
        "loudness_lufs": remix.target_lufs,
        "strips": [_strip(document, arrangement, prepared, number) for number in range(len(remix.strips))],
        "warnings": list(dict.fromkeys((*arrangement.warnings, *of_tapes))),
    }


def pedals_of(strip: Strip) -> dict[str, Any]:
    """A knob goes back to its preset's value. Other effects are saved as they are turned, so have none."""
    plan = strip.chain.as_set
    rack = rack_of(plan, strip.chain.plan)
    for pedal in rack[strip.chain.preset_nodes :]:
        pedal["saved"] = {}
    return {"rack": rack, "values": values_of(plan)}


def _strip(
    document: RemixDocument, arrangement: Arrangement, prepared: Prepared, number: int
) -> dict[str, Any]:
    remix, lane = arrangement.remix, arrangement.lanes[number]
    strip, table = remix.strips[number], table_of(dict(document.data), remix, number)
    facts = {
        "kind": "track" if lane.placed else "master" if strip is remix.master else "bus",
        "name": strip.name,
        **{name: finite(value) for name, value in strip.fader._asdict().items()},
        "automated": [*lane.fader_curves],
        "output": strip.output,
        "sends": [(bus, finite(level_db)) for bus, level_db in strip.sends],
        "side_chain": strip.side_chain,
        "preset": value_in(table, "preset", ""),
        "effects": [node.effect_name for node in strip.chain.plan.nodes],
    }
    return facts | _track(strip, table, lane, arrangement, prepared) if isinstance(strip, Track) else facts


def _track(
    track: Track, table: Any, lane: Lane, arrangement: Arrangement, prepared: Prepared
) -> dict[str, Any]:
    clips, peaks = lane.placed.clips if lane.placed else [], prepared.peaks.get(track.stem)
    written = ("source_bpm", "source_key", "downbeat_s", "transpose_semitones")
    return {
        "carrier": track.carrier,
        "uses_carrier": track.chain.uses_carrier,
        "takes_notes": any(node.recipe.takes_notes for node in track.chain.plan.walk()),
        "chords": track.chords or "",
        "midi": track.midi.path.name if track.midi else "",
        "peaks": peaks and peaks.name,
        "is_ready": all(sound in prepared.sources for sound in lane.sounds),
        "clips": [*map(_clip, clips)],
        "song": _song(
            track.song, arrangement.songs.get(track.song), prepared.facts.songs.get(track.song.file)
        ),
        "written": {key: value_in(table, key) for key in written},
        "semitones": clips[0].semitones if clips else 0,
    }


def _song(song: Song, heard: SongMap | None, found: SongMap | None) -> dict[str, Any]:
    """The beats of its first bar are as they were heard, whichever has been made the downbeat."""
    if not (heard and found):
        return {"name": song.file.path.name, "bpm": None, "key": None, "first_bar_beats_s": []}
    bars = heard if song.downbeat_s is None else corrected(found, Song(song.file, song.about_bpm))
    beats = range(bars.beats_per_bar or 0)
    return {
        "name": song.file.path.name,
        "bpm": heard.bpm,
        "key": heard.key and str(heard.key),
        "first_bar_beats_s": [round(max(0.0, bars.tempo_map.seconds(beat)), 3) for beat in beats],
    }


def _clip(clip: Clip) -> dict[str, Any]:
    earliest_s, latest_s = reach_s(clip)
    return {
        "start_s": clip.start_s,
        "end_s": clip.end_s,
        "fade_in_s": clip.fade_in_s or 0,
        "fade_out_s": clip.fade_out_s or 0,
        "earliest_s": earliest_s,
        "latest_s": latest_s if math.isfinite(latest_s) else None,
        "path": _path(clip),
    }


def _path(clip: Clip) -> list[tuple[float, float]]:
    """Times in the remix, each with its time in the source, between which the waveform is drawn evenly."""
    timing, points = clip.timing, list[tuple[float, float]]()
    steps = 1 + int(timing.part_s) if timing.pinned and len(timing.pinned.tempos) > 1 else 1
    for number in count() if timing.part_s > 0 else ():
        if timing.time_s(number * timing.part_s) > clip.end_s - 1e-4 or len(points) > _MOST_POINTS:
            break
        for step in range(steps + 1):
            within_s = timing.part_s * step / steps
            at_s = timing.time_s(number * timing.part_s + within_s)
            points.append((round(at_s, 4), round(timing.from_s + within_s, 4)))
    return points
