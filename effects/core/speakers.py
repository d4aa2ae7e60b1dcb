"""Speaker layouts, in the order of WAV files."""

from typing import TypeAlias

import numpy as np

from effects.core.audio import Audio, fit_channels

Speakers: TypeAlias = tuple[str, ...]
"""A name for each channel. Empty when nobody has said what the channels are for."""

LAYOUTS = {
    "stereo": ("FL", "FR"),
    "quad": ("FL", "FR", "BL", "BR"),
    "5.0": ("FL", "FR", "FC", "BL", "BR"),
    "5.1": ("FL", "FR", "FC", "LFE", "BL", "BR"),
    "7.1": ("FL", "FR", "FC", "LFE", "BL", "BR", "SL", "SR"),
}
WAV_ORDER = (
    *("FL", "FR", "FC", "LFE", "BL", "BR", "FLC", "FRC", "BC", "SL", "SR"),
    *("TC", "TFL", "TFC", "TFR", "TBL", "TBC", "TBR"),
)
"""One for each bit of a WAV file's channel mask."""

_HALF_POWER = 0.5**0.5
_TWINS = {"BL": "SL", "BR": "SR", "SL": "BL", "SR": "BR", "FLC": "FL", "FRC": "FR"}
# Where a speaker goes, at half its power, when neither it nor its twin is there.
_FOLDS = {
    **{"FC": ("FL", "FR"), "BC": ("BL", "BR"), "BL": ("FL",), "BR": ("FR",), "SL": ("FL",), "SR": ("FR",)},
    **{"TC": ("FC",), **{name: (name[1:],) for name in WAV_ORDER[-6:]}},
}


def usual_speakers(channels: int) -> Speakers:
    return next((names for names in LAYOUTS.values() if len(names) == channels), ())


def mask_of(speakers: Speakers) -> int:
    return sum(1 << WAV_ORDER.index(name) for name in speakers)


def speakers_in(mask: int, channels: int) -> Speakers:
    """Empty unless the mask names every channel."""
    names = tuple(name for bit, name in enumerate(WAV_ORDER) if mask >> bit & 1)[:channels]
    return names if len(names) == channels else ()


def lfe_channel(channels: int, speakers: Speakers = ()) -> int | None:
    names = speakers or usual_speakers(channels)
    return names.index("LFE") if "LFE" in names else None


def convert_channels(audio: Audio, channels: int, speakers: Speakers = ()) -> Audio:
    """As `fit_channels`, but by the standard fold-down, so that no speaker but the LFE is lost or moved."""
    targets = usual_speakers(max(2, channels))
    if len(audio) <= 2 or not targets or (len(audio) == channels and not speakers):
        return fit_channels(audio, channels)
    weights = [
        [_share(name, target, targets) for name in speakers or _guessed(len(audio))] for target in targets
    ]
    return fit_channels(np.array(weights, np.float32) @ audio, channels)


def _guessed(channels: int) -> Speakers:
    """Pairs, and an odd one out in the middle."""
    pairs = ("FL", "FR", *(("BL", "BR") * (channels // 2 - 1)))
    return usual_speakers(channels) or (*pairs, "FC")[:channels]


def _share(name: str, target: str, targets: Speakers) -> float:
    for same in (name, _TWINS.get(name)):
        if same in targets:
            return float(same == target)
    return _HALF_POWER * sum(_share(each, target, targets) for each in _FOLDS.get(name, ()))
