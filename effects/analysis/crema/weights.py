"""Reads crema's weights out of its author's model.h5.

Only one file has the digest, so the place of each array in it is fixed, and no reader of HDF5 is needed.
h5py gives such a place as `dataset.id.get_offset()`.
"""

import math
from typing import NamedTuple

import numpy as np

from effects.core.audio import Audio
from effects.core.errors import InputError
from effects.model_file import ModelFile

CREMA = ModelFile(
    name="crema",
    file="crema-0.2.0.h5",
    unsealed_digest="08b80e5b648e743c89284e9bc0b12b993dad1129157a75e0de70e076b0b8a235",
)

_NORM_EPSILON = 1e-3
_GRU_UNITS = 128


class Layer(NamedTuple):
    kernel: Audio
    bias: Audio


class Norm(NamedTuple):
    """A batch normalisation, with its statistics folded in."""

    scale: Audio
    shift: Audio


class Gru(NamedTuple):
    """Each array has the forward direction, then the backward. Its columns are update, reset, candidate."""

    kernel: Audio
    recurrent_kernel: Audio
    bias: Audio


class Weights(NamedTuple):
    """In the order of use."""

    input_norm: Norm
    patch: Layer
    patch_norm: Norm
    column: Layer
    column_norm: Norm
    first_gru: Gru
    gru_norm: Norm
    second_gru: Gru
    pitch: Layer
    root: Layer
    bass: Layer
    joined_norm: Norm
    tag: Layer


def load_weights() -> Weights:
    """Raises `InputError` if the model is missing or damaged."""
    if missing := CREMA.what_is_missing():
        raise InputError(missing)
    CREMA.digest()
    return _weights_in(CREMA.path.read_bytes())


def _weights_in(contents: bytes) -> Weights:
    """Each `at` is a place in the file, in bytes."""

    def array(at: int, *shape: int) -> Audio:
        return np.frombuffer(contents, "<f4", math.prod(shape), at).reshape(shape).astype(np.float32)

    def layer(shape: tuple[int, ...], kernel_at: int, bias_at: int) -> Layer:
        return Layer(array(kernel_at, *shape), array(bias_at, shape[-1]))

    def norm(size: int, gamma_at: int, beta_at: int, mean_at: int, variance_at: int) -> Norm:
        scale = array(gamma_at, size) / np.sqrt(array(variance_at, size) + _NORM_EPSILON)
        shift = array(beta_at, size) - scale * array(mean_at, size)
        return Norm(scale.astype(np.float32), shift.astype(np.float32))

    def gru(
        inputs: int, kernels_at: tuple[int, int], recurrents_at: tuple[int, int], biases_at: tuple[int, int]
    ) -> Gru:
        return Gru(
            np.stack([array(at, inputs, 3 * _GRU_UNITS) for at in kernels_at]),
            np.stack([array(at, _GRU_UNITS, 3 * _GRU_UNITS) for at in recurrents_at]),
            np.stack([array(at, 1, 3 * _GRU_UNITS) for at in biases_at]),
        )

    return Weights(
        input_norm=norm(2, 21_728, 21_736, 21_744, 21_752),
        patch=layer((5, 5, 2, 1), 21_760, 21_960),
        patch_norm=norm(1, 21_964, 21_968, 21_972, 21_976),
        column=layer((216, 72), 33_360, 21_980),
        column_norm=norm(72, 22_268, 22_556, 22_844, 23_132),
        first_gru=gru(72, (103_872, 414_656), (216_512, 527_296), (413_120, 723_904)),
        gru_norm=norm(256, 728_000, 729_024, 730_048, 733_120),
        second_gru=gru(256, (737_240, 1_330_648), (1_132_504, 1_725_912), (1_329_112, 1_922_520)),
        pitch=layer((256, 12), 1_926_616, 23_420),
        root=layer((256, 13), 1_940_952, 23_468),
        bass=layer((256, 13), 1_956_400, 23_520),
        joined_norm=norm(294, 1_973_752, 1_977_848, 1_979_024, 1_980_200),
        tag=layer((294, 170), 1_983_424, 1_974_928),
    )
