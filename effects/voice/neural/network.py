"""Runs the model."""

from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from effects.core.audio import Audio
from effects.core.errors import InputError
from effects.voice.neural.model import INSTALL_COMMAND, model_path, require_installed

# The spectrogram that the network was trained on: stereo, a Hann window, the bins up to 11 kHz.
SAMPLE_RATE = 44100
WINDOW_FRAMES = 4096
HOP_FRAMES = 1024
BINS = 1024
HOPS_MULTIPLE = 64  # each of the six levels halves the length

INPUT = "magnitudes"
OUTPUT = "vocal_mask"
SHAPE = (1, 2, "hops", BINS)

_FATAL_ONLY = 4


class Network:
    """Any number of threads may use one at a time."""

    def __init__(self, path: Path) -> None:
        import onnxruntime

        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = options.inter_op_num_threads = 1
        options.log_severity_level = _FATAL_ONLY
        options.enable_mem_pattern = False  # it would keep a second set of buffers
        remedy = f"Run `{INSTALL_COMMAND}` to build it again."
        try:
            self._session: Any = onnxruntime.InferenceSession(str(path), options, ["CPUExecutionProvider"])
        except Exception as error:  # onnxruntime's errors have no nearer base class
            raise InputError(f"the model {path} is damaged or cannot be read. {remedy}") from error
        ends = [*self._session.get_inputs(), *self._session.get_outputs()]
        if [each.name for each in ends] != [INPUT, OUTPUT]:
            raise InputError(f"{path} is not the model that Vocalboard builds. {remedy}")

    def vocal_mask(self, magnitudes: Audio) -> Audio:
        """The voice's share of each magnitude. Both are (2, hops, BINS)."""
        mask: Audio = self._session.run([OUTPUT], {INPUT: magnitudes[np.newaxis]})[0][0]
        return mask


def shared_network() -> Network:
    """The installed model, loaded once for all effects."""
    require_installed()
    path = model_path()
    return _load(path, path.stat().st_mtime_ns)


@lru_cache(maxsize=1)
def _load(path: Path, modified_ns: int) -> Network:
    return Network(path)
