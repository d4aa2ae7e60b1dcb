"""An unexpected error is one line for the user, and a traceback in a log of bounded size."""

import os

import pytest
import soundfile

from bridge.log import log_path, logger
from tests.support.cli import vocalboard
from tests.support.signals import RATE, vowel

BROKEN = """
from effects import Effect

class Broken(Effect):
    def process_block(self, audio, context):
        return {}["on purpose"]
"""


@pytest.mark.parametrize("command", ["render in.wav -o out.wav -p a.toml", "remix b.toml -o out"])
def test_in_a_worker_and_in_the_command_itself(tmp_path, offer_effect, command):
    offer_effect("Broken", BROKEN)
    soundfile.write(tmp_path / "in.wav", vowel(0.1), RATE)
    (tmp_path / "a.toml").write_text('version = 1\nchain = [{effect = "Broken"}]')
    (tmp_path / "b.toml").write_text('version = 1\ntrack = [{source = "in.wav", preset = "a.toml"}]')
    result = vocalboard(*command.split(), cwd=tmp_path)
    (line,) = (each for each in result.stderr.splitlines() if not each.startswith("Compiling"))
    assert result.returncode and "KeyError: 'on purpose'" in line and str(log_path()) in line
    assert 'broken.py", line 6, in process_block' in log_path().read_text()


def test_the_log_stays_small():
    for number in range(300):
        logger().info("%s %d", "x" * 20_000, number)
    assert sum(map(os.path.getsize, log_path().parent.iterdir())) < 2_100_000
    assert log_path().read_text().endswith(" 299\n")
