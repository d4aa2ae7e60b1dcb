"""Audio arrays: the one layout used inside, and the layouts that callers bring."""

from enum import Enum, auto
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from effects.core.errors import InputError

Audio: TypeAlias = NDArray[np.float32]
"""float32 samples; (channels, frames) unless a docstring says otherwise."""

Doubles: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.int64]
Records: TypeAlias = NDArray[Any]
"""A structured array, through which a kernel keeps named state."""
Record: TypeAlias = Any
"""One of those, as one kernel hands it to another."""

MAX_CHANNELS = 64
MIN_SAMPLE_RATE = 1_000
MAX_SAMPLE_RATE = 768_000

# A 2-D array with up to this many rows is taken for channels, however few its frames.
_USUAL_CHANNELS = 8


class Layout(Enum):
    FLAT = auto()
    CHANNELS_FIRST = auto()
    FRAMES_FIRST = auto()


def to_channels_first(audio: object, stream: tuple[Layout, int] | None = None) -> tuple[Audio, Layout]:
    """Return `audio` as (channels, frames), and its layout.

    `stream` is the layout and channel count of the blocks before, which settle a block too short to tell.
    """
    array = np.asarray(audio)
    if array.dtype.kind != "f":
        raise TypeError(f"audio must be floating point, from -1 to 1, not {array.dtype}. Scale it first.")
    array = array.astype(np.float32, copy=False)
    if array.ndim == 1:
        return array[np.newaxis], Layout.FLAT
    if array.ndim != 2:
        raise InputError(f"audio must be shaped (frames,) or (channels, frames), not {array.shape}.")
    rows, columns = array.shape
    if stream == (Layout.FRAMES_FIRST, columns):
        frames_first = True
    elif stream == (Layout.CHANNELS_FIRST, rows):
        frames_first = False
    else:
        frames_first = rows == 0 or rows > max(columns, _USUAL_CHANNELS)
    return (array.T, Layout.FRAMES_FIRST) if frames_first else (array, Layout.CHANNELS_FIRST)


def to_layout(audio: Audio, layout: Layout) -> Audio:
    """Give `audio` the caller's layout back. Flat input that gained channels stays (channels, frames)."""
    if layout is Layout.FRAMES_FIRST:
        return np.ascontiguousarray(audio.T)
    return audio[0] if layout is Layout.FLAT and len(audio) == 1 else audio


def silence(channels: int, frames: int) -> Audio:
    return np.zeros((channels, frames), np.float32)


def cut(audio: Audio, start: int, stop: int) -> Audio:
    """Return those frames contiguously, as kernels need them."""
    return np.ascontiguousarray(audio[:, start:stop])


def join(blocks: list[Audio]) -> Audio:
    return blocks[0] if len(blocks) == 1 else np.concatenate(blocks, axis=1)


def fit_channels(audio: Audio, channels: int) -> Audio:
    """Convert to `channels`: averaged to mono, mono on the front pair, otherwise channel for channel."""
    if len(audio) == channels:
        return audio
    if channels == 1:
        mono: Audio = np.add.reduce(audio, axis=0, keepdims=True) * np.float32(1 / len(audio))
        return mono
    fitted = silence(channels, audio.shape[1])
    fitted[: max(2, len(audio))] = audio[:channels]
    return fitted
