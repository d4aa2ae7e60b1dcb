"""The load of every factory preset that needs no model."""

import tempfile
from collections import defaultdict
from pathlib import Path

import numpy as np
import soundfile

from benchmarks.corpus import songs
from benchmarks.playing import Stats, beside_the_load, percents, play, write_playing, write_speech
from benchmarks.report import Report
from bridge import load_preset
from bridge.presets.locate import factory_folder

SECONDS, SONG_RATE = 4, 44100
MOST_LOAD = {128: 20, 64: 40}


def run(report: Report) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        voice, song, empty = (
            write_speech(report.corpus, folder / "voice.wav"),
            folder / "song.wav",
            folder / "empty.toml",
        )
        stereo = (sum(each.values()) for each in songs(report.corpus) if len(each["drums"]) == 2)
        soundfile.write(song, np.concatenate([*stereo], axis=1).T / 2, SONG_RATE)
        empty.write_text("version = 1\n")
        options = ("--backend", "jack", "--midi", write_playing(folder / "playing.mid", SECONDS))
        runs: dict[tuple[Path, int], list[Stats]] = defaultdict(list)
        for _ in range(report.runs):  # in rounds, so that a busy minute does not fall on one preset
            for preset in (empty, *sorted(factory_folder().glob("*.toml"))):
                source = song if load_preset(preset).preferred_channels == 2 else voice
                for frames in MOST_LOAD:
                    stats = play(
                        "-p", preset, "--input-file", source, *options, block_frames=frames, seconds=SECONDS
                    )
                    runs[preset, frames].append(stats)
    for (preset, frames), each in runs.items():
        title = f"`{preset.stem}` at {frames} frames: load of 99% of blocks, %"
        report.row(title, percents(each), at_most=MOST_LOAD[frames], peer=beside_the_load(each))
