"""Judges a take, and makes it ready to hear, as sung and in tune. Runs in a worker."""

from contextlib import ExitStack, closing
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bridge.app.worker import Reporter
from bridge.files.formats import choose_encoding
from bridge.files.leftovers import work_folder
from bridge.files.melody import track_singer
from bridge.files.reader import BLOCK_FRAMES, AudioReader
from bridge.files.source import FileSource
from bridge.files.whole import is_whole
from bridge.files.writer import writing_audio
from bridge.live.view import SungTake
from bridge.render.render import render_file
from effects.core.speakers import convert_channels
from effects.trainer.contour import Contour
from effects.trainer.correction import corrector_for, target_keys
from effects.trainer.hearing import range_for
from effects.trainer.report import Report, assess

_VOICE_PEAK, _MOST_GAIN, _BACKING_GAIN = 0.6, 30.0, 0.35


class Review(NamedTuple):
    report: Report
    as_sung: Path | None = None
    corrected: Path | None = None


def report_on(take: SungTake) -> Report:
    """An exercise was judged as it was sung. A song's take begins with its backing."""
    if take.report:
        return take.report
    track, _ = track_singer(take.path, None, None, **range_for(take.melody, take.judging))
    return assess(Contour.of(track, take.judging.a4_hz), take.melody, take.judging, offset_s=0.0)


def review(take: SungTake, backing: Path | None, reporter: Reporter) -> None:
    """The report comes first, and then again with each file."""
    reporter.result(result := Review(report_on(take)))
    if not result.report.notes:
        return
    if backing and not (backing.exists() and is_whole(backing)):
        reporter.note("The backing was lost from the cache, so the take is heard without it.")
        backing = None
    as_sung = _mixed(take.path, backing, take.path.with_name(f"{take.path.stem} as sung.flac"), reporter)
    reporter.result(result := result._replace(as_sung=as_sung))
    if keys := target_keys(result.report, take.report_start_s):
        with work_folder(take.path.parent) as folder:
            tuned, corrector = folder / "corrected.wav", corrector_for(take.judging.a4_hz)
            render_file(take.path, tuned, corrector, midi=keys, progress=reporter.progress)
            corrected = _mixed(
                tuned, backing, take.path.with_name(f"{take.path.stem} corrected.flac"), reporter
            )
        reporter.result(result._replace(corrected=corrected))


def _mixed(voice: Path, backing: Path | None, output: Path, reporter: Reporter) -> Path:
    with AudioReader(voice) as reader:
        rate, frames = reader.sample_rate, reader.frames
        peak = max((float(np.abs(block).max()) for block in reader.blocks()), default=0.0)
    parts = [(voice, _VOICE_PEAK / max(peak, _VOICE_PEAK / _MOST_GAIN))]
    parts += [(backing, _BACKING_GAIN)] if backing else []
    with ExitStack() as stack:
        files = [
            (stack.enter_context(closing(FileSource(path, rate, loop=False))), gain) for path, gain in parts
        ]
        encoding = choose_encoding(output, rate, 2, frames, "PCM_16")
        writer = stack.enter_context(writing_audio(output, rate, 2, encoding, overwrite=False))
        for start in range(0, frames, BLOCK_FRAMES):
            count = min(BLOCK_FRAMES, frames - start)
            blocks = [gain * convert_channels(file.read(count), 2, file.speakers) for file, gain in files]
            writer.write(np.add.reduce(blocks))
    for warning in writer.warnings():
        reporter.note(warning)
    return writer.path
