"""Runs a file through a chain, in flat memory."""

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack, closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bridge.chain.chain import Chain
from bridge.chain.inputs import files_read_by
from bridge.files.atomic import check_output
from bridge.files.errors import PathLike
from bridge.files.formats import choose_encoding, is_video_name
from bridge.files.metadata.wav import CHANNEL_NAMING_CHUNKS, without_chunks
from bridge.files.overlap import reading_ahead, writing_behind
from bridge.files.reader import AudioReader
from bridge.files.source import FileSource
from bridge.files.writer import Writer, writing_audio
from effects.core.audio import Audio, silence
from effects.core.block import StreamSpec
from effects.core.effect import Effect
from effects.core.errors import InputError
from effects.core.speakers import usual_speakers
from effects.core.stream import Inputs
from effects.core.timeline import Timeline
from effects.music.given import song_of
from effects.music.key import Key
from effects.music.song_map import SongMap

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
    def of(cls, writer: Writer, warnings: list[str]) -> "Rendered":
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
    side_chain: PathLike | None = None,
    tail_s: float = 0.0,
    bit_depth: str | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
    audio_track: int | None = None,
    chords: str | SongMap | None = None,
    song: SongMap | None = None,
    bpm: float | None = None,
    key: str | Key | None = None,
) -> Rendered:
    """Write `source` through `chain` to `output`, which appears only once it is complete.

    Tags, markers and speakers go with it, and into a .mp4, .mkv or .mov file the source's picture too.

    midi: messages timed in seconds from the start. An iterator must be in order, and may be endless.
    carrier: a file for the vocoder to use in place of its synth; it is looped and resampled as needed.
    side_chain: a file for effects such as a ducker to listen to. It is resampled as needed, begins with the
        source, and is silent after its end.
    tail_s: seconds added at the end, in which reverbs ring out.
    bit_depth: "16", "24", "32" or "float". By default the source's, where the format has it.
    progress: called with the share done, from 0 to 1.
    overwrite: without it, a file that appears at `output` meanwhile is kept, and the result's `path` has
        a number.
    audio_track: which of the source's, counted from 1. By default the one that it marks as such.
    chords, song, bpm, key: as in a call of an effect.
    """
    source, output = Path(source), Path(output)
    if not 0 <= tail_s <= MAX_TAIL_S:
        raise InputError(f"the tail must be from 0 to {MAX_TAIL_S} seconds, not {tail_s:g}.")
    music = song_of(chords, song, bpm, key)
    if not isinstance(chain, Chain):
        chain = Chain([chain])  # which guards it against blowing up
    inputs = [source, *(Path(each) for each in (carrier, side_chain) if each), *files_read_by(chain)]
    check_output(output, overwrite=overwrite, inputs=inputs)
    with ExitStack() as stack:
        reader = stack.enter_context(AudioReader(source, audio_track))
        rate, tail_frames = reader.sample_rate, round(tail_s * reader.sample_rate)
        carrier_file, side_chain_file = (
            stack.enter_context(closing(FileSource(Path(path), rate, loop=loop))) if path else None
            for path, loop in ((carrier, True), (side_chain, False))
        )
        spec = StreamSpec(
            rate,
            reader.channels,
            carrier_channels=carrier_file.downmixed_channels if carrier_file else 0,
            side_chain_channels=side_chain_file.downmixed_channels if side_chain_file else 0,
            speakers=reader.speakers,
        )
        stream = chain.open_stream(spec)
        stack.callback(chain.reset)
        stream.clock.change_song(music)
        if music.chord_changes:
            chain.expect_chords()
        frames = reader.frames + tail_frames
        timeline = Timeline(midi, rate)

        def with_other_inputs(blocks: Iterator[Audio]) -> Iterator[Inputs]:
            for block in blocks:
                stream.events.add(timeline.advance(block.shape[1]))
                yield (
                    block,
                    carrier_file.read_downmixed(block.shape[1]) if carrier_file else None,
                    side_chain_file.read_downmixed(block.shape[1]) if side_chain_file else None,
                )

        with (
            _writing(output, reader, chain.output_channels, frames, bit_depth, overwrite=overwrite) as writer,
            writing_behind(writer.write) as write,
            reading_ahead(_with_tail(reader, tail_frames)) as blocks,
        ):
            done_frames = 0
            for block in stream.aligned(with_other_inputs(blocks)):
                write(block.copy())  # a user's effect may fill the same array again
                done_frames += block.shape[1]
                if progress:
                    progress(min(1.0, done_frames / max(1, frames)))
        of_files = (
            text for file in (reader, carrier_file, side_chain_file) if file for text in file.warnings
        )
        warnings = [*music.warnings, *of_files, *chain.warnings()]
        if carrier and not chain.uses_carrier:
            warnings.append(f"{carrier} was not used, as no vocoder in the chain takes it for its carrier.")
        if side_chain and not chain.uses_side_chain:
            remedy = "For a vocoder, give it as the carrier." if chain.uses_carrier else "Add a Ducker."
            warnings.append(f"{side_chain} was not used, as no effect listens to a side chain. {remedy}")
        return Rendered.of(writer, warnings)


def _writing(
    output: Path, reader: AudioReader, channels: int, frames: int, bit_depth: str | None, *, overwrite: bool
) -> AbstractContextManager[Writer]:
    """A writer that carries on what the source says about itself."""
    rate, speakers, metadata = reader.sample_rate, reader.speakers, reader.metadata
    if channels != reader.channels:
        speakers = usual_speakers(channels)
        metadata = without_chunks(metadata, CHANNEL_NAMING_CHUNKS, output, reader.warnings)
    if is_video_name(output):
        from bridge.files.video import writing_video

        return writing_video(output, reader, channels, speakers, bit_depth, overwrite=overwrite)
    encoding = choose_encoding(output, rate, channels, frames, reader.subtype, bit_depth, speakers, metadata)
    return writing_audio(output, rate, channels, encoding, overwrite=overwrite)


def _with_tail(reader: AudioReader, tail_frames: int) -> Iterator[Audio]:
    yield from reader.blocks()
    for start in range(0, tail_frames, reader.sample_rate):
        yield silence(reader.channels, min(reader.sample_rate, tail_frames - start))
