"""crema's forward pass: two convolutions, two bidirectional GRUs, and four outputs."""

from typing import NamedTuple

import numpy as np

from effects.analysis.crema.weights import Gru, Layer, Norm, Weights
from effects.core.audio import Audio


class Probabilities(NamedTuple):
    tags: Audio
    pitches: Audio
    roots: Audio
    basses: Audio


def predict(weights: Weights, features_db: Audio) -> Probabilities:
    """`features_db` is (2, frames, 216). Each result has a row for each frame."""
    flow = _normalised(features_db.T, weights.input_norm).T
    flow = _normalised(_relu(_convolved(flow, weights.patch)), weights.patch_norm)
    flow = _normalised(_relu(_dense(flow, weights.column)), weights.column_norm)
    flow = _normalised(_both_ways(flow, weights.first_gru), weights.gru_norm)
    flow = _both_ways(flow, weights.second_gru)
    pitches = _sigmoid(_dense(flow, weights.pitch))
    roots = _softmax(_dense(flow, weights.root))
    basses = _softmax(_dense(flow, weights.bass))
    joined = _normalised(np.hstack((flow, pitches, roots, basses)), weights.joined_norm)
    return Probabilities(_softmax(_dense(joined, weights.tag)), pitches, roots, basses)


def _convolved(images: Audio, layer: Layer) -> Audio:
    """From (channels, frames, bins) to (frames, bins), with zeros beyond the edges."""
    _, frames, bins = images.shape
    reach = len(layer.kernel) // 2
    padded = np.pad(images, ((0, 0), (reach, reach), (reach, reach)))
    total = np.full((frames, bins), layer.bias[0])
    for (row, column, channel), weight in np.ndenumerate(layer.kernel[..., 0]):
        total += weight * padded[channel, row : row + frames, column : column + bins]
    return total


def _both_ways(inputs: Audio, gru: Gru) -> Audio:
    """The two directions step together, as numpy's calls cost more than their arithmetic."""
    units = gru.recurrent_kernel.shape[1]
    drives = np.stack((inputs, inputs[::-1])) @ gru.kernel + gru.bias
    drives = drives.transpose(1, 0, 2)[:, :, np.newaxis]  # (frames, directions, 1, columns)
    # A gate is Keras's hard sigmoid, 0.2 x + 0.5 held between 0 and 1. All but the holding is done here.
    gate_drives, gate_kernel = 0.2 * drives[..., :-units] + 0.5, 0.2 * gru.recurrent_kernel[..., :-units]
    candidate_drives, candidate_kernel = drives[..., -units:], gru.recurrent_kernel[..., -units:].copy()
    states = np.empty((len(inputs), 2, 1, units), np.float32)
    state = np.zeros((2, 1, units), np.float32)
    for frame in range(len(inputs)):
        gates = np.minimum(np.maximum(gate_drives[frame] + state @ gate_kernel, 0), 1)
        update, reset = gates[..., :units], gates[..., units:]
        candidate = np.tanh(candidate_drives[frame] + (reset * state) @ candidate_kernel)
        states[frame] = state = candidate + update * (state - candidate)
    return np.hstack((states[:, 0, 0], states[::-1, 1, 0]))


def _normalised(values: Audio, norm: Norm) -> Audio:
    return values * norm.scale + norm.shift


def _dense(values: Audio, layer: Layer) -> Audio:
    return values @ layer.kernel + layer.bias


def _relu(values: Audio) -> Audio:
    return np.maximum(values, 0)


def _sigmoid(values: Audio) -> Audio:
    return 0.5 + 0.5 * np.tanh(0.5 * values)  # this form cannot overflow


def _softmax(values: Audio) -> Audio:
    powers = np.exp(values - values.max(axis=1, keepdims=True))
    shares: Audio = powers / powers.sum(axis=1, keepdims=True)
    return shares
