"""Runs a file through a chain, in flat memory."""

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bridge.files.atomic import check_output
from bridge.files.errors import PathLike
from bridge.files.formats import choose_encoding
from bridge.files.reader import AudioReader
from bridge.files.source import FileSource
from bridge.files.writer import AudioWriter, writing_audio
from effects.core.audio import Audio, silence
from effects.core.block import StreamSpec
from effects.core.effect import Effect
from effects.core.errors import InputError
from effects.core.speakers import channel_mask
from effects.core.timeline import Timeline

MAX_TAIL_S = 3600
Progress = Callable[[float], None]


@dataclass(frozen=True)
class Rendered:
    """What a render wrote."""

    path: Path
    sample_rate: int
    channels: int
    frames: int
    peak_dbfs: float
    warnings: list[str]

    @classmethod
    def of(cls, writer: AudioWriter, warnings: list[str]) -> "Rendered":
        peak_dbfs = 20 * math.log10(writer.peak) if writer.peak else -math.inf
        facts = (writer.path, writer.sample_rate, writer.channels, writer.frames, peak_dbfs)
        return cls(*facts, [*warnings, *writer.warnings()])

    def __str__(self) -> str:
        layout = {1: "mono", 2: "stereo"}.get(self.channels, f"{self.channels} channels")
        level = f"peak {self.peak_dbfs:.1f} dBFS" if math.isfinite(self.peak_dbfs) else "silent"
        return (
            f"{self.path} ({self.frames / self.sample_rate:.1f} s, {layout}, {self.sample_rate} Hz, {level})"
        )


def render_file(
    source: PathLike,
    output: PathLike,
    chain: Effect,
    *,
    midi: Iterable[Any] = (),
    carrier: PathLike | None = None,
    tail_s: float = 0.0,
    bit_depth: str | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Rendered:
    """Write `source` through `chain` to `output`, which appears only once it is complete.

    midi: messages timed in seconds from the start. An iterator must be in order, and may be endless.
    carrier: a file for the vocoder to use in place of its synth; it is looped and resampled as needed.
    tail_s: seconds added at the end, in which reverbs ring out.
    bit_depth: "16", "24", "32" or "float". By default the source's, where the format has it.
    progress: called with the share done, from 0 to 1.
    """
    source, output = Path(source), Path(output)
    if not 0 <= tail_s <= MAX_TAIL_S:
        raise InputError(f"the tail must be from 0 to {MAX_TAIL_S} seconds, not {tail_s:g}.")
    check_output(output, overwrite=overwrite, inputs=[source, *([Path(carrier)] if carrier else [])])
    with ExitStack() as stack:
        reader = stack.enter_context(AudioReader(source))
        rate, tail_frames = reader.sample_rate, round(tail_s * reader.sample_rate)
        side = stack.enter_context(closing(FileSource(Path(carrier), rate, loop=True))) if carrier else None
        stream = chain.open_stream(
            StreamSpec(rate, reader.channels, carrier_channels=side.channels if side else 0)
        )
        stack.callback(chain.reset)
        frames, channels = reader.frames + tail_frames, chain.output_channels
        mask = reader.channel_mask if channels == reader.channels else channel_mask(channels)
        encoding = choose_encoding(output, rate, channels, frames, reader.subtype, bit_depth, mask)
        encoding = encoding._replace(time_reference=reader.time_reference)
        timeline = Timeline(midi, rate)

        def blocks() -> Iterator[tuple[Audio, Audio | None]]:
            for block in _with_tail(reader, tail_frames):
                stream.events.add(timeline.advance(block.shape[1]))
                yield block, side.read(block.shape[1]) if side else None

        with writing_audio(output, rate, channels, encoding) as writer:
            for block in stream.aligned(blocks()):
                writer.write(block)
                if progress:
                    progress(min(1.0, writer.frames / max(1, frames)))
        warnings = [*reader.warnings, *chain.warnings()]
        if carrier and not chain.uses_carrier:
            warnings.append(f"{carrier} was not used, as no vocoder in the chain takes a carrier.")
        return Rendered.of(writer, warnings)


def _with_tail(reader: AudioReader, tail_frames: int) -> Iterator[Audio]:
    yield from reader.blocks()
    for start in range(0, tail_frames, reader.sample_rate):
        yield silence(reader.channels, min(reader.sample_rate, tail_frames - start))
