"""Renders a remix's tracks for the browser to play, each as it is before its fader. Runs in a worker."""

import hashlib
from collections.abc import Iterable
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from bridge.app.folder import Folder
from bridge.app.worker import Reporter
from bridge.chain.inputs import files_read_by
from bridge.files.atomic import placing
from bridge.files.errors import explained
from bridge.files.leftovers import work_folder
from bridge.files.toml import read_toml
from bridge.files.watch import stamp_of
from bridge.presets.locate import find_preset, is_path
from bridge.presets.schema import path_in
from bridge.remix.cache import Cache
from bridge.remix.desk import Desk
from bridge.remix.load import load_remix
from bridge.remix.mixer import faded
from bridge.remix.model import Fader, Remix, Track
from effects.core.audio import Audio, fit_channels
from effects.core.errors import InputError
from effects.core.speakers import convert_channels

FADER_KEYS = ("gain_db", "pan", "mute", "solo")
_FULL_SCALE = 16384  # of 16 bits, which leaves room for a stem that peaks above its mix
_PEAKS = 2000
_PART_S, _RUN_UP_S = 12.0, 2.0


class Outline(NamedTuple):
    """The first result."""

    sample_rate: int
    frames: int
    names: list[str]
    automated: list[list[str]]
    """For each track, the fader's settings that follow a curve, which its sound has in it."""
    has_master: bool
    is_mono: bool


class Preview(NamedTuple):
    """`name`.pcm is 16-bit stereo from `start_frame` on; `name`.peaks has a byte for each column drawn."""

    track: int
    name: str
    start_frame: int
    frames: int


def audition(folder: Folder, path: Path, previews: Path, at_s: float, reporter: Reporter) -> None:
    """For each track that has changed, first the part from `at_s` and then all of it."""
    folder.check_document(path)
    document, remix = read_toml(path, "a remix"), load_remix(path)
    with work_folder(previews) as scratch:
        # The cache is not trimmed, as the next change needs the same stems, however large.
        desk = Desk(remix, scratch, Cache(previews), reporter.note, reporter.progress)
        if not desk.frames:
            raise InputError(f"the sources of {path.name} hold no audio. Choose another file.")
        channels = min(2, remix.format.channels)
        has_master = bool(len(remix.master) or remix.ceiling_db is not None)
        names, automated = (
            [each.name for each in remix.tracks],
            [[*each.fader_curves] for each in remix.tracks],
        )
        reporter.result(Outline(desk.rate, desk.frames, names, automated, has_master, channels == 1))
        keys = _keys(document, path.parent, remix, desk)
        missing = []
        for number, (track, key) in enumerate(zip(remix.tracks, keys, strict=True)):
            if (previews / f"{key}.pcm").exists():
                reporter.result(Preview(number, key, 0, desk.frames))
            else:
                missing.append((track, Preview(number, key, 0, desk.frames)))
        part_frames = round(_PART_S * desk.rate)
        start = max(0, min(round(at_s * desk.rate), desk.frames - part_frames))
        parts = [
            (track, Preview(whole.track, f"{whole.name}-{start}", start, part_frames))
            for track, whole in missing
            if len(track.chain) and not track.feeders and desk.frames > 2 * part_frames
        ]
        if any(track.feeders for track, _ in missing):
            for track in remix.render_order:
                if remix.is_feeder(track):
                    desk.render_track(track)
        queue = [*parts, *sorted(missing, key=lambda each: len(each[0].chain))]
        total_frames, done_frames = sum(each.frames for _, each in queue), 0
        for track, preview in queue:
            for frames in _write(desk, track, preview, previews, channels):
                done_frames += frames
                reporter.progress(done_frames / total_frames)
            reporter.result(preview)
            if preview.frames == desk.frames:
                desk.warn_about(track)
        for warning in desk.warnings:
            reporter.note(warning)


def _keys(document: dict[str, Any], folder: Path, remix: Remix, desk: Desk) -> list[str]:
    """Each stands for all that a track's sound depends on."""
    entries = next(value for key, value in document.items() if key.lower() == "track")
    keys: dict[int, str] = {}
    for track in remix.render_order:
        entry = next(each for each, its in zip(entries, remix.tracks, strict=True) if its is track)
        given = {key.lower(): value for key, value in entry.items() if key.lower() not in FADER_KEYS}
        files = [*files_read_by(track.chain)]
        for key in given.keys() & {"preset", "midi"}:
            is_named = key == "preset" and not is_path(given[key])
            files.append(find_preset(given[key]) if is_named else path_in(folder, given[key], key))
        feeders = [keys[id(each)] for each in remix.tracks if each.name in track.feeders]
        song = desk.song_for(track)
        timing = (
            desk.rate,
            desk.frames,
            remix.format.bpm,
            remix.tempo_map.tempos,
            remix.tempo_map.metres,
            song.key_changes,
            song.tuning_cents,
        )
        facts = (
            given,
            desk.source(track).key,
            sorted(map(stamp_of, files)),
            feeders,
            timing,
            remix.format.channels,
        )
        keys[id(track)] = hashlib.sha256(ascii(facts).encode()).hexdigest()[:24]
    return [keys[id(each)] for each in remix.tracks]


def _write(desk: Desk, track: Track, preview: Preview, previews: Path, channels: int) -> Iterable[int]:
    """Yields the frames of each block that is done."""
    frame = max(0, preview.start_frame - round(_RUN_UP_S * desk.rate))
    stop, peaks = preview.start_frame + preview.frames, np.zeros(_PEAKS, np.float32)
    curves_only, speakers = replace(track, fader=Fader()), desk.source(track).speakers
    path = previews / f"{preview.name}.pcm"
    with (
        closing(desk.played(track, frame)) as blocks,
        placing(path, overwrite=True) as output,
        explained("write", path),
        output.temporary.open("wb") as file,
    ):
        for block in blocks:
            first, frame = max(frame, preview.start_frame), frame + block.shape[1]
            block = block[:, first - frame + block.shape[1] : stop - frame + block.shape[1]]
            if block.size:
                block = convert_channels(block, channels, speakers if len(speakers) == len(block) else ())
                stereo = fit_channels(
                    faded(curves_only, block, first, desk.rate) if track.fader_curves else block, 2
                )
                file.write(
                    np.rint(stereo.T * _FULL_SCALE).clip(-32768, 32767).astype("<i2", order="C").tobytes()
                )
                _add_peaks(peaks, stereo, first, desk.frames)
                yield block.shape[1]
            if frame >= stop:
                break
        path.with_suffix(".peaks").write_bytes(np.ceil(255 * peaks.clip(0, 1)).astype("u1").tobytes())


def _add_peaks(peaks: Audio, audio: Audio, first_frame: int, total_frames: int) -> None:
    last_frame = first_frame + audio.shape[1] - 1
    columns = np.arange(first_frame * _PEAKS // total_frames, last_frame * _PEAKS // total_frames + 1)
    starts = np.maximum(0, columns * total_frames // _PEAKS - first_frame)
    peaks[columns] = np.maximum(peaks[columns], np.maximum.reduceat(np.abs(audio).max(axis=0), starts))
