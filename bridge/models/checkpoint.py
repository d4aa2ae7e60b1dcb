"""Reads the arrays of a checkpoint without letting its pickle run code."""

import io
import pickle
import zipfile
from typing import Any, TypeAlias

import numpy as np

from effects.core.audio import Audio
from effects.core.errors import InputError

Weights: TypeAlias = dict[str, Audio]


class _Record:
    """Stands in for a numpy object, and only notes what the pickle says about it."""

    state: Any = None

    def __init__(self, *arguments: Any) -> None:
        self.arguments = arguments

    def __setstate__(self, state: Any) -> None:
        self.state = state


# How numpy spells an array in a pickle. Not even these are called.
_ARRAY_NAMES = {
    ("numpy.core.multiarray", "_reconstruct"),
    ("numpy._core.multiarray", "_reconstruct"),
    ("numpy", "ndarray"),
    ("numpy", "dtype"),
    ("_codecs", "encode"),
}


class _ArraysOnly(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        if (module, name) not in _ARRAY_NAMES:
            raise pickle.UnpicklingError(f"it names {module}.{name}")
        return _Record


def read_checkpoint(data: bytes) -> Weights:
    """`data` is a zip that holds a protocol 2 pickle of a dictionary of float32 arrays."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            (name,) = (each for each in archive.namelist() if each.endswith("/data.pkl"))
            with archive.open(name) as file:
                records = _ArraysOnly(file).load()
        return {key: _to_array(record) for key, record in records.items()}
    except (
        pickle.UnpicklingError, zipfile.BadZipFile, AttributeError, EOFError, LookupError, TypeError,
        ValueError,
    ) as error:  # fmt: skip
        raise InputError(
            f"the checkpoint is not a plain set of arrays ({error}). Fetch the model again."
        ) from error


def _to_array(record: _Record) -> Audio:
    _, shape, dtype, fortran_order, content = record.state
    if (dtype.arguments[0], dtype.state[1]) != ("f4", "<"):
        raise ValueError("an array is not float32")
    values = np.frombuffer(content.arguments[0].encode("latin1"), "<f4")
    return np.ascontiguousarray(values.reshape(shape, order="F" if fortran_order else "C"), np.float32)
