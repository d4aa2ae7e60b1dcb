"""A small synthetic band, so that the demo has a song to take apart."""

from itertools import pairwise
from pathlib import Path

import numpy as np

from bridge.files.formats import Encoding
from bridge.files.reader import AudioReader
from bridge.files.writer import Writer, writing_audio
from effects.music.notes import note_hz
from effects.music.song_map import SongMap

_PARTIALS = 6


def write_song(voice: Path, chords: SongMap, path: Path, *, overwrite: bool) -> Writer:
    """The voice in the middle of keys, a kick drum and a hi-hat."""
    with AudioReader(voice) as reader:
        rate, sung = reader.sample_rate, np.concatenate(list(reader.blocks()), axis=1)
    beat_s = chords.tempo_map.seconds(1)
    time = np.arange(round(chords.end_beat * beat_s * rate)) / rate
    keys, start_s = np.zeros((2, len(time))), 0.0
    for beat, end in pairwise([*(change.beat for change in chords.chord_changes), chords.end_beat]):
        notes, beats = chords.voicings.at(beat)[0], end - beat
        since_s = time - start_s
        envelope = (np.minimum(since_s, beats * beat_s - since_s) / 0.02).clip(0, 1) * np.exp(
            -np.abs(since_s) / 2
        )
        for place, note in enumerate(notes):
            tone = sum(np.sin(2 * np.pi * k * note_hz(note + 12) * time) / k**2 for k in range(1, _PARTIALS))
            keys[place % 2] += 0.05 * envelope * tone
        start_s += beats * beat_s
    since_beat_s, since_offbeat_s = time % beat_s, (time + beat_s / 2) % beat_s
    kick = (
        0.3
        * np.exp(-since_beat_s / 0.05)
        * np.sin(2 * np.pi * (50 * since_beat_s + 2 * (1 - np.exp(-since_beat_s / 0.02))))
    )
    hat = (
        0.04
        * np.exp(-since_offbeat_s / 0.015)
        * np.diff(np.random.default_rng(0).standard_normal(len(time) + 1))
    )
    song = keys + kick + hat
    song[:, : sung.shape[1]] += sung[:, : len(time)]
    with writing_audio(path, rate, 2, Encoding("WAV", "PCM_16"), overwrite=overwrite) as writer:
        writer.write(song.astype(np.float32))
    return writer
