"""What was sung in one note: its centre, its vibrato and its steadiness."""

from typing import NamedTuple

import numpy as np

from effects.core.audio import Doubles

_VIBRATO_RATES_HZ = np.arange(3.5, 9, 0.05)
_MIN_VIBRATO_CYCLES = 1.8
_MIN_VIBRATO_CENTS = 10.0
_MIN_VIBRATO_SHARE = 0.5
_VIBRATO_STRETCH_S = 1.2
_OUTLIER_CENTS = 300
_MODE_WIDTH_CENTS = 20.0


class Sung(NamedTuple):
    note: float
    unsteadiness_cents: float
    """The deviation around the centre, with scoops and vibrato left out."""
    vibrato_hz: float | None
    vibrato_cents: float | None
    """To either side of the centre."""


def measure(times_s: Doubles, notes: Doubles) -> Sung:
    """Take the voiced frames of a note, as MIDI note numbers."""
    middle = mode(100 * notes, 100.0)
    near = np.abs(100 * notes - middle) < _OUTLIER_CENTS
    times_s, cents = times_s[near], 100 * notes[near]
    body = slice(len(cents) // 5, len(cents) - len(cents) // 10)  # without the scoop and the fall
    vibrato = _vibrato(times_s[body], cents[body]) or _vibrato(times_s, cents)
    if vibrato:
        # A vibrato dwells at its turns, so its own mode would be one of them.
        cents = _averaged(cents, 1 / (vibrato[0] * float(np.median(np.diff(times_s)))))
        body = slice(len(cents) // 5, len(cents) - len(cents) // 10)
    centre = mode(cents, _MODE_WIDTH_CENTS if vibrato else _width_without_vibrato(cents[body]))
    unsteadiness = 1.4826 * float(np.median(np.abs(cents[body] - centre)))
    return Sung(centre / 100, unsteadiness, *(vibrato or (None, None)))


def mode(values: Doubles, width: float) -> float:
    """The peak of the values' density, smoothed by a Gaussian of that width."""
    tried = values[:: len(values) // 200 + 1, np.newaxis]
    peak = float(tried[np.argmax(np.exp(-0.5 * ((values - tried) / width) ** 2).sum(axis=1)), 0])
    for _ in range(20):
        peak = float(np.average(values, weights=np.exp(-0.5 * ((values - peak) / width) ** 2)))
    return peak


def _width_without_vibrato(cents: Doubles) -> float:
    """A note that wavers too briefly to show a rate gets a wider view, so that it still has one peak."""
    return max(_MODE_WIDTH_CENTS, 1.5 * float(np.median(np.abs(cents - np.median(cents)))))


def _vibrato(times_s: Doubles, cents: Doubles) -> tuple[float, float] | None:
    """Rate and width. A long note is judged in stretches, as no singer keeps the phase for long."""
    count = max(1, round((times_s[-1] - times_s[0]) / _VIBRATO_STRETCH_S))
    fits = [
        fit
        for each in zip(np.array_split(times_s, count), np.array_split(cents, count), strict=True)
        if (fit := _fit_sine(*each))
    ]
    if 2 * len(fits) < count:
        return None
    rate_hz, width_cents = np.median(fits, axis=0).tolist()
    return rate_hz, width_cents


def _fit_sine(times_s: Doubles, cents: Doubles) -> tuple[float, float] | None:
    if len(cents) < 12:
        return None
    time = times_s - times_s.mean()
    phases = 2 * np.pi * _VIBRATO_RATES_HZ[:, np.newaxis] * time
    terms = np.stack(np.broadcast_arrays(np.cos(phases), np.sin(phases), np.ones_like(time), time), axis=-1)
    fitted = np.linalg.solve(terms.mT @ terms + 1e-9 * np.eye(4), terms.mT @ cents[:, np.newaxis])
    errors = np.var((terms @ fitted)[..., 0] - cents, axis=1)
    best = int(np.argmin(errors))
    rate_hz, width_cents = float(_VIBRATO_RATES_HZ[best]), float(np.hypot(*fitted[best, :2, 0]))
    share = 1 - errors[best] / (np.var(cents - np.polyval(np.polyfit(time, cents, 1), time)) + 1e-9)
    enough = rate_hz * (time[-1] - time[0]) >= _MIN_VIBRATO_CYCLES and width_cents >= _MIN_VIBRATO_CENTS
    return (rate_hz, width_cents) if enough and share >= _MIN_VIBRATO_SHARE and best else None


def _averaged(cents: Doubles, period_frames: float) -> Doubles:
    box = np.minimum(1, period_frames - np.arange(int(np.ceil(period_frames))))
    return np.asarray(np.convolve(cents, box / box.sum(), "valid")) if len(cents) >= len(box) else cents
