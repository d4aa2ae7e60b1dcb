"""Brings a finished mix to its loudness, under a true-peak ceiling."""

import math
from collections.abc import Iterator
from contextlib import closing, nullcontext
from pathlib import Path

import numpy as np
import pedalboard

from bridge.chain.chain import Chain
from bridge.files.growing import GrowingWav
from bridge.files.reader import AudioReader
from effects.core.audio import Audio
from effects.core.block import StreamSpec
from effects.dsp.loudness import LoudnessMeter

_TOLERANCE_LU = 0.1
_MAX_TRIES = 6
_MAX_PUSH_DB = 18.0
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
    gain_db = plain_db = 0.0 if target_lufs is None else target_lufs - meter.lufs
    if meter.true_peak_db + gain_db <= ceiling_db:
        return _blocks(path, gain_db)

    before: tuple[float, float] | None = None
    limited = path.with_name("limited.wav")  # the limiter costs more than the disk
    for tries_left in reversed(range(_MAX_TRIES)):
        meter = _measure(path, _blocks(path, gain_db, ceiling_db), limited)
        trim_db = min(0.0, ceiling_db - meter.true_peak_db)
        lufs = meter.lufs + trim_db
        if target_lufs is None or abs(target_lufs - lufs) <= _TOLERANCE_LU:
            break
        if not tries_left or gain_db >= plain_db + _MAX_PUSH_DB:
            warnings.append(
                f"under the ceiling the mix reaches only {lufs:.1f} LUFS. Aim lower, or compress it."
            )
            break
        # The limiter gives back less loudness for each further decibel.
        slope = (lufs - before[1]) / (gain_db - before[0]) if before else 1.0
        before = (gain_db, lufs)
        gain_db = min(plain_db + _MAX_PUSH_DB, gain_db + (target_lufs - lufs) / min(1.0, max(0.15, slope)))
    return _blocks(limited, trim_db)


def _blocks(path: Path, gain_db: float, ceiling_db: float | None = None) -> Iterator[Audio]:
    chain = Chain([] if ceiling_db is None else [pedalboard.BrickwallLimiter(ceiling_db, true_peak=True)])
    gain = np.float32(10 ** (gain_db / 20))
    with AudioReader(path) as reader:
        stream = chain.open_stream(StreamSpec(reader.sample_rate, reader.channels, 32768))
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
