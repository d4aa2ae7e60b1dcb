"""Goes from one chain to the next without a click. Only the stretch in which they differ is faded."""

from collections.abc import Sequence

from bridge.chain.container import Container
from bridge.chain.stage import Series, Stage
from bridge.live.engine.live_chain import LiveChain
from effects.core.audio import Audio, fit_channels
from effects.core.block import Context, StreamSpec
from effects.core.events import Event
from effects.core.keyboard import Keyboard
from effects.core.ramp import Ramp

_CROSS_FADE_MS, _SETTLE_MS, _DIP_MS, _LONGEST_GAP_MS = 50.0, 10.0, 10.0, 50.0


class Transition:
    """It is made on the main thread, and stands in for the chain on the audio thread until `is_done`.

    The old stretch and the new one are cross-faded. If they have a node in common, as after a move, they
    cannot both play; then one fades out and the other in.
    """

    def __init__(
        self, old: LiveChain, new: LiveChain, spec: StreamSpec, channels: int, keyboard: Keyboard
    ) -> None:
        self.chain = new.chain
        self.is_done = False
        self.latency_samples = new.chain.latency_samples
        self.output_channels = channels
        before, after = old.chain.stages, new.chain.stages
        head = _shared_count(before, after)
        tail = _shared_count(before[head:][::-1], after[head:][::-1])
        going, coming = before[head : len(before) - tail], after[head : len(after) - tail]
        self._head, self._tail = Series(after[:head]), Series(after[len(after) - tail :])
        self._old, self._new = Series(going), Series(coming)
        self._stretch_channels = after[-tail].spec.channels if tail else channels
        self._overlaps = _all_stages(going).isdisjoint(_all_stages(coming))
        self._to_drain = going[::-1] if new.has_kept_nodes else []
        self._fresh, self._keyboard = new.fresh, keyboard
        self._has_begun = False
        self._fade_out = Ramp(spec, 1.0, _DIP_MS)
        self._fade_out.aim(float(self._overlaps))
        self._fade_in = Ramp(spec, 0.0, _CROSS_FADE_MS if self._overlaps else _DIP_MS)
        # Until its latency has passed, the new stretch gives silence, or sound from a node's old place.
        latency_frames = sum(each.latency_samples for each in coming)
        self._frames_before_fade = (
            latency_frames + spec.frames(_SETTLE_MS)
            if self._overlaps
            else min(latency_frames, spec.frames(_LONGEST_GAP_MS))
        )

    def process_block(self, audio: Audio, context: Context) -> Audio:
        audio, context = self._head.process(audio, context)
        audio, context = self._tail.process(*self._stretch(audio, context))
        return fit_channels(audio, self.output_channels)

    def skip(self) -> Sequence[Event]:
        """Go to the new chain with no fade. Return the events that it should get next."""
        return () if self._has_begun else self._begin(Context()).events

    def _stretch(self, audio: Audio, context: Context) -> tuple[Audio, Context]:
        frames, channels = audio.shape[1], self._stretch_channels
        if self._fade_out.moving:
            old, later = self._old.process(audio, context)
            return fit_channels(old, channels) * self._fade_out.advance(frames), later
        new, later = self._new.process(audio, context if self._has_begun else self._begin(context))
        if self._frames_before_fade <= 0:
            self._fade_in.aim(1.0)
        self._frames_before_fade -= frames
        old = self._old.process(audio, context)[0] if self._overlaps else 0 * new
        mixed = self._fade_in.blend(fit_channels(old, channels), fit_channels(new, channels))
        self.is_done = self._fade_in.rests_at(1)
        return mixed, later

    def _begin(self, context: Context) -> Context:
        """Tell new effects of the keys that are down, and lose no event that was on its way."""
        self._has_begun = True
        held = self._keyboard.restoring_events()
        for stage, forerunner in self._fresh:
            stage.catching_up = (forerunner and forerunner.held_events()) or held
        waiting = [event for stage in self._to_drain for event in stage.take_waiting_events()]
        return context._replace(events=[*waiting, *context.events])


def _shared_count(first: Sequence[Stage], second: Sequence[Stage]) -> int:
    pairs = enumerate(zip(first, second, strict=False))
    return next((index for index, (one, other) in pairs if one is not other), min(len(first), len(second)))


def _all_stages(stages: Sequence[Stage]) -> set[Stage]:
    inner = (each.node.processor.stages for each in stages if isinstance(each.node.processor, Container))
    return set(stages).union(*map(_all_stages, inner))
