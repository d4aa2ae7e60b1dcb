"""An effect for `offer_effect`, with which something happens in the middle of a file."""

from pathlib import Path

MISHAP = '''
import os, signal, time
from pathlib import Path
from effects import Effect
from effects.core.parameters import Number

HERE = Path(__file__).parents[1]
KILL = getattr(signal, "SIGKILL", signal.SIGTERM)

class Mishap(Effect):
    """Halves the sound. Each parameter is a time in seconds, which only a longer file reaches."""

    kill_self_once = Number(99, 0, 99, "Leaves the file `killed`")
    wait_once = Number(99, 0, 99, "Leaves its own and its parent's ids in the file `waiting`")
    kill_parent = Number(99, 0, 99, "Every time")
    heard_s = 0.0

    def process_block(self, audio, context):
        self.heard_s += audio.shape[1] / 48000
        if self.heard_s > self.kill_self_once and not (HERE / "killed").exists():
            (HERE / "killed").touch()
            os.kill(os.getpid(), KILL)
        if self.heard_s > self.wait_once and not (HERE / "waiting").exists():
            (HERE / "ids").write_text(f"{os.getpid()} {os.getppid()}")
            (HERE / "ids").rename(HERE / "waiting")
            time.sleep(150)
        if self.heard_s > self.kill_parent:
            os.kill(os.getppid(), KILL)
            time.sleep(150)
        return audio / 2
'''


def preset_with(path="mishap.toml", **times_s):
    settings = "".join(f"{name} = {at_s}\n" for name, at_s in times_s.items())
    Path(path).write_text(f'version = 1\n[[chain]]\neffect = "Mishap"\n{settings}')
    return path
