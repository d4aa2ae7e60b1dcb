"""Speaker layouts in files, which libsndfile leaves to chance."""

import io
import struct

# For each place in a Vorbis stream, the channel in WAV order that belongs there.
_VORBIS_ORDERS = {
    3: [0, 2, 1],
    5: [0, 2, 1, 3, 4],
    6: [0, 2, 1, 4, 5, 3],
    7: [0, 2, 1, 5, 6, 4, 3],
    8: [0, 2, 1, 6, 7, 4, 5, 3],
}
FLAC_PLACEHOLDER = "-" * 36
"""libsndfile writes only the tags it knows, so a comment this long keeps room for the mask's."""
_MASK_OFFSET = 28  # from the name of an extensible fmt chunk
_AIFF_USE_BITMAP = 1 << 16


def vorbis_order(channels: int) -> list[int] | None:
    return _VORBIS_ORDERS.get(channels)


def write_channel_mask(file: io.FileIO, container: str, mask: int) -> None:
    """Put the mask into a finished file. Ogg implies its own by the number of channels."""
    if container in ("WAVEX", "RF64"):
        file.seek(0)
        file.seek(file.read(256).index(b"fmt ") + _MASK_OFFSET)
        file.write(struct.pack("<I", mask))
    elif container == "AIFF" and mask.bit_count() > 2:
        file.seek(0, io.SEEK_END)
        file.write(struct.pack(">4s4I", b"CHAN", 12, _AIFF_USE_BITMAP, mask, 0))
        size = file.tell() - 8
        file.seek(4)
        file.write(struct.pack(">I", size))
    elif container == "FLAC" and mask.bit_count() > 2:
        tag = f"WAVEFORMATEXTENSIBLE_CHANNEL_MASK=0x{mask:08X}".encode()
        file.seek(0)
        if (at := file.read(1024).find(FLAC_PLACEHOLDER.encode())) > 0:
            file.seek(at - len("comment="))
            file.write(tag)
