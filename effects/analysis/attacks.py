"""Moves beats from their frames to the very start of each hit, and onto a machine's grid if there is one."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from effects.analysis.series import TINY, running_sums
from effects.analysis.spectrograms import Envelope
from effects.core.audio import Doubles

_SEARCH_S = 0.035
_BEFORE_S, _AFTER_S = 0.012, 0.004
_CLEAR_RISE = 2.0
"""In power, from before an attack to after it."""
_NEIGHBOURS = 4
_STRAY_S = 0.025
"""An attack so far from where its neighbours put the beat is another note's."""
_ON_GRID_S = 0.003
_UNHEARD_S = 0.0005
_FEWEST_ON_GRID = 8


def refined(beats_s: Doubles, envelope: Envelope) -> Doubles:
    attacks_s, is_clear = _attacks(beats_s, envelope)
    if is_clear.sum() < 2:
        return _smoothed(beats_s)
    # A beat with no attack of its own, as in a rest, leans as its neighbours do.
    smooth_s, places = _smoothed(beats_s), np.arange(len(beats_s))
    leans_s = _running_median((attacks_s - smooth_s)[is_clear])
    expected_s = smooth_s + np.interp(places, places[is_clear], leans_s)
    is_clear &= np.abs(attacks_s - expected_s) < _STRAY_S
    return np.maximum(_on_grids(np.where(is_clear, attacks_s, expected_s), is_clear), 0)


def _attacks(beats_s: Doubles, envelope: Envelope) -> tuple[Doubles, NDArray[np.bool_]]:
    """Near each beat, where the level rises most, and whether it rises clearly."""
    search, before, after = (round(span_s / Envelope.HOP_S) for span_s in (_SEARCH_S, _BEFORE_S, _AFTER_S))
    padding = np.zeros(4 * search, np.float32)
    levels = np.concatenate([padding, *envelope.rows, padding])
    offsets = np.arange(-search - before, search + after)
    centres = np.round(beats_s / Envelope.HOP_S).astype(np.int64)
    powers = levels[len(padding) + offsets[:, np.newaxis] + centres].astype(np.float64) ** 2
    sums, places = running_sums(powers), np.arange(before, before + 2 * search)
    earlier, later = (
        (sums[places] - sums[places - before]) / before,
        (sums[places + after] - sums[places]) / after,
    )
    # The floor keeps a faint sound out of silence from passing for the hit.
    floor = 0.1 * powers.mean(axis=0) + TINY
    rises = (later + floor) / (earlier + floor)
    best, beats = rises.argmax(axis=0), np.arange(len(beats_s))
    # That is up to `after` early for a hit that swells or is short. Its first loud frame is not.
    window = powers[places[best] + np.arange(after)[:, np.newaxis], beats]
    first = (window >= np.sqrt((earlier[best, beats] + floor) * later[best, beats])).argmax(axis=0)
    return (centres + best - search + first + 0.5) * Envelope.HOP_S, rises[best, beats] > _CLEAR_RISE


def _smoothed(beats_s: Doubles) -> Doubles:
    """Without the frames' coarseness, and with any change of tempo left where it is."""
    bends_s = np.clip(np.diff(beats_s, 2) / 3, -0.008, 0.008)
    return beats_s + np.pad(bends_s, 1)


def _running_median(values: Doubles) -> Doubles:
    windows = sliding_window_view(np.pad(values, _NEIGHBOURS, "symmetric"), 2 * _NEIGHBOURS + 1)
    return np.asarray(np.median(windows, axis=1))


def _on_grids(beats_s: Doubles, is_clear: NDArray[np.bool_]) -> Doubles:
    """Cuts the song where its tempo bends most, until each part fits a grid or is too short to tell."""
    result_s, parts = beats_s.copy(), [(0, len(beats_s))]
    while parts:
        start, end = parts.pop()
        if is_clear[start:end].sum() < _FEWEST_ON_GRID:
            continue
        if (grid_s := _grid(beats_s[start:end], is_clear[start:end])) is not None:
            # It shares its first beat with the part before, whose last must keep its length.
            step_s = result_s[start] - grid_s[0]
            result_s[start:end] = grid_s + (step_s if start and abs(step_s) < _UNHEARD_S else 0)
        else:
            line_s = np.linspace(beats_s[start], beats_s[end - 1], end - start)
            bend = start + 1 + int(np.abs(beats_s[start:end] - line_s)[1:-1].argmax())
            parts += [(bend, end), (start, bend + 1)]
    return result_s


def _grid(beats_s: Doubles, is_clear: NDArray[np.bool_]) -> Doubles | None:
    """The steady beats that most attacks lie on, if those do from start to end."""
    places = np.arange(len(beats_s))
    counts, attacks_s = places[is_clear], beats_s[is_clear]
    weights = np.ones(len(counts))
    for _ in range(8):  # least squares, with ever less heed to what lies off the line
        period_s, first_s = np.polyfit(counts, attacks_s, 1, w=weights)
        errors_s = attacks_s - first_s - period_s * counts
        weights = 1 / (1 + (errors_s / _ON_GRID_S) ** 2)
    fits = (
        np.percentile(np.abs(errors_s), 70) < _ON_GRID_S
        and np.abs(_running_median(errors_s)).max() < 2 * _ON_GRID_S
        and np.abs(beats_s - first_s - period_s * places).max() < 2 * _SEARCH_S
    )
    if not fits:
        return None
    # Machines are mostly set to whole numbers. Take that if it hardly moves a beat.
    whole_s, middle = 60 / round(60 / period_s), places.mean()
    if abs(whole_s - period_s) * middle < _UNHEARD_S:
        period_s, first_s = whole_s, first_s + (period_s - whole_s) * middle
    return np.asarray(first_s + period_s * places)
