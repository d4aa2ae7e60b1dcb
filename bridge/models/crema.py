"""Copies crema's weights out of its author's wheel, which is only ever read as an archive."""

import hashlib
import io
import zipfile
from collections.abc import Sequence
from pathlib import Path

from bridge.files.errors import read_limited
from bridge.models.trial import UnusableModel

WHEEL_SHA256 = "b2787afd0367463438ca2b9b2944c490308eee1f307e5796078ec540a6281484"
WHEEL_NAME = "crema-0.2.0-py3-none-any.whl"
MEMBER = "crema/models/chord/model.h5"
_LARGEST_MIB = 16


def file_in(folder: Path) -> Path:
    """The folder may hold the wheel, what was unpacked from it, or model.h5 alone."""
    for path in (folder / WHEEL_NAME, folder / MEMBER, folder / Path(MEMBER).name):
        if path.is_file():
            return path
    return folder / WHEEL_NAME


def write_model(files: Sequence[Path], target: Path) -> bool:
    """It is always known good. A sound model.h5 never comes here, as the installer knows it by its digest."""
    (source,) = files
    wheel = read_limited(source, _LARGEST_MIB, "crema")
    if hashlib.sha256(wheel).hexdigest() != WHEEL_SHA256:
        raise UnusableModel(f"by its SHA-256 it is neither {WHEEL_NAME} nor the model.h5 in that")
    with zipfile.ZipFile(io.BytesIO(wheel)) as archive:
        target.write_bytes(archive.read(MEMBER))
    return True
