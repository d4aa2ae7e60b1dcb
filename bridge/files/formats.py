"""The audio formats that can be written, and the encoding chosen for each."""

from pathlib import Path
from typing import NamedTuple

from bridge.files.metadata.model import Metadata
from effects.core.audio import MAX_SAMPLE_RATE
from effects.core.errors import InputError
from effects.core.speakers import Speakers

BIT_DEPTHS = {"16": "PCM_16", "24": "PCM_24", "32": "PCM_32", "float": "FLOAT"}
INTEGER_BITS = {"PCM_U8": 8, "PCM_S8": 8, "PCM_16": 16, "PCM_24": 24, "PCM_32": 32}
WAV_CONTAINERS = ("WAV", "WAVEX", "RF64")
VIDEO_CONTAINERS = {".mp4": "mp4", ".mkv": "matroska", ".mov": "mov"}
FLOAT_SUBTYPES = ("FLOAT", "DOUBLE")

_WIDE = ("PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE")
_MP3_RATES_HZ = (8000, 11025, 12000, 16000, 22050, 24000, 32000, 44100, 48000)
# WAV and AIFF count their bytes in 32 bits. The margin allows for a length that was only an estimate.
_LARGEST_PLAIN_BYTES = 0.95 * 2**32


class _Format(NamedTuple):
    container: str
    subtypes: tuple[str, ...]
    max_channels: int
    max_rate_hz: int = MAX_SAMPLE_RATE


_AIFF = _Format("AIFF", ("PCM_S8", *_WIDE), 64)
_FORMATS = {
    ".wav": _Format("WAV", ("PCM_U8", *_WIDE), 64),
    ".flac": _Format("FLAC", ("PCM_S8", "PCM_16", "PCM_24"), 8, 655_350),
    ".aiff": _AIFF,
    ".aif": _AIFF,
    ".ogg": _Format("OGG", ("VORBIS",), 8, 192_000),
    ".mp3": _Format("MP3", ("MPEG_LAYER_III",), 2),
}


class Encoding(NamedTuple):
    container: str
    subtype: str
    speakers: Speakers = ()
    metadata: Metadata | None = None


def is_video_name(path: Path) -> bool:
    return path.suffix.lower() in VIDEO_CONTAINERS


def has_audio_extension(path: Path) -> bool:
    return path.suffix.lower() in _FORMATS


def check_extension(path: Path, *, or_video: bool = False) -> None:
    endings = [*_FORMATS, *(VIDEO_CONTAINERS if or_video else ())]
    if path.suffix.lower() not in endings:
        raise InputError(f"cannot tell what format to give {path}. End its name in {', '.join(endings)}.")


def choose_encoding(
    path: Path,
    sample_rate: int,
    channels: int,
    frames: int,
    source_subtype: str,
    bit_depth: str | None = None,
    speakers: Speakers = (),
    metadata: Metadata | None = None,
) -> Encoding:
    """The format that the name asks for, at `bit_depth` or else as near the source's depth as it goes."""
    check_extension(path)
    container, subtypes, max_channels, max_rate_hz = _FORMATS[path.suffix.lower()]
    if channels > max_channels:
        raise InputError(
            f"{container} holds {max_channels} channels at most, not {channels}. Write a .wav file."
        )
    if sample_rate > max_rate_hz or (container == "MP3" and sample_rate not in _MP3_RATES_HZ):
        remedy = "Resample it." if sample_rate > MAX_SAMPLE_RATE else "Write a .wav file."
        raise InputError(f"{container} cannot hold audio at a sample rate of {sample_rate} Hz. {remedy}")

    if bit_depth is not None:
        subtype = BIT_DEPTHS.get(str(bit_depth), "")
        if subtype not in subtypes:
            offered = [name for name, each in BIT_DEPTHS.items() if each in subtypes]
            remedy = f"Choose from: {', '.join(offered)}." if offered else "Leave the bit depth out."
            raise InputError(f"{container} has no bit depth {bit_depth}. {remedy}")
    elif source_subtype in subtypes:
        subtype = source_subtype
    elif len(subtypes) == 1 or INTEGER_BITS.get(source_subtype) == 8:
        subtype = subtypes[0]
    else:
        subtype = "PCM_24" if source_subtype in _WIDE else "PCM_16"

    sample_bytes = INTEGER_BITS.get(subtype, 64 if subtype == "DOUBLE" else 32) // 8
    if frames * channels * sample_bytes > _LARGEST_PLAIN_BYTES:
        if container == "AIFF":
            raise InputError(f"{path} would pass 4 GiB, which AIFF cannot hold. Write a .wav or .flac file.")
        container = "RF64" if container == "WAV" else container
    return Encoding(
        "WAVEX" if container == "WAV" and channels > 2 else container, subtype, speakers, metadata
    )
