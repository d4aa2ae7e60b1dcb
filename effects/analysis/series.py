"""Sums, means and paths over features that have a row for each frame or beat."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from effects.core.audio import Audio, Doubles, Integers
from effects.core.kernel import copy, kernel

Floats = NDArray[np.floating[Any]]
TINY = 1e-20
STRETCH = 1024
"""Rows are worked on so many at a time, so that an hour needs no more scratch memory than a song."""


def running_sums(rows: Floats) -> Doubles:
    """Row n is the sum of those before it."""
    sums = np.zeros((len(rows) + 1, *rows.shape[1:]))
    np.cumsum(rows, axis=0, dtype=np.float64, out=sums[1:])
    return sums


def means_between(rows: Floats, starts: Integers, ends: Integers) -> Doubles:
    """Each span is cut to the rows that there are, and holds at least one."""
    starts = np.clip(starts, 0, len(rows) - 1)
    ends = np.clip(ends, starts + 1, len(rows))
    means = np.empty((len(starts), *rows.shape[1:]))
    for first in range(0, len(starts), STRETCH):
        part = slice(first, first + STRETCH)
        offset = starts[part].min()
        sums = running_sums(rows[offset : ends[part].max()])
        means[part] = (
            (sums[ends[part] - offset] - sums[starts[part] - offset]).T / (ends[part] - starts[part])
        ).T
    return means


def moving_mean(rows: Floats, reach: int) -> Doubles:
    """Of each row and `reach` rows on either side."""
    places = np.arange(len(rows))
    return means_between(rows, places - reach, places + reach + 1)


def standardised(cue: Floats, reach: int = 16) -> Doubles:
    """In deviations from the values around. It is clipped, so that no one value can decide."""
    centred = cue - moving_mean(cue, reach)
    variances = (moving_mean(centred**2, reach) + centred.var()) / 2
    return np.asarray(np.clip(centred / np.sqrt(np.abs(variances) + TINY), -2.5, 2.5))


def blurred(values: Floats, deviation: float) -> Doubles:
    """By a Gaussian."""
    reach = round(3 * deviation)
    bell = np.exp(-0.5 * (np.arange(-reach, reach + 1) / deviation) ** 2)
    return np.convolve(values, bell / bell.sum())[reach : reach + len(values)]


def unit_length(rows: Floats) -> Doubles:
    return np.asarray(rows / (np.linalg.norm(rows, axis=-1, keepdims=True) + TINY), np.float64)


def correlations(rows: Floats, templates: Floats) -> Doubles:
    """Pearson's, as (rows, templates)."""
    first, second = (unit_length(part - part.mean(axis=-1, keepdims=True)) for part in (rows, templates))
    return first @ second.T


def novelty(rows: Floats, reach: int) -> Doubles:
    """How far the `reach` rows from each one on differ from as many before it, whatever their level."""
    distances = np.empty(len(rows))
    for first in range(0, len(rows), STRETCH):
        places = np.arange(first, min(first + STRETCH, len(rows)))
        before = unit_length(means_between(rows, places - reach, places))
        after = unit_length(means_between(rows, places, places + reach))
        distances[places] = np.linalg.norm(after - before, axis=1)
    return distances


def runs(values: NDArray[Any]) -> list[tuple[int, int]]:
    """The start and end of each stretch of equal values."""
    starts = [0, *(np.flatnonzero(values[1:] != values[:-1]) + 1).tolist()]
    return list(zip(starts, [*starts[1:], len(values)], strict=True))


def best_path(scores: Floats, costs: Floats, scales: Floats | None = None) -> Integers:
    """Viterbi's: the states with the highest sum of `scores`, (steps, states), less the costs of moving.

    `costs` is (from, to), or one number for any change. `scales` multiplies those into each step.
    """
    steps, states = scores.shape
    costs = costs if costs.ndim else costs * (1 - np.eye(states))
    sources, path = np.zeros((steps, states), np.int16), np.zeros(steps, np.int64)
    _viterbi(
        np.require(scores, np.float32, ("C", "W")),
        np.array(costs.T, np.float64, order="C"),
        np.ones(steps) if scales is None else np.array(scales, np.float64),
        np.zeros((2, states)),
        sources,
        path,
    )
    return path


@kernel
def _viterbi(
    scores: Audio, costs: Doubles, scales: Doubles, totals: Doubles, sources: Any, path: Integers
) -> None:
    """`totals` holds the last step's and this one's, by turns."""
    steps, states = scores.shape
    copy(scores[0], totals[0])
    for step in range(1, steps):
        for state in range(states):
            best = -1e300
            for source in range(states):
                total = totals[(step - 1) % 2, source] - scales[step] * costs[state, source]
                if total > best:
                    best, sources[step, state] = total, source
            totals[step % 2, state] = best + scores[step, state]
    last = totals[(steps - 1) % 2]
    for state in range(states):
        if last[state] > last[path[-1]]:
            path[-1] = state
    for step in range(steps - 1, 0, -1):
        path[step - 1] = sources[step, path[step]]
