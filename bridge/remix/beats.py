"""From the beats that were found in a song to the times that are pinned to the grid."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from effects.core.audio import Doubles

_FEWEST_BEATS = 4
_JITTER_S = 0.010
"""How far a found beat usually lies from the true one."""
_SWAY_S = 0.006
"""How much a player's beat usually differs in length from the one before."""
_STRAY_S = 0.03
_MOST_STRAYS = 0.15
_DRIFT_S = 0.012
"""A song that wanders less than this from a straight line is taken to be on a machine's grid."""
_NEIGHBOURS = 7
_ROUNDS = 6


def steadied(beats_s: Doubles) -> Doubles:
    """One time for each beat, rising: evenly spaced for a machine, else a curve that follows the player."""
    if len(beats_s) < _FEWEST_BEATS:
        return beats_s.copy()
    line_s = _line(beats_s)
    if _is_jitter(beats_s - line_s):
        return line_s
    curve_s = _curve(beats_s)
    return curve_s if np.diff(curve_s).min() > 0 else beats_s.copy()


def _line(beats_s: Doubles) -> Doubles:
    """Least squares, with little heed to what lies off the line."""
    places, half = np.arange(len(beats_s)), len(beats_s) // 2
    period_s = np.median(beats_s[half:] - beats_s[:-half]) / half
    line_s = period_s * places + np.median(beats_s - period_s * places)
    for _ in range(_ROUNDS):
        errors_s = beats_s - line_s
        # It shrinks to nothing if most beats are exact, so that strays do not bend the tempo at all.
        stray_s = 6 * np.median(np.abs(errors_s)) + 1e-9
        period_s, first_s = np.polyfit(places, beats_s, 1, w=1 / (1 + (errors_s / stray_s) ** 2))
        line_s = first_s + period_s * places
    return np.asarray(line_s)


def _is_jitter(errors_s: Doubles) -> bool:
    """Jitter and strays come and go, while a drift keeps many beats in a row to one side."""
    around_s = sliding_window_view(np.pad(errors_s, _NEIGHBOURS, "reflect"), 2 * _NEIGHBOURS + 1)
    drift_s = np.abs(np.median(around_s, axis=1)).max()
    jitter_s = np.median(np.abs(np.diff(errors_s)))
    # A ritardando in the last bar is too short to move that median.
    ends_s = max(np.abs(errors_s[:3]).min(), np.abs(errors_s[-3:]).min())
    return bool(
        drift_s < max(_DRIFT_S, 1.5 * jitter_s)
        and np.mean(np.abs(errors_s) > _STRAY_S) <= _MOST_STRAYS
        and ends_s < _STRAY_S
    )


def _curve(beats_s: Doubles) -> Doubles:
    """A smoothing spline, fitted again with less heed to strays and less stiffness at real bends."""
    weights, stiffness = np.full(len(beats_s), _JITTER_S**-2), np.full(len(beats_s) - 2, _SWAY_S**-2)
    curve_s = beats_s
    for _ in range(_ROUNDS):
        curve_s = _spline(beats_s, weights, stiffness)
        weights = 1 / (_JITTER_S**2 + (beats_s - curve_s) ** 2 / 4)
        stiffness = 1 / (_SWAY_S**2 + np.diff(curve_s, 2) ** 2 / 4)
    return curve_s


def _spline(values: Doubles, weights: Doubles, stiffness: Doubles) -> Doubles:
    """Minimises the weighted squares of the errors and of the second differences.

    Its equations have five diagonals, so Gaussian elimination takes linear time. Two spare rows spare it
    any special case at the end.
    """
    count, spare = len(values), [0.0, 0.0]
    diagonal = (weights + np.convolve(stiffness, (1, 4, 1))).tolist() + spare
    near = np.convolve(stiffness, (-2, -2)).tolist() + spare
    far = stiffness.tolist() + spare
    result = (weights * values).tolist() + spare
    for row in range(count):
        to_next, to_second = near[row] / diagonal[row], far[row] / diagonal[row]
        diagonal[row + 1] -= to_next * near[row]
        near[row + 1] -= to_next * far[row]
        diagonal[row + 2] -= to_second * far[row]
        result[row + 1] -= to_next * result[row]
        result[row + 2] -= to_second * result[row]
    for row in reversed(range(count)):
        result[row] = (result[row] - near[row] * result[row + 1] - far[row] * result[row + 2]) / diagonal[row]
    return np.array(result[:count])
