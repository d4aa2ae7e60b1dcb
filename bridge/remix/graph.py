"""The mix graph: clips, a track's chain, its fader, sends, buses and the master.

An export and the studio both read it. Each strip is asked for frames of the timeline and gives just those, so
latency is made up for along every path.
"""

from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from bridge.chain.chain import Chain
from bridge.remix.arrange import Arrangement
from bridge.remix.chain_run import ChainRun, Inputs
from bridge.remix.clip_reader import TrackReader
from bridge.remix.fader import faded
from bridge.remix.pieces import Sound
from bridge.remix.plan import Track
from bridge.remix.routing import Patch
from bridge.remix.sources import Source
from bridge.remix.tape import Tape
from effects.core.audio import Audio, silence
from effects.core.block import StreamSpec
from effects.core.speakers import Speakers, convert_channels, usual_speakers

EXPORT_BLOCK_FRAMES = 16384


class Pace(NamedTuple):
    block_frames: int = EXPORT_BLOCK_FRAMES
    run_up_frames: int = 0
    master_run_up_frames: int = 0
    """Both are for one who jumps about. The master's is run by all that feeds it too, so it costs most."""


class MixGraph:
    """Strips are given by their numbers. A chain is started only once something needs its sound.

    sources: a clip whose sounds are not all there yet is silent.
    chain_of: builds a strip's chain.
    """

    def __init__(
        self, arrangement: Arrangement, sources: Mapping[Sound, Source], chain_of: Callable[[int], Chain],
        pace: Pace = Pace(),  # noqa: B008, as it cannot change
    ) -> None:  # fmt: skip
        self.arrangement, self._chain_of, self._pace = arrangement, chain_of, pace
        self._strips, self._channels = arrangement.remix.strips, arrangement.remix.channels
        self.master = len(self._strips) - 1
        self.runs: dict[int, ChainRun] = {}
        self.tapes: dict[int, Tape] = {}
        """Strips as they are before their faders, to be read in place of running their chains."""
        self.patch = Patch.as_written(arrangement.remix)
        self._last_faded: dict[int, tuple[object, Audio]] = {}
        self._readers = {
            number: TrackReader(
                lane.cuts_among(sources),
                sources,
                arrangement.recordings[track.stem.file].channels,
                arrangement.sample_rate,
            )
            for number, (track, lane) in enumerate(
                zip(arrangement.remix.tracks, arrangement.lanes, strict=False)
            )
        }

    def before_fader(self, strip: int, start: int, stop: int) -> Audio:
        """Of the master, this is the mix. Past the remix's end there is silence."""
        if tape := self.tapes.get(strip):
            return tape.read(start, stop)
        run, last = self._run(strip), min(stop, self.arrangement.frames)
        if start >= last:
            return silence(run.channels, stop - start)
        audio = run.read(start, last, partial(self._inputs, strip))
        return audio if last == stop else np.pad(audio, ((0, 0), (0, stop - last)))

    def after_fader(self, strip: int, start: int, stop: int) -> Audio:
        """In the remix's channels, whether or not it is muted."""
        asked = (start, stop, self.patch)
        last, audio = self._last_faded.get(strip, (None, None))
        if audio is None or last != asked:  # its stem, its output and its sends usually ask for the same
            audio = convert_channels(
                self.before_fader(strip, start, stop), self._channels, self.speakers(strip)
            )
            curves, rate = self.arrangement.lanes[strip].fader_curves, self.arrangement.sample_rate
            audio = faded(audio, self.patch.faders[strip], curves, start, rate)
            self._last_faded[strip] = (asked, audio)
        return audio

    def stem(self, strip: int, start: int, stop: int) -> Audio:
        if strip in self.patch.heard:
            return self.after_fader(strip, start, stop)
        return silence(self._channels, stop - start)

    def warm_up(self, strip: int) -> None:
        """Start its chain now, even if it has a tape."""
        self._run(strip).read(0, 1, partial(self._inputs, strip))

    def forget_before(self, frame: int) -> None:
        for run in self.runs.values():
            run.forget_before(frame)

    def warnings(self, strip: int) -> list[str]:
        """Once all of it has been played."""
        plan, chain = self._strips[strip], self._run(strip).chain
        warnings = chain.warnings()
        if plan.side_chain is not None and not chain.uses_side_chain:
            warnings.append("no effect listens to its side chain. Add a Ducker.")
        return [f"{plan.name}: {warning}" for warning in warnings]

    def channels(self, strip: int) -> int:
        """Before its fader."""
        return self.tapes[strip].channels if strip in self.tapes else self._run(strip).channels

    def speakers(self, strip: int) -> Speakers:
        if (channels := self.channels(strip)) <= 2:
            return ()
        return self._input_spec(strip).with_channels(channels).speakers or usual_speakers(channels)

    def _spec(self, strip: int) -> StreamSpec:
        own, plan = self._input_spec(strip), self._strips[strip]
        carrier, side_chain = (
            0 if feeder is None else min(2, self.channels(feeder))
            for feeder in (plan.carrier, plan.side_chain)
        )
        return StreamSpec(
            own.sample_rate, own.channels, own.max_block_frames, carrier, speakers=own.speakers,
            side_chain_channels=side_chain,
        )  # fmt: skip

    def _input_spec(self, strip: int) -> StreamSpec:
        rate, block_frames = self.arrangement.sample_rate, self._pace.block_frames
        if isinstance(track := self._strips[strip], Track):
            recording = self.arrangement.recordings[track.stem.file]
            return StreamSpec(rate, recording.channels, block_frames, speakers=recording.speakers)
        return StreamSpec(rate, self._channels, block_frames)

    def _run(self, strip: int) -> ChainRun:
        if strip not in self.runs:
            lane, spec = self.arrangement.lanes[strip], self._spec(strip)
            run_up_frames = (
                self._pace.master_run_up_frames if strip == self.master else self._pace.run_up_frames
            )
            self.runs[strip] = ChainRun(
                self._chain_of(strip), spec, lane.song, lane.curves, lane.notes, run_up_frames
            )
        return self.runs[strip]

    def _inputs(self, strip: int, start: int, stop: int) -> Inputs:
        if strip in self._readers:
            audio = self._readers[strip].read(start, stop)
        else:
            audio = silence(self._channels, stop - start)
            for source, gain in self.patch.feeds[strip]:
                fed = self.after_fader(source, start, stop)
                audio += fed if gain == 1 else fed * np.float32(gain)
        plan = self._strips[strip]
        return (
            audio,
            self._heard_from(plan.carrier, start, stop),
            self._heard_from(plan.side_chain, start, stop),
        )

    def _heard_from(self, feeder: int | None, start: int, stop: int) -> Audio | None:
        """In stereo at most, in which a centre speaker is heard too."""
        if feeder is None:
            return None
        audio = self.before_fader(feeder, start, stop)
        return convert_channels(audio, min(2, len(audio)), self.speakers(feeder))
