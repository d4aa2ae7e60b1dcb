"""From audio to spectra and back, with each frame's work shared among several blocks when live."""

import math
from collections.abc import Callable, Generator, Iterator
from typing import TypeAlias, TypeVar, cast

from effects.core.audio import Audio
from effects.core.block import StreamSpec
from effects.dsp.stft import Framer, Framing, Spectra, Synthesis, spectra_of

Steps: TypeAlias = Generator[None, None, Spectra]
"""Work on some frames' spectra, which yields wherever it may pause, and returns those to be heard."""
T = TypeVar("T")


def finished(steps: Generator[None, None, T]) -> T:
    """The result of all the steps, with no pause."""
    try:
        while True:
            next(steps)
    except StopIteration as end:
        return cast(T, end.value)


class FrameWork:
    """Sharing the work out adds up to half a hop of latency, and leaves the sound as it is."""

    def __init__(
        self,
        spec: StreamSpec,
        framing: Framing,
        window: Audio,
        *,
        output_channels: int,
        lookahead_hops: int,
        most_latency_ms: float,
    ) -> None:
        least_frames = framing.latency_frames(lookahead_hops)
        room_frames = max(0, int(most_latency_ms * spec.sample_rate / 1000) - least_frames)
        # In a DAW, a bounce must keep the latency that was reported.
        self._slack_frames = min(room_frames, framing.hop // 2) if spec.live or spec.in_daw else 0
        self.latency_frames = least_frames + self._slack_frames
        self._framer = Framer(framing, spec.channels, window)
        self._synthesis = Synthesis(framing, output_channels, window, self._slack_frames)
        self._work: Iterator[None] | None = None
        self._steps_done, self._steps_a_frame = 0, 1

    def process(self, audio: Audio, steps: Callable[[Spectra], Steps]) -> Audio:
        frames = audio.shape[1]
        if len(windowed := self._framer.process(audio)):
            self._go_on(math.inf)
            self._work, self._steps_done = self._whole_work(windowed, steps), 0
        if self._work:
            is_due = self._synthesis.ready_frames < frames
            self._go_on(math.inf if is_due else self._steps_a_frame * frames / (frames + self._slack_frames))
        return self._synthesis.pop(frames)

    def _whole_work(self, windowed: Audio, steps: Callable[[Spectra], Steps]) -> Iterator[None]:
        spectra = spectra_of(windowed)
        yield
        result = yield from steps(spectra)
        yield
        self._synthesis.push(result)

    def _go_on(self, steps: float) -> None:
        while self._work and steps > 0:
            steps, self._steps_done = steps - 1, self._steps_done + 1
            try:
                next(self._work)
            except StopIteration:
                self._work, self._steps_a_frame = None, self._steps_done
