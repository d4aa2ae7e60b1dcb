"""Tells the user what "auto" came to, and what is unsure about it."""

from collections.abc import Mapping, Sequence

import numpy as np

from bridge.remix.grid import Grid
from bridge.remix.harmony import BandChord, Keys
from bridge.remix.heard import counting_factor
from bridge.remix.placing import Placed
from bridge.remix.plan import Remix, Song
from bridge.remix.times import next_bar_line_s
from bridge.remix.timing import Clip
from effects.music.song_map import SongMap
from effects.music.tempo_map import bar_beats

_COUNTED = {0.5: " at half its count", 1.0: "", 2.0: " at double its count"}
_OUT_OF_TIME_S, _FEWEST_BEATS, _MOST_PASSES = 0.03, 4, 16


def findings_in(
    remix: Remix, songs: Mapping[Song, SongMap], grid: Grid, keys: Keys, factors: Mapping[Song, float],
    placed: Sequence[Placed], chords: Sequence[BandChord],
) -> list[str]:  # fmt: skip
    if not remix.needs_analysis:
        return []
    said = [f"{song.file.path.name}: {_described(heard)}." for song, heard in songs.items()]
    if remix.bpm == "auto" and grid.leader:
        said.append(f"The remix is at {grid.bpm:.5g} bpm, from {grid.leader.song.file.path.name}.")
    if remix.key == "auto" and keys.leader:
        said.append(f"The remix is in {keys.key}, from {keys.leader.song.file.path.name}.")
    for track, (_, clips, bars, _) in zip(remix.tracks, placed, strict=True):
        changes = []
        if track.is_warped and track.song in factors:
            changes.append(f"warped to {grid.bpm:.5g} bpm{_COUNTED[factors[track.song]]}")
            if bars and clips:
                timing = min(clips, key=lambda clip: clip.start_s).timing
                downbeat_s = timing.remix_s(next_bar_line_s(bars, timing.from_s))
                changes.append(f"with its first downbeat at {downbeat_s:.2f} s")
        if track.follows_key and clips:
            semitones = clips[0].semitones
            changes.append(f"transposed by {semitones:+g} semitones" if semitones else "not transposed")
        if changes:
            said.append(f"{track.name} is {', '.join(changes)}.")
    if any(track.chords == "auto" for track in remix.tracks) and chords:
        names = dict.fromkeys(remix.tracks[chord.track].name for chord in chords)
        said.append(f"The band's chords are those of {', '.join(names)}.")
    corrections = 'bpm, key, or a track\'s source_key, downbeat_s or source_bpm = "about N"'
    return [*said, f"To correct a guess, give {corrections}."]


def doubts_about(
    remix: Remix,
    songs: Mapping[Song, SongMap],
    grid: Grid,
    factors: Mapping[Song, float],
    placed: Sequence[Placed],
) -> list[str]:
    doubts = []
    for track, (_, clips, *_) in zip(remix.tracks, placed, strict=True) if factors else ():
        if not (track.source_bpm or track.fader.mute) and _is_out_of_time(clips, songs[track.song], grid):
            doubts.append(
                f'{track.name} is out of time with the warped tracks. Give it source_bpm = "auto" too.'
            )
    numerator, denominator = metre = grid.tempo_map.metres[0][1:]
    for track in remix.tracks if remix.needs_analysis else ():
        song, name = songs[track.song], track.song.file.path.name
        if track.is_warped or track.follows_key or track is grid.leader:
            doubts += [f"{name}: {warning}" for warning in song.warnings]
        if track.is_warped and not song.metre:
            doubts.append(f"{name} has no steady beat, so it is not warped. Give source_bpm a number.")
        elif track.is_warped and song.metre:
            lengths = (factors[track.song] * bar_beats(song.metre), bar_beats(metre))
            if max(lengths) % min(lengths):
                doubts.append(
                    f"{name} is in {song.metre[0]}/{song.metre[1]}, so its beats are on the grid of "
                    f"{numerator}/{denominator} but its bars are not. Give the remix that metre."
                )
        if track.follows_key and not song.key and not track.stem.is_drums:
            doubts.append(f"no key was heard in {name}, so it is not transposed. Give source_key.")
    return list(dict.fromkeys(doubts))


def _is_out_of_time(clips: Sequence[Clip], song: SongMap, grid: Grid) -> bool:
    """Whether many of its beats miss the grid's when it is played as it is."""
    beats_s, played_s = song.beats_s, list[float]()
    for clip in (clip for clip in clips if clip.frames):
        timing = clip.timing
        inside_s = beats_s[(beats_s >= timing.from_s) & (beats_s < timing.to_s)] - timing.from_s
        passes = np.arange(min(_MOST_PASSES, (clip.end_s - clip.start_s) / timing.part_s))
        times_s = (clip.start_s + np.add.outer(passes * timing.part_s, inside_s)).ravel()
        played_s += times_s[times_s < clip.end_s].tolist()
    if len(played_s) < _FEWEST_BEATS or not song.bpm:
        return False
    beats = np.array([*map(grid.tempo_map.beats, played_s)]) / min(1.0, counting_factor(song.bpm, grid.bpm))
    errors_s = np.abs(beats - np.round(beats)) * 60 / max(song.bpm, grid.bpm)
    return bool(np.mean(errors_s > _OUT_OF_TIME_S) > 1 / 4)


def _described(song: SongMap) -> str:
    facts = ["no steady beat"]
    if song.bpm and song.metre:
        first_bar_s = max(0.0, song.tempo_map.first_bar_s)
        facts = [f"{song.bpm:.1f} bpm in {song.metre[0]}/{song.metre[1]}", f"bar 1 at {first_bar_s:.2f} s"]
    facts.append(str(song.key or "no key"))
    if song.key and round(song.tuning_cents):
        facts.append(f"tuned {song.tuning_cents:+.0f} cents")
    return ", ".join(facts)
