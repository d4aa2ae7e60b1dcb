"""The demo's song with its true stems, on which a model is tried before it is installed."""

import tempfile
from pathlib import Path

import numpy as np

from bridge.demo.band import write_song
from bridge.files.errors import explained
from bridge.files.reader import AudioReader
from bridge.models.trial import KnownSong
from effects.core.audio import Audio
from effects.music.given import song_of
from effects.separation.model import VOCALS

# The scores that the models must reach were measured on just this.
_CHORDS, _NO_CHORDS, _BPM = "C Am7 F/A G", "- - - -", 140
_VOICE = Path(__file__).with_name("voice.flac")


def known_song() -> KnownSong:
    mix, sample_rate = _song_on(_CHORDS)
    voice_and_drums, _ = _song_on(_NO_CHORDS)
    sung = _read(_VOICE)[0][:, : mix.shape[1]]
    vocals = np.zeros_like(mix)
    vocals[:, : sung.shape[1]] = sung
    return KnownSong(mix, {VOCALS: vocals, "drums": voice_and_drums - vocals}, sample_rate)


def _song_on(chords: str) -> tuple[Audio, int]:
    with explained("write", Path(tempfile.gettempdir())), tempfile.TemporaryDirectory() as folder:
        write_song(_VOICE, song_of(chords, bpm=_BPM), path := Path(folder, "song.wav"), overwrite=False)
        return _read(path)


def _read(path: Path) -> tuple[Audio, int]:
    with AudioReader(path) as reader:
        return np.concatenate(list(reader.blocks()), axis=1), reader.sample_rate
