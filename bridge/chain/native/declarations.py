"""Parameter declarations for pedalboard's built-in effects, which publish no ranges of their own."""

from typing import Any

import numpy as np
import pedalboard

from effects.core.parameters import Choice, Number, Parameter, Switch
from effects.core.traits import Traits

LONGEST_DELAY_S = 30
_QUALITIES = tuple(pedalboard.Resample.Quality.__members__)
_MIX = "From dry at 0 to wet at 1"


def _level(
    default: float, help: str, low: float = -100, high: float = 24, *, musical: tuple[float, float]
) -> Number:
    return Number(default, low, high, help, musical=musical)


def _frequency(default: float, help: str = "The corner frequency") -> Number:
    return Number(default, 10, 24000, help, log=True, musical=(20, 20000))


def _share(default: float, help: str, musical: tuple[float, float] | None = None) -> Number:
    return Number(default, 0, 1, help, musical=musical)


def _release() -> Number:
    return Number(100, 0, 5000, "How fast the effect lets go", musical=(10, 1000))


def _dynamics(threshold_db: float, ratio: float, lowest_db: float) -> dict[str, Parameter[Any]]:
    return {
        "threshold_db": _level(threshold_db, "The level at which it acts", low=-120, musical=(lowest_db, 0)),
        "ratio": Number(ratio, 1, 100, "How strongly it acts", log=True, musical=(1, 20)),
        "attack_ms": Number(1, 0, 1000, "How fast it takes hold", musical=(0, 100)),
        "release_ms": _release(),
    }


def _equaliser() -> dict[str, Parameter[Any]]:
    return {
        "cutoff_frequency_hz": _frequency(440, "The corner or centre frequency"),
        "gain_db": _level(0, "The boost or cut", -48, 48, musical=(-12, 12)),
        "q": Number(0.70710677, 0.05, 50, "The sharpness", log=True, musical=(0.3, 4)),
    }


def _modulation(depth: float) -> dict[str, Parameter[Any]]:
    return {
        "rate_hz": Number(1, 0, 100, "The speed of the sweep", musical=(0, 10)),
        "depth": _share(depth, "The width of the sweep"),
        "feedback": Number(0, -1, 1, "The share fed back", musical=(-0.7, 0.7)),
        "mix": _share(0.5, _MIX),
    }


_BUILT_IN: dict[str, tuple[str, dict[str, Parameter[Any]]]] = {
    "Bitcrush": ("Coarsens the samples", {"bit_depth": Number(8, 0, 32, "Bits a sample", musical=(3, 16))}),
    "BrickwallLimiter": (
        "Keeps peaks under a ceiling, looking ahead",
        {
            "ceiling_db": _level(-1, "The highest peak", -60, musical=(-24, 0)),
            "release_ms": Number(100, 0.01, 5000, "How fast it lets go", log=True, musical=(10, 1000)),
            "lookahead_ms": Number(5, 0.01, 100, "How far it looks ahead", live=False),
            "true_peak": Switch(False, "Limits peaks between samples too", live=False),
        },
    ),
    "Chorus": (
        "Adds a wavering copy",
        {**_modulation(0.25), "centre_delay_ms": Number(7, 0, 100, "The copy's mean delay", musical=(1, 30))},
    ),
    "Clipping": ("Cuts peaks off", {"threshold_db": _level(-6, "The level of the cut", musical=(-36, 0))}),
    "Compressor": ("Turns loud sound down", _dynamics(0, 1, -50)),
    "Convolution": ("Applies the impulse response in impulse_response_filename", {"mix": _share(1, _MIX)}),
    "Delay": (
        "Echoes",
        {
            "delay_seconds": Number(0.5, 0, LONGEST_DELAY_S, "The time between echoes", musical=(0.01, 2)),
            "feedback": _share(0, "The share fed back", musical=(0, 0.85)),
            "mix": _share(0.5, _MIX),
        },
    ),
    "Distortion": (
        "Saturates",
        {"drive_db": _level(25, "The gain into the curve", -60, 100, musical=(0, 30))},
    ),
    "Gain": ("Changes the level", {"gain_db": _level(1, "The change", -120, 60, musical=(-36, 12))}),
    "GSMFullRateCompressor": (
        "Sounds like a 2G phone call",
        {"quality": Choice("WindowedSinc8", _QUALITIES, "The resampler", live=False)},
    ),
    "HighpassFilter": ("Rolls off lows at 6 dB an octave", {"cutoff_frequency_hz": _frequency(50)}),
    "HighShelfFilter": ("Boosts or cuts highs", _equaliser()),
    "Invert": ("Flips the polarity", {}),
    "LadderFilter": (
        "Filters like an analogue synthesiser",
        {
            "mode": Choice(
                "LPF12", tuple(pedalboard.LadderFilter.Mode.__members__), "Type and slope", live=False
            ),
            "cutoff_hz": _frequency(200),
            "resonance": _share(0, "The peak at the corner", musical=(0, 0.9)),
            "drive": Number(1, 1, 100, "The saturation", log=True, musical=(1, 10)),
        },
    ),
    "Limiter": (
        "Compresses hard and raises the level",
        {
            "threshold_db": _level(-10, "The level at which it acts", musical=(-18, 0)),
            "release_ms": _release(),
        },
    ),
    "LowpassFilter": ("Rolls off highs at 6 dB an octave", {"cutoff_frequency_hz": _frequency(50)}),
    "LowShelfFilter": ("Boosts or cuts lows", _equaliser()),
    "MP3Compressor": (
        "Adds MP3 artefacts, up to 48 kHz and two channels",
        {"vbr_quality": Number(2, 0, 9.99, "Lower is better", live=False)},
    ),
    "NoiseGate": ("Turns quiet sound down", _dynamics(-100, 10, -80)),
    "PeakFilter": ("Boosts or cuts a band", _equaliser()),
    "Phaser": (
        "Sweeps notches through the sound",
        {**_modulation(0.5), "centre_frequency_hz": _frequency(1300, "The middle of the sweep")},
    ),
    "PitchShift": ("Transposes", {"semitones": Number(0, -36, 36, "The interval", musical=(-12, 12))}),
    "Resample": (
        "Passes the sound through a lower sample rate",
        {
            "target_sample_rate": Number(8000, 100, 384000, "That rate, in Hz", live=False),
            "quality": Choice("WindowedSinc32", _QUALITIES, "The resampler", live=False),
        },
    ),
    "Reverb": (
        "Puts mono or stereo sound in a room",
        {
            "room_size": _share(0.5, "The length of the tail"),
            "damping": _share(0.5, "How fast highs die away"),
            "wet_level": _share(0.33, "The level of the room", musical=(0, 0.5)),
            "dry_level": _share(0.4, "The level of the input; 0.5 keeps it", musical=(0, 0.5)),
            "width": _share(1, "The stereo width"),
            "freeze_mode": _share(0, "From 0.5 up, the tail never fades"),
        },
    ),
}

