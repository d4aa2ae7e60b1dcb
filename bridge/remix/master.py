"""Brings a finished mix to its loudness, under a true-peak ceiling."""

import math
from collections.abc import Callable, Iterator
from contextlib import closing, nullcontext
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bridge.chain.chain import Chain
from bridge.files.growing import GrowingWav
from bridge.files.reader import AudioReader
from bridge.files.writer import Writer
from effects.core.audio import Audio, silence
from effects.core.block import Context, StreamSpec
from effects.core.effect import Effect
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
_MAX_ENCODINGS, _ENCODED_TOLERANCE_LU = 6, 0.2
# No two encodings overshoot alike, so the next gets this much more room than the last one lacked.
_SPARE_DB = 0.1
# The number of passes is not known ahead, so each counts for this share of the progress that is left.
_PASS_SHARE = 0.3
_USUAL_REMEDY = "Aim lower, or compress it."


class Mastering(NamedTuple):
    """What is done to a mix, in this order. Without a ceiling there is no limiter."""

    gain_db: float = 0.0
    limiter_ceiling_db: float | None = None
    release_ms: float = _RELEASES_MS[0]
    trim_db: float = 0.0

    def effect(self) -> Effect:
        return _MasteringEffect(self)

    def limiter(self) -> Effect:
        """An empty chain if there is none."""
        if self.limiter_ceiling_db is None:
            return Chain()
        return TruePeakLimiter(self.limiter_ceiling_db, self.release_ms)

    def blocks(self, path: Path) -> Iterator[Audio]:
        """A file's, mastered and lined up with it."""
        gain, trim = _factor(self.gain_db), _factor(self.trim_db)
        with AudioReader(path) as reader:
            stream = self.limiter().open_stream(StreamSpec(reader.sample_rate, reader.channels, 32768))
            for block in stream.aligned((block * gain, None) for block in reader.blocks()):
                yield block * trim


class _MasteringEffect(Effect):
    def __init__(self, mastering: Mastering) -> None:
        super().__init__()
        self._gain, self._trim = _factor(mastering.gain_db), _factor(mastering.trim_db)
        self._limiter = mastering.limiter()

    def prepare(self, spec: StreamSpec) -> None:
        self._limiter.start(spec)
        self.latency_samples = self._limiter.latency_samples

    def process_block(self, audio: Audio, context: Context) -> Audio:
        return self._limiter.process_block(audio * self._gain, context) * self._trim


class _Fit(NamedTuple):
    """A mastering, and what the mix measures after it."""

    mastering: Mastering
    lufs: float
    true_peak_db: float


def mastering_for(
    path: Path,
    target_lufs: float | None,
    ceiling_db: float | None,
    warnings: list[str],
    progress: Callable[[float], None] | None = None,
) -> Mastering:
    """What `mastered` would do to that file. Nothing is written, so `progress` may raise to stop the work."""
    mastering = _settled(path, target_lufs, ceiling_db, warnings, progress)
    if progress:
        progress(1.0)
    return mastering


def mastered(
    path: Path, target_lufs: float | None, ceiling_db: float | None, warnings: list[str]
) -> Iterator[Audio]:
    """The blocks of a scratch file."""
    limited = path.with_name("limited.wav")  # the limiter costs more than the disk
    mastering = _settled(path, target_lufs, ceiling_db, warnings, keep_in=limited)
    if mastering.limiter_ceiling_db is None:
        return mastering.blocks(path)
    return Mastering(gain_db=mastering.trim_db).blocks(limited)


