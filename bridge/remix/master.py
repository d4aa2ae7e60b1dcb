"""Brings a finished mix to its loudness, under a true-peak ceiling."""

import math
from collections.abc import Callable, Iterator
from contextlib import closing, nullcontext
from pathlib import Path

import numpy as np

from bridge.chain.chain import Chain
from bridge.files.growing import GrowingWav
from bridge.files.reader import AudioReader
from effects.core.audio import Audio
from effects.core.block import StreamSpec
from effects.dsp.limiter import TruePeakLimiter
from effects.dsp.loudness import LoudnessMeter

_TOLERANCE_LU, _WARNING_LU = 0.1, 0.3
_MAX_TRIES = 6
_MAX_PUSH_DB = 24.0
# The longest release that reaches the loudness is the cleanest.
_RELEASES_MS = (60.0, 20.0, 5.0, 1.0)
_FIRST_SLOPE, _LEAST_SLOPE = 0.7, 0.2
# Meters differ by about this much between samples.
_MARGIN_DB = 0.1


def mastered(
    path: Path, target_lufs: float | None, ceiling_db: float | None, warnings: list[str]
) -> Iterator[Audio]:
    """The blocks of a scratch file. A plain gain is enough unless the peaks would pass the ceiling."""
    if ceiling_db is None:
        return _blocks(path, 0)
    ceiling_db -= _MARGIN_DB
    meter = _measure(path, _blocks(path, 0))
    if not math.isfinite(meter.lufs) and target_lufs is not None:
        warnings.append("the mix is silent or too short to measure, so its loudness was left alone.")
        target_lufs = None
    gain_db = 0.0 if target_lufs is None else target_lufs - meter.lufs
    if meter.true_peak_db + gain_db <= ceiling_db:
        return _blocks(path, gain_db)

    limited = path.with_name("limited.wav")  # the limiter costs more than the disk

    def limit(gain_db: float, release_ms: float) -> tuple[float, float]:
        """Return the loudness, and the trim that brings what still passes the ceiling under it."""
        meter = _measure(path, _blocks(path, gain_db, TruePeakLimiter(ceiling_db, release_ms)), limited)
        trim_db = min(0.0, ceiling_db - meter.true_peak_db)
        return meter.lufs + trim_db, trim_db

    lufs, trim_db = (
        limit(gain_db, _RELEASES_MS[0]) if target_lufs is None else _reach(target_lufs, gain_db, limit)
    )
    if target_lufs is not None and lufs < target_lufs - _WARNING_LU:
        warnings.append(f"under the ceiling the mix reaches only {lufs:.1f} LUFS. Aim lower, or compress it.")
    return _blocks(limited, trim_db)


def _reach(
    target_lufs: float, plain_db: float, limit: Callable[[float, float], tuple[float, float]]
) -> tuple[float, float]:
    """Try gains and releases. Return what `limit` gave for the last."""
    gain_db, most_db = plain_db, plain_db + _MAX_PUSH_DB
    for release_ms in _RELEASES_MS:
        before: tuple[float, float] | None = None
        for _ in range(_MAX_TRIES):
            lufs, trim_db = limit(gain_db, release_ms)
            if abs(target_lufs - lufs) <= _TOLERANCE_LU:
                return lufs, trim_db
            # The limiter gives back less loudness for each further decibel, and in the end only flattens.
            slope = (lufs - before[1]) / (gain_db - before[0]) if before else _FIRST_SLOPE
            is_spent = gain_db >= most_db or (slope < _LEAST_SLOPE and release_ms != _RELEASES_MS[-1])
            if is_spent and lufs < target_lufs:
                break
            before = (gain_db, lufs)
            gain_db = min(most_db, gain_db + (target_lufs - lufs) / min(1.0, max(0.03, slope)))
    return lufs, trim_db


def _blocks(path: Path, gain_db: float, limiter: TruePeakLimiter | None = None) -> Iterator[Audio]:
    gain = np.float32(10 ** (gain_db / 20))
    with AudioReader(path) as reader:
        stream = (limiter or Chain()).open_stream(StreamSpec(reader.sample_rate, reader.channels, 32768))
        yield from stream.aligned((block * gain, None) for block in reader.blocks())


def _measure(path: Path, blocks: Iterator[Audio], keep_in: Path | None = None) -> LoudnessMeter:
    with AudioReader(path) as reader:
        shape = reader.sample_rate, reader.channels
    meter = LoudnessMeter(*shape)
    with closing(GrowingWav(keep_in, *shape)) if keep_in else nullcontext() as file:
        for block in blocks:
            meter.add(block)
            if file:
                file.write(block)
    return meter
