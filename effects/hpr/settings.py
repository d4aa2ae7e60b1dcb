"""The parameters of the separator, shared by every effect that has one."""

from effects.core.faceplate import Faceplate
from effects.core.parameters import Choice, Number, Parameterised, Switch

METHODS = ("tensor", "tensor-classic", "median")


class SeparatorSettings(Parameterised):
    method = Choice("tensor", METHODS, "How the sound is separated", live=False)
    low_latency = Switch(False, "Under 35 ms of latency, for a rougher separation", live=False)
    harmonic_max_hz_per_s = Number(
        10000, 0, 1e6, "tensor-classic: a line that moves no faster is harmonic", live=False
    )
    percussive_min_hz_per_s = Number(
        10000, 0, 1e6, "tensor-classic: a line that moves faster is percussive", live=False
    )
    min_anisotropy = Number(0.2, 0, 1, "tensor-classic: a line less clear is residual", live=False)
    min_energy = Number(20, 0, 1000, "tensor-classic: a line with less contrast is residual", live=False)
    separation_factor = Number(2, 1, 10, "median: the lead that keeps a bin out of the residual", live=False)


def faceplate_with(*main: str) -> Faceplate:
    """For an effect that has these settings."""
    classic = ("harmonic_max_hz_per_s", "percussive_min_hz_per_s", "min_anisotropy", "min_energy")
    return Faceplate(
        main,
        {"Separation": [each for each in SeparatorSettings.parameters() if each not in main]},
        {
            **dict.fromkeys(classic, ("method", ("tensor-classic",))),
            "separation_factor": ("method", ("median",)),
        },
    )
