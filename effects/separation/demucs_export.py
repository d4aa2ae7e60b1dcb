"""Exports of Demucs that go from wave to waves, as demucs-onnx makes them."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from effects.core.audio import Audio, silence
from effects.core.errors import InputError
from effects.separation.htdemucs import CHUNK_FRAMES, HTDEMUCS, OUTPUT_ORDER
from effects.separation.model import Model
from effects.separation.network import Network

_ORDER = (*OUTPUT_ORDER, "guitar", "piano")


def demucs_export(path: Path, network: Network) -> Model:
    frames = network.inputs[0][2] or CHUNK_FRAMES
    shape = network.outputs[0]
    if len(shape) != 4 or not shape[1]:  # some leave it open
        shape = network.run(silence(2, frames)[np.newaxis])[0].shape
    if len(shape) != 4 or shape[1] not in (len(OUTPUT_ORDER), len(_ORDER)):
        raise InputError(f"{path} gives {[*shape]}, and not the four or six stems of Demucs. Choose another.")
    *named, rest = HTDEMUCS.stems
    return Model(
        path.name,
        (*named, *_ORDER[len(OUTPUT_ORDER) : shape[1]], rest),
        path,
        network.inputs,
        _separate,
        frames,
    )


def _separate(network: Network, chunk: Audio, stems: Sequence[str]) -> Audio:
    return network.run(chunk[np.newaxis])[0][0, [*map(_ORDER.index, stems)]]
