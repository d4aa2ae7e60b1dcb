"""Runs any model over a stream, chunk by overlapping chunk, in flat memory."""

from collections import deque
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np

from effects.core.audio import Audio, fit_channels, silence
from effects.core.block import Context, StreamSpec
from effects.core.effect import Effect
from effects.core.errors import InputError
from effects.dsp.fifo import Fifo
from effects.separation.cores import usable_cores
from effects.separation.model import Model


class ChunkRunner(Effect):
    """Gives the channels of each of `stems` in turn. Chunks are cut at the stream's own rate."""

    def __init__(self, model: Model, stems: Sequence[str]) -> None:
        super().__init__()
        self._model, self._stems = model, stems

    def prepare(self, spec: StreamSpec) -> None:
        model, cores = self._model, usable_cores()
        if spec.live or spec.in_daw:
            raise InputError(
                f"{model.name} is too slow for live use and for the plug-in. Render a file with it, or "
                "use the method neural."
            )
        self._at_once = min(cores, model.chunks_at_once)
        self._network = model.load(cores // self._at_once)
        self._workers = ThreadPoolExecutor(self._at_once, "vocalboard-model")
        self._size = size = round(model.chunk_frames * spec.sample_rate / model.sample_rate)
        self._step = max(1, round(size * (1 - model.overlap)))
        self.latency_samples = size + self._at_once * self._step
        self.output_channels = len(self._stems) * spec.channels
        self._recent = silence(spec.channels, 2 * size)  # a chunk, after one of context
        self._filled, self._start = size, 0
        self._running: deque[Future[Audio | None]] = deque()
        self._sum, self._weights = silence(self.output_channels, size), np.zeros(size, np.float32)
        self._triangle = np.minimum(np.arange(1, size + 1), np.arange(size, 0, -1)).astype(np.float32)
        self._ready = Fifo(self.output_channels, self.latency_samples)

    def process_block(self, audio: Audio, context: Context) -> Audio:
        done = 0
        while done < audio.shape[1]:
            count = min(audio.shape[1] - done, 2 * self._size - self._filled)
            self._recent[:, self._filled : self._filled + count] = audio[:, done : done + count]
            self._filled, done = self._filled + count, done + count
            if self._filled == 2 * self._size:
                self._begin_chunk()
                if len(self._running) > self._at_once:
                    self._add(self._running.popleft().result())
        return self._ready.pop(audio.shape[1])

    def reset(self) -> None:
        if self._spec:
            self._workers.shutdown(wait=False, cancel_futures=True)
            del self._recent, self._sum, self._ready, self._running
        super().reset()

    def _begin_chunk(self) -> None:
        """Silence, as after a file, is no context. So a chunk slides back off it, and takes in more sound."""
        size, step = self._size, self._step
        sounding = np.flatnonzero(self._recent[:, size:].any(axis=0))
        frames = int(sounding[-1]) + 1 if len(sounding) else 0
        if frames <= (size - step if self._start else 0):  # the chunk before has all of it
            self._running.append(self._workers.submit(lambda: None))
        else:
            slide = min(size - frames, self._start)
            chunk = self._recent[:, size - slide : 2 * size - slide].copy()
            self._running.append(
                self._workers.submit(lambda: self._separated(chunk)[:, slide : slide + frames])
            )
        self._recent[:, :-step] = self._recent[:, step:]
        self._filled, self._start = self._filled - step, self._start + step

    def _add(self, stems: Audio | None) -> None:
        total, weights, step = self._sum, self._weights, self._step
        if stems is not None:
            frames = stems.shape[1]
            total[:, :frames] += stems * self._triangle[:frames]
            weights[:frames] += self._triangle[:frames]
        self._ready.push(np.divide(total[:, :step], np.maximum(weights[:step], 1), dtype=np.float32))
        for each in (total, weights):
            each[..., :-step] = each[..., step:]
            each[..., -step:] = 0

    def _separated(self, chunk: Audio) -> Audio:
        """On a worker. Channels go through in stereo pairs, and an odd one out as both sides."""
        model = self._model
        stems = np.zeros((len(self._stems), *chunk.shape), np.float32)
        for first in range(0, len(chunk), 2):
            if (pair := chunk[first : first + 2]).any():
                heard = fit_channels(_resampled(pair, model.chunk_frames), 2)
                for stem, found in zip(stems, model.separate(self._network, heard, self._stems), strict=True):
                    found = fit_channels(found, len(pair))
                    stem[first : first + 2] = _resampled(found, self._size)
        if not np.isfinite(stems).all():
            raise InputError(f"the model {model.name} gave no numbers for this sound. Choose another.")
        return stems.reshape(-1, self._size)


def _resampled(audio: Audio, frames: int) -> Audio:
    """By one transform, which loses nothing below the lower rate's limit on the way there and back."""
    from scipy import fft

    if frames == audio.shape[1]:
        return audio
    resampled: Audio = fft.irfft(fft.rfft(audio, norm="forward"), frames, norm="forward")
    return resampled
