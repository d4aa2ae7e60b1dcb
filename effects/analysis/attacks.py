"""Moves beats from their frames to the very start of each hit, and onto a machine's grid if there is one."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import solveh_banded

from effects.analysis.series import TINY, running_sums
from effects.analysis.spectrograms import Envelope
from effects.core.audio import Audio, Doubles

_SEARCH_S = 0.035
_BEFORE_S, _AFTER_S = 0.012, 0.004
_ATTACK_DOUBT_S, _LEAST_DOUBT_S = 0.04, 0.0005
"""How far off an attack may be that doubles the power, and one that comes out of silence."""
_TRACKER_DOUBT_S = 0.03
_SWAY_S = 0.008
"""How much a player's beat usually differs in length from the one before."""
_CLEAR_DOUBT_S, _SILENT_DOUBT_S = 0.02, 1.0
_NEIGHBOURS = 4
_ON_GRID_S = 0.003
_UNHEARD_S = 0.001
_MOST = 0.7
_DRIFT_S = 0.012
"""A whole song that wanders less than this was played to a click. A part must be exact."""
_FEWEST_ON_GRID = 8


def refined(beats_s: Doubles, envelope: Audio) -> Doubles:
    attacks_s, rises = _attacks(beats_s, envelope)
    doubts_s = _LEAST_DOUBT_S + _ATTACK_DOUBT_S / np.maximum(rises - 1, 0.01)
    played_s = _smoothed(beats_s, attacks_s, doubts_s)
    return np.maximum(_on_grids(played_s, attacks_s, doubts_s), 0)


def _attacks(beats_s: Doubles, envelope: Audio) -> tuple[Doubles, Doubles]:
    """Near each beat, where the power rises most, and by what factor."""
    search, before, after = (round(span_s / Envelope.HOP_S) for span_s in (_SEARCH_S, _BEFORE_S, _AFTER_S))
    offsets = np.arange(-search - before, search + after)
    centres = np.round(beats_s / Envelope.HOP_S).astype(np.int64)
    frames = offsets[:, np.newaxis] + centres
    powers = np.where(frames < 0, 0, envelope.take(frames, mode="clip")).astype(np.float64) ** 2
    sums, places = running_sums(powers), np.arange(before, before + 2 * search)
    earlier = (sums[places] - sums[places - before]) / before
    later = (sums[places + after] - sums[places]) / after
    # The floor keeps a faint sound out of silence from passing for the hit.
    floor = 0.03 * powers.mean(axis=0) + TINY
    rises = (later + floor) / (earlier + floor)
    best, beats = rises.argmax(axis=0), np.arange(len(beats_s))
    # That is up to `after` early for a hit that swells or is short. Its first loud frame is not.
    window = powers[places[best] + np.arange(after)[:, np.newaxis], beats]
    first = (window >= np.sqrt((earlier[best, beats] + floor) * later[best, beats])).argmax(axis=0)
    return (centres + best - search + first + 0.5) * Envelope.HOP_S, rises[best, beats]


def _smoothed(tracked_s: Doubles, attacks_s: Doubles, doubts_s: Doubles) -> Doubles:
    """A sharp hit places its beat. A soft one, or a rest, leaves that to its neighbours.

    It is a weighted spline, fitted again with less heed to stray attacks and less stiffness at real bends.
    """
    lean_s = np.average(attacks_s - tracked_s, weights=doubts_s**-2.0)
    beats_s = prior_s = tracked_s + lean_s
    # In a silence the tracker knows no more than the beats on either side.
    prior_weights = np.where(doubts_s < _SILENT_DOUBT_S, 1, 1e-6) / _TRACKER_DOUBT_S**2
    for _ in range(4):
        weights = 1 / (doubts_s**2 + (attacks_s - beats_s) ** 2 / 10)
        stiffness = 1 / (_SWAY_S**2 + np.diff(beats_s, 2) ** 2 / 4)
        bands = np.zeros((3, len(beats_s)))
        bands[0] = weights + prior_weights + np.convolve(stiffness, (1, 4, 1))
        bands[1, :-1], bands[2, :-2] = np.convolve(stiffness, (-2, -2)), stiffness
        beats_s = solveh_banded(bands, weights * attacks_s + prior_weights * prior_s, lower=True)
    return beats_s


def _running_median(values: Doubles) -> Doubles:
    windows = sliding_window_view(np.pad(values, _NEIGHBOURS, "symmetric"), 2 * _NEIGHBOURS + 1)
    return np.asarray(np.median(windows, axis=1))


def _on_grids(beats_s: Doubles, attacks_s: Doubles, doubts_s: Doubles) -> Doubles:
    """Cuts the song where its tempo bends most, until each part fits a grid or is too short to tell."""
    result_s, parts = beats_s.copy(), [(0, len(beats_s))]
    while parts:
        start, end = parts.pop()
        if np.sum(doubts_s[start:end] < _CLEAR_DOUBT_S) < _FEWEST_ON_GRID:
            continue
        part, drift_s = slice(start, end), _DRIFT_S if end - start == len(beats_s) else _ON_GRID_S
        if (grid_s := _grid(beats_s[part], attacks_s[part], doubts_s[part], drift_s)) is not None:
            # It shares its first beat with the part before, whose last must keep its length.
            step_s = result_s[start] - grid_s[0]
            result_s[start:end] = grid_s + (step_s if start and abs(step_s) < _UNHEARD_S else 0)
        else:
            line_s = np.linspace(beats_s[start], beats_s[end - 1], end - start)
            bend = start + 1 + int(np.abs(beats_s[start:end] - line_s)[1:-1].argmax())
            parts += [(bend, end), (start, bend + 1)]
    return result_s


def _grid(beats_s: Doubles, attacks_s: Doubles, doubts_s: Doubles, drift_s: float) -> Doubles | None:
    """The steady beats that most attacks lie on, if the beats keep to those from start to end."""
    places = np.arange(len(beats_s))
    period_s, first_s = np.polyfit(places, beats_s, 1)
    for _ in range(8):  # least squares, with little heed to what lies off the line
        errors_s = attacks_s - first_s - period_s * places
        weights = 1 / (np.hypot(doubts_s, _ON_GRID_S) * (1 + (errors_s / _ON_GRID_S) ** 2))
        period_s, first_s = np.polyfit(places, attacks_s, 1, w=weights)
    grid_s, is_clear = first_s + period_s * places, doubts_s < _CLEAR_DOUBT_S
    fits = (
        np.mean((np.abs(attacks_s - grid_s) < _ON_GRID_S + doubts_s)[is_clear]) > _MOST
        and np.abs(_running_median((beats_s - grid_s)[is_clear])).max() < drift_s
        and np.abs(beats_s - grid_s).max() < 4 * drift_s
    )
    if not fits:
        return None
    # Machines are mostly set to whole numbers. Take that if it hardly moves a beat.
    whole_s, middle = 60 / round(60 / period_s), places.mean()
    if abs(whole_s - period_s) * middle < _UNHEARD_S:
        period_s, first_s = whole_s, first_s + (period_s - whole_s) * middle
    return np.asarray(first_s + period_s * places)
