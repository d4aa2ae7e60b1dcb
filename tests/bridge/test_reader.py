import subprocess

import numpy as np
import pytest
import soundfile

from bridge.files.reader import AudioReader
from tests.support.needs import require_program
from tests.support.signals import RATE, noise, sine

SOUND = np.concatenate((noise(0.5), sine(440, 3)))


def read(path):
    with AudioReader(path) as reader:
        return np.concatenate(list(reader.blocks()), axis=1), reader.warnings


@pytest.mark.parametrize("options", ["-q:a 2 -f mp3", "-f flac", "-f wav", "-f adts"])
def test_a_file_whose_header_gives_no_length_is_read_to_its_end(tmp_path, options):
    require_program("ffmpeg")
    soundfile.write(tmp_path / "in.wav", SOUND, RATE)
    command = ["ffmpeg", "-v", "error", "-i", tmp_path / "in.wav", *options.split(), "-"]
    (tmp_path / "piped").write_bytes(subprocess.run(command, capture_output=True, check=True).stdout)
    audio, warnings = read(tmp_path / "piped")
    assert 0 <= audio.shape[1] - len(SOUND) < 2500 and warnings == []


@pytest.mark.parametrize("name", ["cut.wav", "cut.aiff", "cut.flac"])
def test_a_recording_cut_short_gives_what_is_there_and_a_warning(tmp_path, name):
    path = tmp_path / name
    soundfile.write(path, noise(2), RATE)
    whole, _ = read(path)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    audio, warnings = read(path)
    assert RATE - 5000 < audio.shape[1] <= RATE and "cut short" in warnings[0]
    np.testing.assert_array_equal(audio, whole[:, : audio.shape[1]])
