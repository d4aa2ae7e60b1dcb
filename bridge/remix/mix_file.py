"""Writes the mastered mix in the format asked for, so that it is under its ceiling once decoded."""

from collections.abc import Iterable
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from bridge.files.formats import Encoding, choose_encoding
from bridge.files.growing import GrowingWav
from bridge.files.metadata.model import Metadata
from bridge.files.reader import BLOCK_FRAMES, AudioReader
from bridge.files.source import FileSource
from bridge.files.writer import Writer, writing_audio
from bridge.remix.master import Mastering, encode_under_ceiling, mastered, mastering_for
from bridge.render.render import Rendered
from effects.core.audio import Audio
from effects.core.errors import InputError, match_name
from effects.core.speakers import usual_speakers

MIX_FORMATS = ("wav", "flac", "mp3", "m4a")

_LOSSLESS_SUBTYPES = {"wav": "FLOAT", "flac": "PCM_24"}
_MP3_BIT_RATES_KBPS = (32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320)
_AAC_LEAST_KBPS, _AAC_MOST_KBPS = 32, 512
_AAC_LEAST_KBPS_A_CHANNEL, _AAC_USUAL_KBPS_A_CHANNEL, _AAC_MOST_KBPS_A_CHANNEL = 16, 128, 256
_USUAL_CEILING_DB = -1.0


class MixFormat(NamedTuple):
    """Made by `mix_format`."""

    name: str = "wav"
    bit_rate_kbps: int | None = None
    """None for a lossless format, and for the usual rate: 320 in MP3, and 128 for each channel in M4A."""

    def check(self, sample_rate: int, channels: int) -> None:
        """Refuse a mix that it cannot hold. MP3 and M4A take any sample rate, as they are resampled."""
        if self.name in _LOSSLESS_SUBTYPES:
            choose_encoding(Path(f"mix.{self.name}"), sample_rate, channels, 0, "FLOAT")
        elif self.name == "mp3" and channels > 2:
            raise InputError(
                f"MP3 holds 2 channels at most, not {channels}. Set channels = 2, or choose wav."
            )
        elif self.name == "m4a":
            _check_aac(channels, self.bit_rate_kbps)


def mix_format(name: str = "wav", bit_rate_kbps: int | None = None) -> MixFormat:
    name = match_name(str(name).strip().removeprefix("."), MIX_FORMATS, "format")
    if bit_rate_kbps is None:
        return MixFormat(name)
    if name in _LOSSLESS_SUBTYPES:
        raise InputError(
            f"{name.upper()} is lossless, and has no bit rate. Leave it out, or choose mp3 or m4a."
        )
    if name == "mp3" and bit_rate_kbps not in _MP3_BIT_RATES_KBPS:
        offered = ", ".join(map(str, _MP3_BIT_RATES_KBPS))
        raise InputError(f"MP3 has no bit rate of {bit_rate_kbps!r} kbit/s. Choose from: {offered}.")
    if name == "m4a" and bit_rate_kbps not in range(_AAC_LEAST_KBPS, _AAC_MOST_KBPS + 1):
        raise InputError(
            f"M4A has no bit rate of {bit_rate_kbps!r} kbit/s. "
            f"Choose one from {_AAC_LEAST_KBPS} to {_AAC_MOST_KBPS}."
        )
    return MixFormat(name, int(bit_rate_kbps))


def _check_aac(channels: int, bit_rate_kbps: int | None) -> None:
    if channels > 2 and not usual_speakers(channels):
        raise InputError(
            f"M4A has no speaker layout of {channels} channels. Set channels = 2, or choose wav."
        )
    least = max(_AAC_LEAST_KBPS, _AAC_LEAST_KBPS_A_CHANNEL * channels)
    most = min(_AAC_MOST_KBPS, _AAC_MOST_KBPS_A_CHANNEL * channels)
    if bit_rate_kbps is not None and not least <= bit_rate_kbps <= most:
        layout = "mono" if channels == 1 else f"{channels} channels"
        raise InputError(
            f"M4A in {layout} has no bit rate of {bit_rate_kbps} kbit/s. Choose one from {least} to {most}."
        )


