"""The audio that each track starts from. A song is separated once, whatever stems are asked of it."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from bridge.files.reader import AudioReader
from bridge.presets.schema import at
from bridge.remix.model import Track
from bridge.render.split import split_file
from bridge.render.stems import choose_separation
from effects.core.errors import InputError
from effects.hpr.split import HPRParts


class Source(NamedTuple):
    files: list[Path]
    """To be summed."""
    sample_rate: int
    duration_s: float
    time_reference_s: float | None


def prepare_sources(
    tracks: list[Track], scratch: Path, tell: Callable[[str], None], warnings: list[str]
) -> list[Source]:
    """One for each track."""
    found: dict[int, Source] = {}
    for number, path in enumerate(dict.fromkeys(track.source.resolve() for track in tracks)):
        users = {index: track for index, track in enumerate(tracks) if track.source.resolve() == path}
        with AudioReader(path) as reader:
            rate, reference = reader.sample_rate, reader.time_reference
            duration_s = sum(block.shape[1] for block in reader.blocks()) / rate  # headers may be wrong
            warnings += reader.warnings
        files = _separated(path, list(users.values()), scratch / f"song{number}", tell)
        for index, track in users.items():
            found[index] = Source(
                files[track.stem], rate, duration_s, None if reference is None else reference / rate
            )
    return [found[index] for index in range(len(tracks))]


def _separated(
    path: Path, tracks: list[Track], folder: Path, tell: Callable[[str], None]
) -> dict[str | None, list[Path]]:
    files: dict[str | None, list[Path]] = {None: [path]}
    if not (stems := {track.stem for track in tracks if track.stem}):
        return files
    # Beside the vocals, the other three are parts of the accompaniment, so that all of them sum to the song.
    into = "hpr" if stems <= set(HPRParts._fields) else "all" if stems & set(HPRParts._fields) else "voice"
    methods = {each.strip().lower() for track in tracks if track.method for each in track.method.split(",")}
    with at(path.name):
        separation = choose_separation(into, ",".join(sorted(methods)))
        if methods - {separation.voice_method, separation.hpr_method}:
            raise InputError("its tracks name rival methods, and it is separated only once. Keep one.")
    if separation.note:
        tell(f"{path.name}: {separation.note}")
    files |= {stem.path.stem: [stem.path] for stem in split_file(path, folder, separation.splitter())}
    return {"accompaniment": [folder / f"{name}.wav" for name in HPRParts._fields], **files}
