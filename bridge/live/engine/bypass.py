"""The way past the whole chain."""

from collections.abc import Sequence

from effects.core.audio import Audio, fit_channels, join
from effects.core.block import StreamSpec
from effects.core.events import Event, split_at_events
from effects.core.ramp import Ramp
from effects.dsp.delay import DelayLine


class Bypass:
    """Fades to the input, delayed by the chain's latency, so that the track stays in time."""

    def __init__(self, spec: StreamSpec) -> None:
        self._spec = spec
        self._wet: Ramp | None = None
        self._dry = DelayLine(spec.channels, 0)

    def process(
        self, audio: Audio, wet: Audio, latency_frames: int, *, is_on: bool, switches: Sequence[Event] = ()
    ) -> Audio:
        """`switches` turn it on or off at their frames, by `data1`, in place of `is_on`."""
        if self._dry.shape[1] != latency_frames:
            self._dry = DelayLine(self._spec.channels, latency_frames)
        dry = self._dry.process(audio)
        if not (switches or is_on) and self._wet and self._wet.rests_at(1):
            return wet
        dry, parts = fit_channels(dry, len(wet)), []
        if switches:
            is_on = not self._wet.target if self._wet else not switches[0].data1
        for start, stop, due in split_at_events(wet.shape[1], switches):
            is_on = bool(due[-1].data1) if due else is_on
            self._wet = self._wet or Ramp(self._spec, float(not is_on))
            self._wet.aim(float(not is_on))
            parts.append(self._wet.blend(dry[:, start:stop], wet[:, start:stop]))
        return join(parts)
