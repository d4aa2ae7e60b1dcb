"""crema's forward pass: two convolutions, two bidirectional GRUs, and four outputs.

Each layer works a stretch at a time, so that only its result grows with the song. The GRUs remember for
minutes, so they carry their state across, and the result is that of one pass over the whole song.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from effects.analysis.crema.weights import Gru, Layer, Norm, Weights
from effects.core.audio import Audio

_STRETCH_FRAMES = 512


class Probabilities(NamedTuple):
    tags: Audio
    pitches: Audio
    roots: Audio
    basses: Audio


def encode(weights: Weights, features_db: Callable[[slice], Audio], frames: int) -> Audio:
    """The convolutions, which give (frames, 72). `features_db` gives a stretch as (2, frames, 216)."""
    reach = len(weights.patch.kernel) // 2
    encoded = np.empty((frames, len(weights.column.bias)), np.float32)
    for stretch in _stretches(frames):
        before = min(reach, stretch.start)
        flow = features_db(slice(stretch.start - before, stretch.stop + reach))
        flow = _convolved(_normalised(flow.T, weights.input_norm).T, weights.patch)
        flow = _normalised(_relu(flow[before : before + _STRETCH_FRAMES]), weights.patch_norm)
        encoded[stretch] = _relu(_dense(flow, weights.column))
    return encoded


def predict(weights: Weights, encoded: Audio) -> Probabilities:
    """The rest of the network. Each result has a row for each frame."""
    flow = _both_ways(encoded, weights.column_norm, weights.first_gru)
    flow = _both_ways(flow, weights.gru_norm, weights.second_gru)
    layers = (weights.tag, weights.pitch, weights.root, weights.bass)
    outputs = Probabilities(*(np.empty((len(flow), len(layer.bias)), np.float32) for layer in layers))
    for stretch in _stretches(len(flow)):
        for output, probabilities in zip(outputs, _classified(flow[stretch], weights), strict=True):
            output[stretch] = probabilities
    return outputs


def _stretches(frames: int) -> Iterator[slice]:
    return (slice(start, start + _STRETCH_FRAMES) for start in range(0, frames, _STRETCH_FRAMES))


def _classified(flow: Audio, weights: Weights) -> Probabilities:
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


def _both_ways(inputs: Audio, norm: Norm, gru: Gru) -> Audio:
    """The two directions step together, as numpy's calls cost more than their arithmetic."""
    units = gru.recurrent_kernel.shape[1]
    outputs = np.empty((len(inputs), 2 * units), np.float32)
    forward, backward = outputs[:, :units], outputs[::-1, units:]
    state = np.zeros((2, 1, units), np.float32)
    for stretch in _stretches(len(inputs)):
        states = _states(_normalised(np.stack((inputs[stretch], inputs[::-1][stretch])), norm), state, gru)
        forward[stretch], backward[stretch], state = states[:, 0, 0], states[:, 1, 0], states[-1]
    return outputs


def _states(inputs: Audio, state: Audio, gru: Gru) -> Audio:
    """From (directions, frames, inputs), the state after each frame: (frames, directions, 1, units)."""
    units = state.shape[-1]
    drives = (inputs @ gru.kernel + gru.bias).transpose(1, 0, 2)[:, :, np.newaxis]
    # A gate is Keras's hard sigmoid, 0.2 x + 0.5 held between 0 and 1. All but the holding is done here.
    gate_drives, gate_kernel = 0.2 * drives[..., :-units] + 0.5, 0.2 * gru.recurrent_kernel[..., :-units]
    candidate_drives, candidate_kernel = drives[..., -units:], gru.recurrent_kernel[..., -units:].copy()
    states = np.empty((len(drives), *state.shape), np.float32)
    for frame in range(len(drives)):
        gates = np.minimum(np.maximum(gate_drives[frame] + state @ gate_kernel, 0), 1)
        update, reset = gates[..., :units], gates[..., units:]
        candidate = np.tanh(candidate_drives[frame] + (reset * state) @ candidate_kernel)
        states[frame] = state = candidate + update * (state - candidate)
    return states


def _normalised(values: Audio, norm: Norm) -> Audio:
    return values * norm.scale + norm.shift


def _dense(values: Audio, layer: Layer) -> Audio:
    return values @ layer.kernel + layer.bias


def _relu(values: Audio) -> Audio:
    return np.maximum(values, 0)


def _sigmoid(values: Audio) -> Audio:
    return np.asarray(0.5 + 0.5 * np.tanh(0.5 * values), np.float32)  # this form cannot overflow


def _softmax(values: Audio) -> Audio:
    powers = np.exp(values - values.max(axis=1, keepdims=True))
    return np.asarray(powers / powers.sum(axis=1, keepdims=True), np.float32)
