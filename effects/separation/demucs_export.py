"""Exports of Demucs that go from wave to waves, as demucs-onnx makes them."""

from pathlib import Path

import numpy as np

from effects.core.audio import silence
from effects.core.errors import InputError
from effects.separation.htdemucs import CHUNK_FRAMES, HTDEMUCS, OUTPUT_ORDER, separate_waves
from effects.separation.model import Model
from effects.separation.network import Network


def demucs_export(path: Path, network: Network) -> Model:
    frames = network.inputs[0][2] or CHUNK_FRAMES
    shape = network.outputs[0]
    if len(shape) != 4 or not shape[1]:  # some leave it open
        shape = network.run(silence(2, frames)[np.newaxis])[0].shape
    if len(shape) != 4 or shape[1] not in (len(HTDEMUCS.stems), len(OUTPUT_ORDER)):
        raise InputError(f"{path} gives {[*shape]}, and not the four or six stems of Demucs. Choose another.")
    *named, rest = HTDEMUCS.stems
    further = OUTPUT_ORDER[len(HTDEMUCS.stems) : shape[1]]
    stems = (*named, *further, rest)
    return Model(name=path.name, file=path, stems=stems, separate=separate_waves, chunk_frames=frames)
