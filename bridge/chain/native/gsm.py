"""`GSMFullRateCompressor` as a stream.

pedalboard's own loses the last 20 ms of every call. This takes the same steps with its resampler and
libsndfile's copy of the codec, and gives the samples that pedalboard gives for a whole signal.
"""

import math
import os

import numpy as np
import soundfile
from pedalboard.io import StreamResampler

from bridge.chain.native.buffered import BufferedAdapter
from effects.core.audio import Audio, fit_channels, silence
from effects.core.block import StreamSpec
from effects.dsp.fifo import Fifo

_RATE_HZ = 8000
_FRAME_SAMPLES = 160
_FULL_SCALE = 32767


class _Pipe:
    """A file without end, from which the decoder reads what the encoder wrote."""

    _LENGTH_BYTES = 33 * (2**31 // 33)  # whole GSM frames, for two weeks

    def __init__(self) -> None:
        self._bytes = bytearray()
        self._at_end = False

    def write(self, data: bytes) -> int:
        self._bytes += data
        return len(data)

    def read(self, size: int) -> bytes:
        data = bytes(self._bytes[:size])
        del self._bytes[:size]
        return data

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> None:
        self._at_end = whence == os.SEEK_END

    def tell(self) -> int:
        return self._LENGTH_BYTES if self._at_end else 0


class _Codec:
    def __init__(self) -> None:
        pipe = _Pipe()
        self._encoder = soundfile.SoundFile(pipe, "w", _RATE_HZ, 1, "GSM610", format="RAW")
        self._encoder.write(np.zeros(_FRAME_SAMPLES, np.int16))  # pedalboard starts with a silent frame too
        self._decoder = soundfile.SoundFile(pipe, "r", _RATE_HZ, 1, "GSM610", format="RAW")
        self._decoder.read(_FRAME_SAMPLES, "int16")

    def round_trip(self, frames: Audio) -> Audio:
        self._encoder.write(np.rint(frames[0].astype(float).clip(-1, 1) * _FULL_SCALE).astype(np.int16))
        decoded: Audio = self._decoder.read(frames.shape[1], "int16").astype(np.float32)
        return decoded[np.newaxis] * np.float32(1 / _FULL_SCALE)


def _nearest(value: float) -> int:
    return math.floor(value + 0.5)


class GsmAdapter(BufferedAdapter):
    def open(self, spec: StreamSpec) -> int:
        rate, self._channels = round(spec.sample_rate), spec.channels
        self._down = StreamResampler(rate, _RATE_HZ, 1, self.plugin.quality)
        self._up = StreamResampler(_RATE_HZ, rate, 1, self.plugin.quality)
        self._codec = _Codec()
        self._narrow = Fifo(1)

        # The resampler drops its first samples, which the codec must see. Let it drop silence instead,
        # of a length that leaves its phase as it was.
        reach, ratio = float(self._down.input_latency), rate / _RATE_HZ
        dropped, common = _nearest(reach / ratio), math.gcd(rate, _RATE_HZ)
        periods = dropped // (_RATE_HZ // common) + 2
        early = self._down.process(silence(1, periods * rate // common)).size
        self._narrow_to_skip = periods * _RATE_HZ // common - dropped - early
        self._to_skip = _nearest(reach * ratio + reach) - _nearest(reach * ratio)
        return math.ceil((_FRAME_SAMPLES + reach + 4) * ratio + reach) + 4

    def convert(self, pieces: Audio) -> Audio:
        self._narrow.push(self._down.process(fit_channels(pieces, 1)).reshape(1, -1))
        self._narrow_to_skip -= self._narrow.pop(min(self._narrow_to_skip, len(self._narrow))).size
        whole = len(self._narrow) - len(self._narrow) % _FRAME_SAMPLES
        if not whole:
            return silence(self._channels, 0)
        wide = self._up.process(self._codec.round_trip(self._narrow.pop(whole)))
        kept, self._to_skip = wide[:, self._to_skip :], max(0, self._to_skip - wide.size)
        return np.repeat(kept, self._channels, axis=0)
