"""Speaker layouts, in the order of WAV files."""

import numpy as np

from effects.core.audio import Audio, fit_channels

LAYOUTS = {
    "stereo": ("FL", "FR"),
    "quad": ("FL", "FR", "BL", "BR"),
    "5.0": ("FL", "FR", "FC", "BL", "BR"),
    "5.1": ("FL", "FR", "FC", "LFE", "BL", "BR"),
    "7.1": ("FL", "FR", "FC", "LFE", "BL", "BR", "SL", "SR"),
}
_MASK_BITS = {"FL": 0x1, "FR": 0x2, "FC": 0x4, "LFE": 0x8, "BL": 0x10, "BR": 0x20, "SL": 0x200, "SR": 0x400}


def channel_mask(channels: int) -> int:
    """The WAV mask of the layout with that many channels, or 0."""
    names = next((names for names in LAYOUTS.values() if len(names) == channels), ())
    return sum(_MASK_BITS[name] for name in names)


def convert_channels(audio: Audio, channels: int) -> Audio:
    """As `fit_channels`, but to mono or stereo by the standard fold-down, so that no speaker is lost."""
    if len(audio) <= 2 or channels > 2:
        return fit_channels(audio, channels)
    unknown = ("FL", "FR", *(("BL", "BR") * len(audio))[: len(audio) - 2])
    names = next((names for names in LAYOUTS.values() if len(names) == len(audio)), unknown)
    weights = [
        [1 if name == f"F{side}" else 0.5**0.5 * (name[1:] in (side, "C")) for name in names] for side in "LR"
    ]
    return fit_channels(np.array(weights, np.float32) @ audio, channels)
