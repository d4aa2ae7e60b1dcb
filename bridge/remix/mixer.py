"""Runs a track or the mix through its chain, and applies faders."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from bridge.chain.chain import Chain
from bridge.files.source import FileSource
from bridge.remix.automation import Automation, Lane
from bridge.remix.model import NoteSource, Track
from effects.core.audio import Audio
from effects.core.block import StreamSpec
from effects.core.parameters import Level
from effects.music.song_map import SongMap

BLOCK_FRAMES = 16384


def through_chain(
    read: Callable[[int], Audio], spec: StreamSpec, frames: int, chain: Chain, lanes: Sequence[Lane],
    song: SongMap, notes: NoteSource = lambda _: (), carrier: FileSource | None = None,
    side_chain: FileSource | None = None, first_frame: int = 0,
) -> Iterator[Audio]:  # fmt: skip
    """Yield the output from `first_frame` up to `frames`, lined up with what `read` gives."""
    rate = round(spec.sample_rate)
    for lane in lanes:
        lane.node.set(lane.parameter, lane.curve.at(first_frame / rate))
    spec = replace(
        spec,
        carrier_channels=carrier.downmixed_channels if carrier else 0,
        side_chain_channels=side_chain.downmixed_channels if side_chain else 0,
    )
    stream = chain.open_stream(spec)
    stream.clock.change_song(song, first_frame / rate)
    automation = Automation(chain, lanes, rate)
    stream.events.add([event.shifted(-event.frame) for event in notes(first_frame)])
    to_skip = chain.latency_samples
    end = frames + to_skip
    for block_start in range(first_frame, end, BLOCK_FRAMES):
        outputs = []
        for start, stop in automation.pieces(block_start, min(end, block_start + BLOCK_FRAMES)):
            stream.events.add(notes(stop - start))
            outputs.append(
                stream.process(
                    read(stop - start),
                    carrier=carrier.read_downmixed(stop - start) if carrier else None,
                    side_chain=side_chain.read_downmixed(stop - start) if side_chain else None,
                )
            )
        output = np.concatenate(outputs, axis=1)
        if output.shape[1] > to_skip:
            yield output[:, to_skip:]
        to_skip = max(0, to_skip - output.shape[1])


def faded(track: Track, audio: Audio, start_frame: int, sample_rate: int) -> Audio:
    """The track's block at its level and pan. Panning turns one side down and never the other up."""

    def setting(name: str) -> Any:
        curve = track.fader_curves.get(name)
        return (
            curve.along((start_frame + np.arange(audio.shape[1])) / sample_rate)
            if curve
            else getattr(track.fader, name)
        )

    gain_db, angle = setting("gain_db"), (setting("pan") + 1) * np.pi / 4
    result = audio * np.where(gain_db > Level.MUTE_DB, 10 ** (gain_db / 20), 0)
    if len(audio) > 1:
        result[0] *= np.minimum(1, np.sqrt(2) * np.cos(angle))
        result[1] *= np.minimum(1, np.sqrt(2) * np.sin(angle))
    return np.asarray(result, np.float32)
