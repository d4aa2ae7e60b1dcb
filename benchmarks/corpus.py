"""Reads the recordings."""

from pathlib import Path

import soundfile

from effects.core.audio import Audio


def songs(corpus: Path) -> list[dict[str, Audio]]:
    """Each song's vocals, drums and other, as (channels, frames) at 44.1 kHz."""
    return [
        {
            path.stem: soundfile.read(path, dtype="float32", always_2d=True)[0].T
            for path in folder.glob("*.flac")
        }
        for folder in sorted((corpus / "songs").iterdir())
    ]
