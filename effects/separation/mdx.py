"""MDX-Net models, as Ultimate Vocal Remover has them: one stem's spectrum from the mix's."""

import hashlib
import json
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from effects.core.audio import Audio
from effects.core.errors import InputError
from effects.separation.model import ACCOMPANIMENT, VOCALS, Model
from effects.separation.network import Network, Shape
from effects.separation.spectra import HOP_FRAMES, as_planes, audio_of, from_planes, spectra_of

_HASHED_BYTES = 10_240_000
_SILENCED_BINS = 3


class Facts(NamedTuple):
    """What the file does not hold."""

    fft_frames: int
    gain: float
    stem: str


# By name: the MD5 of the file's end, its bins, and the facts.
_KNOWN = {
    "UVR-MDX-NET-Voc_FT": ("77d07b2667ddf05b9e3175941b4454a0", 3072, Facts(7680, 1.021, VOCALS)),
    "Kim_Vocal_2": ("970b3f9492014d18fefeedfe4773cb42", 3072, Facts(7680, 1.009, VOCALS)),
    "UVR-MDX-NET-Inst_HQ_3": ("55657dd70583b0fedfba5f67df11d711", 3072, Facts(6144, 1.022, ACCOMPANIMENT)),
    "UVR_MDXNET_KARA_2": ("1d64a6d2c30f709b8c9b4ce1366d96ee", 2048, Facts(5120, 1.065, ACCOMPANIMENT)),
}


def mdx_model(path: Path, shape: Shape) -> Model:
    _, _, bins, hops = shape
    facts = _facts_of(path, bins)
    if (
        not max(2 * HOP_FRAMES, 2 * (bins - 1)) <= facts.fft_frames <= (hops - 1) * HOP_FRAMES
        or facts.fft_frames % 2
    ):
        raise InputError(
            f"{path} has {bins} bins, which an FFT of {facts.fft_frames} does not suit. Correct it."
        )
    stems = (
        (VOCALS, ACCOMPANIMENT) if facts.stem in (VOCALS, ACCOMPANIMENT) else (facts.stem, f"no-{facts.stem}")
    )
    return Model(
        name=path.name,
        file=path,
        stems=stems,
        separate=partial(_separate, facts, bins),
        chunk_frames=(hops - 1) * HOP_FRAMES,
    )


def _separate(facts: Facts, bins: int, network: Network, chunk: Audio, _: Sequence[str]) -> Audio:
    planes = as_planes(spectra_of(chunk, facts.fft_frames)[..., :bins])
    planes[:, :, :_SILENCED_BINS] = 0
    stem = np.float32(facts.gain) * audio_of(from_planes(network.run(planes)[0][0]), facts.fft_frames)
    return (chunk - stem if facts.stem == ACCOMPANIMENT else stem)[np.newaxis]


def _facts_of(path: Path, bins: int) -> Facts:
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - _HASHED_BYTES))
        digest = hashlib.md5(file.read(), usedforsecurity=False).hexdigest()
    for source, entry in _descriptions(path, digest):
        try:
            stem = re.sub(r"\W+", "-", entry["primary_stem"].lower()).strip("-") or "stem"
            gain = float(entry.get("compensate", 1))
            return Facts(
                int(entry["mdx_n_fft_scale_set"]), gain, ACCOMPANIMENT if stem == "instrumental" else stem
            )
        except (KeyError, TypeError, ValueError, AttributeError, OverflowError):
            raise InputError(f"{source} does not describe the model. {_how_to_describe(path)}") from None
    by_digest = (facts for known, _, facts in _KNOWN.values() if known == digest)
    by_name = (
        facts for name, (_, its_bins, facts) in _KNOWN.items() if (name, its_bins) == (path.stem, bins)
    )
    if facts := next(by_digest, None) or next(by_name, None):
        return facts
    raise InputError(f"{path} is an MDX-Net whose FFT size is not known. {_how_to_describe(path)}")


def _descriptions(path: Path, digest: str) -> Iterator[tuple[Path, Any]]:
    """One beside the model, and then those of Ultimate Vocal Remover, if the model is in its folder."""
    for source in (path.with_suffix(".json"), path.parent / "model_data" / f"{digest}.json"):
        if source.is_file():
            entry = None
            with suppress(ValueError):
                entry = json.loads(source.read_bytes())
            yield source, entry
    with suppress(OSError, ValueError, KeyError, TypeError):
        source = path.parent / "model_data" / "model_data.json"
        yield source, json.loads(source.read_bytes())[digest]


def _how_to_describe(path: Path) -> str:
    example = '{"mdx_n_fft_scale_set": 6144, "primary_stem": "Vocals", "compensate": 1.035}'
    return f"Put its settings from UVR into {path.with_suffix('.json').name}, as in {example}."