def encode_under_ceiling(
    path: Path,
    encode: Callable[[Mastering], Writer],
    target_lufs: float | None,
    ceiling_db: float,
    warnings: list[str],
) -> tuple[Mastering, Writer]:
    """Have `encode` write a lossy file until, decoded, that meets the target and the ceiling.

    A codec adds peaks and can lose loudness. So the limiter's ceiling is lowered by the one, and its aim is
    raised by the other.
    """
    search = _Search(path)
    target_lufs = search.measurable(target_lufs, warnings)
    ceiling_db -= _MARGIN_DB
    fit = search.fit(target_lufs, ceiling_db)
    tries: list[_Fit] = []

    def miss_once_trimmed_lu(decoded: _Fit) -> float:
        trim_db = min(0.0, ceiling_db - decoded.true_peak_db)
        return -trim_db if target_lufs is None else abs(decoded.lufs + trim_db - target_lufs)

    while True:
        decoded, writer = _encoded(encode, fit.mastering)
        tries.append(decoded)
        over_db = decoded.true_peak_db - ceiling_db
        if over_db <= 0 and (target_lufs is None or abs(decoded.lufs - target_lufs) <= _ENCODED_TOLERANCE_LU):
            return decoded.mastering, writer
        is_limiter_spent = target_lufs is not None and fit.lufs < target_lufs - _WARNING_LU
        if is_limiter_spent or len(tries) == _MAX_ENCODINGS:
            break
        # Peaks that were under the ceiling may use the room that they had.
        room_db = -over_db - _SPARE_DB * len(tries) if over_db > 0 else max(0.0, -over_db - _SPARE_DB)
        aim_lufs = None if target_lufs is None else target_lufs + _lost_lu(fit, decoded)
        fit = search.fit(aim_lufs, min(ceiling_db, fit.true_peak_db + room_db), fit.mastering)

    # Harder limiting only gave the codec more to overshoot. What is left is to turn the best try down.
    best = min(tries, key=miss_once_trimmed_lu)
    if best is not decoded and best.true_peak_db <= ceiling_db:
        best, writer = _encoded(encode, best.mastering)
    spare_db = _SPARE_DB / 2
    while (over_db := best.true_peak_db - ceiling_db) > 0:
        trim_db = best.mastering.trim_db - over_db - spare_db
        best, writer = _encoded(encode, best.mastering._replace(trim_db=trim_db))
        spare_db *= 2
    is_codec_to_blame = len(tries) > 1
    remedy = "Aim lower, or choose a higher bit rate or FLAC." if is_codec_to_blame else _USUAL_REMEDY
    _warn_if_short(best.lufs, target_lufs, warnings, remedy)
    return best.mastering, writer


def _encoded(encode: Callable[[Mastering], Writer], mastering: Mastering) -> tuple[_Fit, Writer]:
    """Write the file, and measure it as a player decodes it. The writer's peak becomes the decoded one."""
    writer = encode(mastering)
    meter, writer.peak = LoudnessMeter(writer.sample_rate, writer.channels), 0.0
    with AudioReader(writer.path) as reader:
        for block in reader.blocks():
            meter.add(block)
            writer.peak = max(writer.peak, float(np.abs(block).max()))
    meter.add(silence(writer.channels, 32))  # the meter sees the last peaks late
    return _Fit(mastering, meter.lufs, meter.true_peak_db), writer


def _lost_lu(before: _Fit, decoded: _Fit) -> float:
    """None is made up for if the codec drops all of the sound, as when it lies above its band."""
    return before.lufs - decoded.lufs if math.isfinite(decoded.lufs) else 0.0


def _warn_if_short(lufs: float, target_lufs: float | None, warnings: list[str], remedy: str) -> None:
    if target_lufs is not None and lufs < target_lufs - _WARNING_LU:
        warnings.append(f"under the ceiling the mix reaches only {lufs:.1f} LUFS. {remedy}")


def _settled(
    path: Path,
    target_lufs: float | None,
    ceiling_db: float | None,
    warnings: list[str],
    progress: Callable[[float], None] | None = None,
    keep_in: Path | None = None,
) -> Mastering:
    if target_lufs is None and ceiling_db is None:
        return Mastering()
    search = _Search(path, progress, keep_in)
    target_lufs = search.measurable(target_lufs, warnings)
    fit = search.fit(target_lufs, math.inf if ceiling_db is None else ceiling_db - _MARGIN_DB)
    _warn_if_short(fit.lufs, target_lufs, warnings, _USUAL_REMEDY)
    return fit.mastering


