"""Splits a file into stems, in flat memory."""

from contextlib import ExitStack
from pathlib import Path

from bridge.files.atomic import check_output
from bridge.files.formats import choose_encoding
from bridge.files.reader import AudioReader
from bridge.files.writer import writing_audio
from bridge.render.render import Progress, Rendered
from effects.core.block import StreamSpec
from effects.core.splitter import Splitter

_BLOCK_FRAMES = 16384


def split_file(
    source: Path,
    folder: Path,
    splitter: Splitter,
    *,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> list[Rendered]:
    """Write each part as `folder/<part>.wav`: float, unscaled, and lined up with the source."""
    paths = [folder / f"{part}.wav" for part in splitter.parts]
    for path in paths:
        check_output(path, overwrite=overwrite, inputs=[source])
    with ExitStack() as stack:
        reader = stack.enter_context(AudioReader(source))
        rate, channels = reader.sample_rate, reader.channels
        stream = splitter.open_stream(StreamSpec(rate, channels, _BLOCK_FRAMES))
        stack.callback(splitter.reset)
        encoding = choose_encoding(
            paths[0], rate, channels, reader.frames, "FLOAT", None, reader.channel_mask
        )
        encoding = encoding._replace(time_reference=reader.time_reference or 0)
        writers = [stack.enter_context(writing_audio(path, rate, channels, encoding)) for path in paths]
        for block in stream.aligned((block, None) for block in reader.blocks()):
            for writer, part in zip(writers, splitter.unstack(block), strict=True):
                writer.write(part)
            if progress:
                progress(min(1.0, writers[0].frames / max(1, reader.frames)))
        warnings = [*reader.warnings, *splitter.warnings()]
        return [Rendered.of(writer, warnings if writer is writers[0] else []) for writer in writers]