def write_mix(
    unmastered: Path,
    path: Path,
    format: MixFormat,
    target_lufs: float | None,
    ceiling_db: float | None,
    metadata: Metadata,
    warnings: list[str],
) -> Rendered:
    """Master a float WAV file, beside which scratch files are written. All warnings go to `warnings`."""
    with AudioReader(unmastered) as reader:
        format.check(reader.sample_rate, reader.channels)
    if format.name == "wav":
        blocks = mastered(unmastered, target_lufs, ceiling_db, warnings)
        return _reported(_write_lossless(blocks, reader, path, format, metadata), warnings)

    held_db = _USUAL_CEILING_DB if ceiling_db is None else ceiling_db
    if format.name == "flac":
        mastering = mastering_for(unmastered, target_lufs, held_db, warnings)
        writer = _write_lossless(mastering.blocks(unmastered), reader, path, format, metadata)
    else:
        source = _at_lossy_rate(unmastered)
        encode = partial(_write_lossy, source, path, format, metadata)
        mastering, writer = encode_under_ceiling(source, encode, target_lufs, held_db, warnings)
    if ceiling_db is None and (mastering.limiter_ceiling_db is not None or mastering.trim_db < 0):
        warnings.append(
            f"{format.name.upper()} can clip, so the mix was limited to {held_db:g} dBTP. "
            "Lower the tracks, or set true_peak_db under [master]."
        )
    return _reported(writer, warnings)


def _reported(writer: Writer, warnings: list[str]) -> Rendered:
    """Warnings name the file without its folder, which is only a scratch folder."""
    warnings += [warning.replace(str(writer.path), writer.path.name) for warning in writer.warnings()]
    return replace(Rendered.of(writer, []), warnings=[])


def _write_lossless(
    blocks: Iterable[Audio], like: AudioReader, path: Path, format: MixFormat, metadata: Metadata
) -> Writer:
    rate, channels, subtype = like.sample_rate, like.channels, _LOSSLESS_SUBTYPES[format.name]
    named = path.with_suffix(f".{format.name}")
    encoding = choose_encoding(
        named, rate, channels, like.frames, subtype, None, usual_speakers(channels), metadata
    )
    with writing_audio(path, rate, channels, encoding) as writer:
        for block in blocks:
            writer.write(block)
    return writer


def _write_lossy(
    source: Path, path: Path, format: MixFormat, metadata: Metadata, mastering: Mastering
) -> Writer:
    from bridge.files.lossy import writing_lossy  # FFmpeg is slow to load

    with AudioReader(source) as reader:
        rate, channels, duration_s = reader.sample_rate, reader.channels, reader.frames / reader.sample_rate
    usual_kbps = _MP3_BIT_RATES_KBPS[-1] if format.name == "mp3" else _AAC_USUAL_KBPS_A_CHANNEL * channels
    encoding = Encoding(format.name.upper(), "LOSSY", usual_speakers(channels), metadata)
    with writing_lossy(
        path, rate, channels, encoding, format.bit_rate_kbps or usual_kbps, duration_s
    ) as writer:
        for block in mastering.blocks(source):
            writer.write(block)
    return writer


def _at_lossy_rate(unmastered: Path) -> Path:
    """At 44.1 or 48 kHz, which have every bit rate and suit every player.

    Resampling moves the peaks, so it comes before the limiter.
    """
    with AudioReader(unmastered) as reader:
        own_hz, channels = reader.sample_rate, reader.channels
        rate_hz = 44100 if own_hz % 11025 == 0 else 48000
        frames = round(reader.frames * rate_hz / own_hz)
    if rate_hz == own_hz:
        return unmastered
    resampled = unmastered.with_name("resampled.wav")
    with (
        closing(FileSource(unmastered, rate_hz, loop=False)) as source,
        closing(GrowingWav(resampled, rate_hz, channels)) as file,
    ):
        for start in range(0, frames, BLOCK_FRAMES):
            file.write(source.read(min(BLOCK_FRAMES, frames - start)))
    return resampled
