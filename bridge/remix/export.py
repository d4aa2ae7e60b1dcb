"""Plays the mix graph from start to end into the stems and the mix, in flat memory."""

from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path

from bridge.files.formats import choose_encoding
from bridge.files.growing import GrowingWav
from bridge.files.metadata.model import Metadata
from bridge.files.writer import AudioWriter, writing_audio
from bridge.remix.arrange import Arrangement
from bridge.remix.graph import EXPORT_BLOCK_FRAMES, MixGraph
from bridge.remix.metadata import of_mix, of_stem
from bridge.remix.mix_file import MixFormat, write_mix
from bridge.remix.recording import SourceFile
from bridge.render.render import Progress, Rendered
from effects.core.speakers import usual_speakers

_MASTERING_SHARE = 0.05


def exported(
    graph: MixGraph, scratch: Path, stem_paths: list[Path], format: MixFormat, progress: Progress,
    warnings: list[str],
) -> list[Rendered]:  # fmt: skip
    """The stems and then the mix, which all lie in `scratch`. `stem_paths` are only for warnings."""
    arrangement, remix = graph.arrangement, graph.arrangement.remix
    mix_path, unmastered = scratch / f"mix.{format.name}", scratch / "unmastered.wav"
    described = _metadata_of_stems(arrangement, stem_paths, warnings)
    references_s = (stem.time_reference_s for stem in described if stem.time_reference_s is not None)
    reference_s = next(references_s, 0.0)
    heard = [metadata for number, metadata in enumerate(described) if number in graph.patch.heard]
    mix_metadata = replace(of_mix(heard), time_reference_s=reference_s)
    with ExitStack() as stack:

        def writer(path: Path, channels: int, metadata: Metadata) -> AudioWriter:
            rate, speakers = arrangement.sample_rate, usual_speakers(channels)
            metadata = replace(metadata, time_reference_s=reference_s)
            encoding = choose_encoding(
                path, rate, channels, arrangement.frames, "FLOAT", None, speakers, metadata
            )
            return stack.enter_context(writing_audio(path, rate, channels, encoding))

        stems = [writer(scratch / f"stem{n}.wav", remix.channels, its) for n, its in enumerate(described)]
        mix_channels = graph.channels(graph.master)
        total: AudioWriter | GrowingWav
        if remix.ceiling_db is None and format.name == "wav":
            total = writer(mix_path, mix_channels, mix_metadata)
        else:
            total = stack.enter_context(
                closing(GrowingWav(unmastered, arrangement.sample_rate, mix_channels))
            )
        _play(graph, stems, total, progress)
    for number in sorted(graph.runs):
        warnings += graph.warnings(number)
    if isinstance(total, AudioWriter):
        mix = Rendered.of(total, [])
    else:
        mix = write_mix(
            unmastered, mix_path, format, remix.target_lufs, remix.ceiling_db, mix_metadata, warnings
        )
    progress(1.0)
    if silent := [strip.name for n, strip in enumerate(remix.strips[:-1]) if n not in graph.patch.heard]:
        warnings.append(f"mute or solo leaves these stems silent: {', '.join(silent)}.")
    if mix.peak_dbfs > 0:
        warnings.append("the mix peaks above 0 dBFS. Lower the tracks, or set true_peak_db under [master].")
    return [*(Rendered.of(stem, []) for stem in stems), mix]


def _play(
    graph: MixGraph, stems: list[AudioWriter], total: AudioWriter | GrowingWav, progress: Progress
) -> None:
    frames = graph.arrangement.frames
    for start in range(0, frames, EXPORT_BLOCK_FRAMES):
        stop = min(frames, start + EXPORT_BLOCK_FRAMES)
        for number, stem in enumerate(stems):
            stem.write(graph.stem(number, start, stop))
        total.write(graph.before_fader(graph.master, start, stop))
        graph.forget_before(stop)
        progress((1 - _MASTERING_SHARE) * stop / frames)


def _metadata_of_stems(arrangement: Arrangement, paths: list[Path], warnings: list[str]) -> list[Metadata]:
    remix, stems = arrangement.remix, []
    sources: dict[SourceFile, Metadata] = {}
    for file in arrangement.recordings:
        with file.opened() as reader:
            sources[file] = reader.metadata
            warnings += reader.warnings
    for track, lane, path in zip(remix.tracks, arrangement.lanes, paths, strict=False):
        clips = [cut.clip for cut in lane.cuts if cut.clip.stem == lane.cuts[0].clip.stem]
        stems.append(
            of_stem(sources[track.stem.file], clips, arrangement.sample_rate, remix.channels, path, warnings)
        )
    return [*stems, *(Metadata() for _ in remix.buses)]