class _Search:
    """Tries masterings on a file.

    keep_in: gets the limiter's output of the last try, before its trim.
    """

    def __init__(
        self, path: Path, progress: Callable[[float], None] | None = None, keep_in: Path | None = None
    ) -> None:
        self._path, self._progress, self._keep_in = path, progress, keep_in
        self._share_done = 0.0
        with AudioReader(path) as reader:
            self._shape, self._frames = (reader.sample_rate, reader.channels), reader.frames
        self._unmastered = self._measure(Mastering(), keep_in=None)

    def measurable(self, target_lufs: float | None, warnings: list[str]) -> float | None:
        """That target, or None if the mix has no loudness to bring to it."""
        if target_lufs is not None and not math.isfinite(self._unmastered.lufs):
            warnings.append("the mix is silent or too short to measure, so its loudness was left alone.")
            return None
        return target_lufs

    def fit(self, target_lufs: float | None, ceiling_db: float, start: Mastering | None = None) -> _Fit:
        """A plain gain is enough unless the peaks would pass the ceiling.

        start: what was found for a higher ceiling, from which the search goes on.
        """
        lufs, peak_db = self._unmastered.lufs, self._unmastered.true_peak_db
        plain_db = 0.0 if target_lufs is None else target_lufs - lufs
        if peak_db + plain_db <= ceiling_db:
            return _Fit(Mastering(plain_db), lufs + plain_db, peak_db + plain_db)
        if target_lufs is None:
            return self._limit(plain_db, ceiling_db, _RELEASES_MS[0])
        return self._reach(target_lufs, ceiling_db, start or Mastering(plain_db), plain_db + _MAX_PUSH_DB)

    def _reach(self, target_lufs: float, ceiling_db: float, start: Mastering, most_db: float) -> _Fit:
        """Try gains and releases. Return the last try."""
        gain_db = start.gain_db
        for release_ms in _RELEASES_MS[_RELEASES_MS.index(start.release_ms) :]:
            before: tuple[float, float] | None = None
            for _ in range(_MAX_TRIES):
                fit = self._limit(gain_db, ceiling_db, release_ms)
                lufs = fit.lufs
                if abs(target_lufs - lufs) <= _TOLERANCE_LU:
                    return fit
                # The limiter gives back less loudness for each further decibel, and in the end only flattens.
                slope = (lufs - before[1]) / (gain_db - before[0]) if before else _FIRST_SLOPE
                is_spent = gain_db >= most_db or (slope < _LEAST_SLOPE and release_ms != _RELEASES_MS[-1])
                if is_spent and lufs < target_lufs:
                    break
                before = (gain_db, lufs)
                gain_db = min(most_db, gain_db + (target_lufs - lufs) / min(1.0, max(0.03, slope)))
        return fit

    def _limit(self, gain_db: float, ceiling_db: float, release_ms: float) -> _Fit:
        """With the trim that brings what still passes the ceiling under it."""
        mastering = Mastering(gain_db, ceiling_db, release_ms)
        meter = self._measure(mastering, self._keep_in)
        trim_db = min(0.0, ceiling_db - meter.true_peak_db)
        return _Fit(mastering._replace(trim_db=trim_db), meter.lufs + trim_db, meter.true_peak_db + trim_db)

    def _measure(self, mastering: Mastering, keep_in: Path | None) -> LoudnessMeter:
        meter = LoudnessMeter(*self._shape)
        share_a_frame = (1 - self._share_done) * _PASS_SHARE / max(1, self._frames)
        with closing(GrowingWav(keep_in, *self._shape)) if keep_in else nullcontext() as file:
            for block in mastering.blocks(self._path):
                meter.add(block)
                if file:
                    file.write(block)
                self._share_done += share_a_frame * block.shape[1]
                if self._progress:
                    self._progress(self._share_done)
        return meter


def _factor(gain_db: float) -> np.float32:
    return np.float32(10 ** (gain_db / 20))
