"""Speaker layouts in files, which libsndfile leaves to chance."""

import struct
from typing import IO

from bridge.files.chunks import append_chunks, chunks_of
from effects.core.speakers import Speakers, mask_of

# Ogg has one layout for each number of channels, in this order.
VORBIS_SPEAKERS = {
    3: ("FL", "FC", "FR"),
    4: ("FL", "FR", "BL", "BR"),
    5: ("FL", "FC", "FR", "BL", "BR"),
    6: ("FL", "FC", "FR", "BL", "BR", "LFE"),
    7: ("FL", "FC", "FR", "SL", "SR", "BC", "LFE"),
    8: ("FL", "FC", "FR", "SL", "SR", "BL", "BR", "LFE"),
}
_MASK_OFFSET = 20  # in an extensible fmt chunk
_AIFF_USE_BITMAP = 1 << 16


def in_wav_order(speakers: Speakers) -> Speakers:
    return tuple(sorted(speakers, key=lambda name: mask_of((name,))))


def places(wanted: Speakers, given: Speakers) -> list[int]:
    """The index that puts channels in the `given` order into the `wanted` one."""
    return [given.index(name) for name in wanted]


def are_alike(first: Speakers, second: Speakers) -> bool:
    """One pair of surrounds is the same pair, whether a format calls it side or back."""
    sides = {"SL": "BL", "SR": "BR"}
    return sorted(sides.get(name, name) for name in first) == sorted(sides.get(name, name) for name in second)


def write_speakers(file: IO[bytes], container: str, speakers: Speakers) -> None:
    """Into a finished WAV or AIFF file. FLAC keeps them among its tags."""
    if container in ("WAVEX", "RF64"):
        file.seek(next(each.start for each in chunks_of(file) if each.name == b"fmt ") + _MASK_OFFSET)
        file.write(struct.pack("<I", mask_of(speakers)))
    elif container == "AIFF" and len(speakers) > 2:
        append_chunks(file, [(b"CHAN", struct.pack(">3I", _AIFF_USE_BITMAP, mask_of(speakers), 0))])