# These move smoothly by themselves, and each step of a ramp would start that anew.
_SELF_SMOOTHED = {
    "Chorus": ("rate_hz", "depth", "feedback", "mix"),
    "Convolution": ("mix",),
    "LadderFilter": ("cutoff_hz", "resonance"),
    "Phaser": ("rate_hz", "depth", "feedback", "mix"),
    "Reverb": tuple(_BUILT_IN["Reverb"][1]),
}

for _, _parameters in _BUILT_IN.values():
    for _name, _parameter in _parameters.items():
        _parameter.name = _name

BUILT_IN_CLASSES: dict[str, Any] = {name: getattr(pedalboard, name) for name in _BUILT_IN}


def built_in_name(plugin_class: type) -> str | None:
    """The name of the pedalboard effect that this class is or extends."""
    return next((name for name, each in BUILT_IN_CLASSES.items() if issubclass(plugin_class, each)), None)


def native_summary(name: str) -> str:
    return _BUILT_IN[name][0]


def native_parameters(plugin_class: type) -> dict[str, Parameter[Any]]:
    name = built_in_name(plugin_class)
    return _BUILT_IN[name][1] if name else {}


def native_traits(plugin_class: type) -> Traits:
    return Traits(gate_parameter="threshold_db") if built_in_name(plugin_class) == "NoiseGate" else Traits()


def is_stable(plugin_class: type) -> bool:
    """Whether it is one of pedalboard's that has no `feedback`, and so cannot run away."""
    return built_in_name(plugin_class) is not None and "feedback" not in native_parameters(plugin_class)


def self_oscillates(plugin: Any) -> bool:
    """Whether it is a sweep that is fed back whole. A delay that is, is only a looper."""
    return isinstance(plugin, pedalboard.Phaser | pedalboard.Chorus) and abs(plugin.feedback) > 0.99


def parameters_to_ramp(plugin_class: type) -> list[str]:
    """The live parameters that would jump to a new value."""
    smoothed = _SELF_SMOOTHED.get(built_in_name(plugin_class) or "", ())
    numbers = (each for each in native_parameters(plugin_class).values() if isinstance(each, Number))
    return [each.name for each in numbers if each.live and each.name not in smoothed]


def read_native(plugin: Any, name: str) -> Any:
    """The value as its declaration spells it."""
    value = getattr(plugin, name)
    if isinstance(value, float):
        return float(str(np.float32(value)))  # the shortest decimal of what pedalboard stores
    return getattr(value, "name", value)


def write_native(plugin: Any, name: str, value: Any) -> None:
    """Set a checked value."""
    if isinstance(value, str):
        value = type(getattr(plugin, name)).__members__[value]
    setattr(plugin, name, value)
